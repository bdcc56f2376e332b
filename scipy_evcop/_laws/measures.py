"""Measures of dependence between two variables."""

import math

import numpy as np
from scipy import special

from .._numerics.arrays import Array
from .._numerics.points import Points
from .._numerics.quadrature import integrate
from .._tails import angle
from .._tails.base import Tail
from .._tails.limits import Independence
from .base import Law, log_prob_anywhere
from .elliptical import Elliptical, Gaussian
from .extreme_value import Diagonal, own_tail
from .reflected import unreflected


def _pair(first: Array, second: Array) -> Points:
    return Points(-np.log([first, second]))


def tail_tau(tail: Tail) -> float:
    closed = tail.kendall_tau()
    if closed is not None:
        return closed
    two_shocks = integrate(
        lambda r, _: angle.angle_law(tail, r)[2], angle.angle_edges(tail), _tolerance(tail)
    )
    return max(0.0, 1 - float(two_shocks[0]))


def _tolerance(tail: Tail) -> float:
    return max(1e-12, tail.precision)


def kendall_tau(law: Law) -> float:
    if isinstance(law, Elliptical):
        return 2 / math.pi * math.asin(law.rho)
    inner, axes = unreflected(law)
    from_tail = tail_tau(inner.tail)
    return (-1) ** len(axes) * (from_tail + (1 - from_tail) * inner.generator.kendall_tau()) + 0.0


def spearman_rho(law: Law) -> float:
    if isinstance(law, Gaussian):
        return 6 / math.pi * math.asin(law.rho / 2)
    if isinstance(law, Elliptical):
        return law.rho and float(np.clip(12 * _mean_cdf(law) - 3, -1, 1))
    inner, axes = unreflected(law)
    tail = own_tail(inner)
    if isinstance(tail, Independence):
        return 0.0
    if isinstance(inner, Diagonal):
        return (-1.0) ** len(axes)
    mean_cdf = _mean_cdf(inner) if tail is None else _mean_extreme_value_cdf(tail)
    return (-1) ** len(axes) * float(np.clip(12 * mean_cdf - 3, -1, 1))


def _mean_extreme_value_cdf(tail: Tail) -> float:
    def integrand(t: Array, _: Array) -> Array:
        return (1 + tail.stdf(np.array([t, 1 - t]))) ** -2

    edges = special.expit(np.union1d(tail.kinks, [-30, -2, 0, 2, 30]))
    return float(integrate(integrand, edges, _tolerance(tail))[0] + (1 - np.ptp(edges)) / 4)


def _mean_cdf(law: Law) -> float:
    def along_second(first: Array, _: Array) -> Array:
        def cdf(second: Array, row: Array) -> Array:
            return np.exp(log_prob_anywhere(law, _pair(first[row], second), "<<"))

        # Strong dependence bends the cdf along one diagonal or the other.
        edges = np.sort([np.zeros_like(first), first, 1 - first, np.ones_like(first)], axis=0)
        return integrate(cdf, edges.T, 1e-10)

    return float(integrate(along_second, np.linspace(0, 1, 3), 1e-9)[0])


def singular_mass(law: Law) -> float:
    if isinstance(law, Elliptical):
        return 0.0
    inner, _ = unreflected(law)
    return min(1.0, angle.singular_mass(inner.tail) + mass_at_zero(inner))


def mass_at_zero(law: Law) -> float:
    """Give P(C(U) = 0)."""
    if isinstance(law, Elliptical):
        return 0.0
    inner, axes = unreflected(law)
    if axes:
        return float(kendall_tau(law) == -1)
    mass = inner.generator.zero_curve_mass
    return mass and mass * (1 - tail_tau(inner.tail))
