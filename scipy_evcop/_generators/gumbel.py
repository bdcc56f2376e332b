"""Gumbel's generator, phi = exp(-s^(1/theta)), and independence at theta = 1."""

import math
from typing import Any

import numpy as np
from scipy import stats

from .._numerics.arrays import Array
from .._numerics.combinatorics import log_polynomial, log_root_bell
from .._numerics.points import Points
from .._numerics.random import Rng
from .._numerics.stable import log_stable_variates, positive_stable
from .base import Asymptotics, Generator

NEGLIGIBLE = 1e-200  # a parameter this near independence changes no digit


def gumbel_generator(theta: float) -> Generator | None:
    if theta == 1:
        return EXPONENTIAL
    return None if math.isinf(theta) else Stable(theta)


class Stable(Generator):
    def __init__(self, theta: float) -> None:
        self.theta = theta

    def log_inverse(self, points: Points) -> Array:
        return self.theta * points.log_x

    def log_derivative(self, order: int, log_s: Array) -> Array:
        log_x = log_s / self.theta
        if order == 0 or self.theta == 1:
            return -np.exp(log_x)
        return (
            log_polynomial(log_root_bell(order, self.theta), log_x) - order * log_s - np.exp(log_x)
        )

    def asymptotics(self) -> Asymptotics:
        return Asymptotics(root_at_zero=self.theta, root_at_infinity=self.theta)

    def kendall_tau(self) -> float:
        return 1 - 1 / self.theta

    def at_complex(self, s: Array) -> Array:
        return np.exp(-(s ** (1 / self.theta)))

    def frailty(self) -> Any:
        return stats.randint(1, 2) if self.theta == 1 else positive_stable(1 / self.theta)

    def log_frailties(self, size: int, rng: Rng) -> Array:
        return np.zeros(size) if self.theta == 1 else log_stable_variates(1 / self.theta, size, rng)


EXPONENTIAL = Stable(1.0)
