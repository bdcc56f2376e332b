"""Generators of the form outer(h(s)), which most of the two-parameter families are."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._numerics.arrays import Array, row_groups
from .._numerics.logspace import log_sum
from .._numerics.points import Points
from .._numerics.random import Rng
from .base import Asymptotics, Generator
from .clayton import clayton_generator
from .exponents import Exponent, FarLogarithm, Logarithm, Root, TiltedRoot
from .frailties import LaplaceLaw
from .gumbel import EXPONENTIAL, NEGLIGIBLE, Stable, gumbel_generator
from .joe import Joe, joe_generator

_LOG_STEEP = math.log(1e4)  # from this log s on, rounding in log s shows in a density


def bb2_generator(theta: float, delta: float) -> Generator | None:
    if theta < NEGLIGIBLE and delta < math.inf:
        return EXPONENTIAL
    return _over_logarithm(clayton_generator(theta), delta)


def bb3_generator(theta: float, delta: float) -> Generator | None:
    return _over_logarithm(gumbel_generator(theta), delta)


def bb7_generator(theta: float, delta: float) -> Generator | None:
    return _over_logarithm(joe_generator(theta), delta)


def bb9_generator(theta: float, delta: float) -> Generator | None:
    if theta == 1 or delta < NEGLIGIBLE:
        return EXPONENTIAL
    if math.inf in (theta, delta):
        return gumbel_generator(theta)
    return Composed(EXPONENTIAL, TiltedRoot(theta, delta))


def _over_logarithm(outer: Generator | None, delta: float) -> Generator | None:
    if outer is None or delta == math.inf:
        return None
    if delta < NEGLIGIBLE:
        return outer
    return (JoeClayton if isinstance(outer, Joe) else Composed)(outer, Logarithm(delta))


def with_root(outer: Generator, theta: float) -> Generator:
    """Give outer(s^(1/theta)), whose copula is the Archimax one over Gumbel's tail."""
    if isinstance(outer, Stable):
        return Stable(outer.theta * theta)
    return Composed(outer, Root(theta, outer.scale))


class Composed(Generator):
    def __init__(self, outer: Generator, exponent: Exponent) -> None:
        self.outer = outer
        self.exponent = exponent
        self.max_order = outer.max_order
        self.from_formula = outer.from_formula
        self.is_numerical = outer.is_numerical
        self.is_steep = type(exponent) is Logarithm and self._ends().decay == math.inf

    def _ends(self) -> Asymptotics:
        return self.exponent.asymptotics(self.outer.asymptotics() or Asymptotics())

    def asymptotics(self) -> Asymptotics | None:
        return self.outer.asymptotics() and self._ends()

    def log_inverse(self, points: Points) -> Array:
        return self.exponent.log_inverse(self.outer.log_inverse(points))

    def log_derivative(self, order: int, log_s: Array) -> Array:
        if order == 0:
            return self.outer.log_derivative(0, self.exponent.log_value(log_s))
        total, base = self._faa_di_bruno(order, log_s)
        return total + order * base

    def log_scaled(self, order: int, log_s: Array) -> Array:
        if order == 0:
            return self.log_derivative(0, log_s)
        total, base = self._faa_di_bruno(order, log_s)
        return total + order * (base + log_s)  # huge terms cancel before they meet the rest

    def _faa_di_bruno(self, order: int, log_s: Array) -> tuple[Array, Array]:
        """Sum the terms of a derivative, which have one sign, without their common factor."""
        log_h = self.exponent.log_value(log_s)
        constants, step, base = self.exponent.bell(order, log_s)
        terms = [
            self.outer.log_derivative(k, log_h) + k * step + constant
            for k, constant in enumerate(constants.tolist(), 1)
        ]
        return log_sum(np.array(terms)) if order > 1 else terms[0], base

    def rescalings(self, points: Points) -> Iterator[tuple[Array, Generator]]:
        assert isinstance(self.exponent, Logarithm)
        log_h = self.outer.log_inverse(points)
        top = log_h.max(axis=0)
        is_far = top + self.exponent.log_delta > _LOG_STEEP
        tied = np.flatnonzero(is_far & (top - log_h.min(axis=0) < 1e-4))
        for (centre,), rows in row_groups(top[tied, None]):
            yield tied[rows], Composed(self.outer, FarLogarithm(self.exponent.delta, centre))

    def at_complex(self, s: Array) -> Array:
        return self.outer.at_complex(self.exponent.at_complex(s))

    def frailty(self) -> Any:
        if self.outer.log_frailties(1, np.random.default_rng(0)) is None:
            self.outer.frailty()  # which says why there is none
        return LaplaceLaw(self)()

    def log_frailties(self, size: int, rng: Rng) -> Array | None:
        log_time = self.outer.log_frailties(size, rng)
        return None if log_time is None else self.exponent.log_process(log_time, rng)


class JoeClayton(Composed):
    """bb7, with a shortcut for its density."""

    outer: Joe
    exponent: Logarithm

    def quick_log_prob(self, points: Points, event: str) -> Array | None:
        theta, delta = self.outer.theta, self.exponent.delta
        if event != "==" or not 0.02 < delta < 50:
            return None
        # With w = 1 - (1 - u)^theta, Clayton's copula of w is 1 - `either`.
        log_rest = np.log(points.complement).reshape(2, -1)
        rest = theta * log_rest
        np.exp(rest, out=rest)
        log_w = 1 - rest
        np.log(log_w, out=log_w)
        powers = -delta * log_w
        np.exp(powers, out=powers)
        log_total = np.log(powers[0] + powers[1] - 1)
        either = 1 - np.exp(log_total * (-1 / delta))
        near = np.flatnonzero(either < 2e-4 / (1 + delta))
        if near.size:
            either[near] = _union_near_one(rest[0, near], rest[1, near], delta)
        result = np.log((theta - 1) + (1 + theta * delta) * either)
        result += (1 / theta - 2) * np.log(either)
        result -= (2 + 1 / delta) * log_total
        result += (theta - 1) * (log_rest[0] + log_rest[1])
        result -= (1 + delta) * (log_w[0] + log_w[1])
        if not log_w.min(initial=0.0) > (least := math.log(3e-6 * (1 + delta))):
            result[log_w.min(axis=0) < least] = np.nan  # so small a w has lost digits
        return result.reshape(points.u.shape[1:])


def _union_near_one(first: Array, second: Array, delta: float) -> Array:
    """Expand 1 - C(1 - first, 1 - second) for Clayton's copula; 0 stands for an underflow."""
    total = first + second
    return (total - (1 + delta) * first * second * (1 - delta / 2 * total)) * (total > 1e-290)
