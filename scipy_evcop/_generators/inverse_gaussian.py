"""The inverse Gaussian generator, on the scale where phi = exp((1 - sqrt(1 + s)) / theta)."""

import math
from typing import Any

import numpy as np
from scipy import stats

from .._numerics.arrays import Array
from .._numerics.combinatorics import log_polynomial, log_root_bell
from .._numerics.logspace import log_add, softplus
from .._numerics.points import Points
from .._numerics.random import Rng
from .base import Asymptotics, Generator
from .gumbel import EXPONENTIAL, Stable

_SOUND_INVGAUSS = 1e6  # above this mean, scipy's draws lose their digits


def inverse_gaussian_generator(theta: float) -> Generator:
    if theta < 1e-100:
        return EXPONENTIAL
    return Stable(2.0) if theta > 1e100 else InverseGaussian(theta)


class InverseGaussian(Generator):
    def __init__(self, theta: float) -> None:
        self.theta = theta
        self.scale = 2 * theta**2
        self._log_theta = math.log(theta)

    def log_inverse(self, points: Points) -> Array:
        log_scaled = points.log_x + self._log_theta
        return log_scaled + log_add(log_scaled, math.log(2))

    def log_derivative(self, order: int, log_s: Array) -> Array:
        log_root = softplus(log_s) / 2
        log_phi = -np.expm1(log_root) / self.theta
        if order == 0:
            return log_phi
        series = log_polynomial(log_root_bell(order, 2.0), log_root - self._log_theta)
        return log_phi + series - 2 * order * log_root

    def asymptotics(self) -> Asymptotics:
        return Asymptotics(root_at_infinity=2.0)

    def frailty(self) -> Any:
        return stats.invgauss(self.theta)

    def log_frailties(self, size: int, rng: Rng) -> Array | None:
        if self.theta > _SOUND_INVGAUSS:
            return None
        return np.log(stats.invgauss.rvs(self.theta, size=size, random_state=rng) / self.scale)
