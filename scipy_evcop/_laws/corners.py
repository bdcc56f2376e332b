"""Dependence in the corners of the unit square: chi and chibar, and their limits."""

import math

import numpy as np

from .._numerics.arrays import Array
from .._numerics.logspace import log_complement
from .._numerics.points import Points
from .._tails.base import Tail
from .._tails.limits import Independence
from .._warnings import warn
from .archimax import Archimax
from .base import Corner, Law, log_prob_anywhere
from .elliptical import Elliptical
from .reflected import flip, unreflected


def tail_functions(law: Law, u: Array, upper: bool) -> tuple[Array, Array]:
    """Give chi(u) and chibar(u), for u inside (0, 1)."""
    points = Points(-np.log([u, u]))
    log_side = points.log_complement[0] if upper else -points.x[0]
    log_mass = log_prob_anywhere(law, points, ">>" if upper else "<<")
    chibar = 2 * log_side / log_mass - 1
    if not upper:
        return log_complement(log_mass) / np.log1p(-u), chibar
    # 2 - log C / log u cancels near 1, where C / u^2 is better had from the corner's mass.
    from_mass = np.log1p((np.exp(log_mass) - (1 - u) ** 2) / u**2)
    from_cdf = log_prob_anywhere(law, points, "<<") + 2 * points.x[0]
    return np.where(u > 0.75, from_mass, from_cdf) / points.x[0], chibar


def corner(law: Law, event: str) -> Corner:
    """Describe the corner that the event tends to: ">>" is (1, 1) and "<>" is (0, 1)."""
    if isinstance(law, Elliptical):
        return law.corner(event)
    inner, axes = unreflected(law)
    event = flip(event, axes)
    if event == "><":
        inner, event = unreflected(inner.swapped)[0], "<>"
    ends = inner.generator.asymptotics()
    if ends is None or (event == "<>" and not inner.tail.has_exact_limits):
        return _extrapolate(inner, event)
    log_deficit = inner.tail.derivatives(np.zeros(1)).log_deficit(np.zeros((2, 1)))
    deficit = min(float(np.exp(log_deficit[0])), 1.0)  # 2 - L
    if event == ">>":
        has_tail = deficit > 0 or (
            inner.tail.has_exact_limits and not isinstance(inner.tail, Independence)
        )
        if ends.root_at_zero == 1 and not has_tail:
            return Corner(0.0, ends.corner_order)
        log_ratio = (
            math.log(2) * (1 - ends.root_at_zero) + math.log1p(-deficit / 2)
        ) / ends.root_at_zero
        return Corner(-2 * math.expm1(log_ratio) + 0.0, 1.0)
    if event == "<<":
        if deficit == 1 or ends.decay > 0:
            return Corner((2 - deficit) ** (-1 / ends.decay) if ends.decay > 0 else 1.0, 1.0)
        if ends.final_hazard == math.inf:
            return Corner(0.0, math.inf)
        return Corner(0.0, (2 - deficit) ** (1 / ends.root_at_infinity))
    power, floor = _edge_behaviour(inner.tail)
    order = 1 + power * ends.root_at_zero + (power * ends.decay if ends.decay > 0 else ends.decay)
    return Corner(floor if order == 1 else 0.0, order)


def _edge_behaviour(tail: Tail) -> tuple[float, float]:
    """Give p, where l(1, y) - 1 is of order y^p, and l_y(1, 0).

    The logs of the slopes are linear this far out, so two values give the power exactly.
    """
    near, far = tail.derivatives(np.array([1e12, 2e12])).slope_y.tolist()
    power = 1 + (near - far) / 1e12 if far > -math.inf else math.inf
    return (power if far > 2.5 * near - 1e-9 and power < 1e20 else math.inf), math.exp(far)


def _extrapolate(law: Archimax, event: str) -> Corner:
    """Read the order of a corner off its mass in ever smaller squares."""
    warn("no formula is known for this tail limit, so it is extrapolated and only approximate")
    # A formula keeps its digits as u falls to 0, but not as it rises to 1.
    log_side = np.log([1e-10, 1e-20] if event == "<<" else [1e-4, 1e-6])
    points = Points(
        np.array([-log_side if sign == "<" else -log_complement(log_side) for sign in event])
    )
    log_mass = log_prob_anywhere(law, points, event)
    if log_mass[1] == -np.inf:
        return Corner(0.0, math.inf)
    order = float((log_mass[1] - log_mass[0]) / (log_side[1] - log_side[0]))
    return Corner(math.exp(log_mass[1] - log_side[1]), 1.0) if order < 1.01 else Corner(0.0, order)
