"""The generator of bb10, a power of the Ali-Mikhail-Haq generator."""

import math
from typing import Any

import numpy as np

from .._numerics.arrays import Array
from .._numerics.combinatorics import log_polynomial, log_rising_triangle
from .._numerics.logspace import log_exponential_cdf, log_softplus, softplus
from .._numerics.points import Points
from .._numerics.random import Rng
from .base import Asymptotics, Generator
from .clayton import clayton_generator
from .frailties import ShiftedNegativeBinomial
from .gumbel import EXPONENTIAL

_SOUND_POISSON = 1e12  # a mean count whose spread stays within what NumPy can draw


def bb10_generator(theta: float, delta: float) -> Generator | None:
    if delta == 1:
        return clayton_generator(theta)
    if delta == 0 or not 1e-100 < theta < math.inf:
        return EXPONENTIAL
    return NegativeBinomial(theta, delta)


class NegativeBinomial(Generator):
    def __init__(self, theta: float, delta: float) -> None:
        self.theta = theta
        self.delta = delta
        self._log_rest = math.log1p(-delta)

    def log_inverse(self, points: Points) -> Array:
        log_excess = log_exponential_cdf(points.log_x + math.log(self.theta))
        return log_softplus(self._log_rest + log_excess + self.theta * points.x)

    def log_derivative(self, order: int, log_s: Array) -> Array:
        # (exp(s) - delta) / (1 - delta), in logs.
        log_ratio = softplus(np.exp(log_s) + log_exponential_cdf(log_s) - self._log_rest)
        if order == 0:
            return log_ratio * (-1 / self.theta)
        log_odds = math.log(self.delta) - self._log_rest - log_ratio
        coefficients = log_rising_triangle(order, 1 / self.theta)
        series = log_polynomial(coefficients[1:] - coefficients[0], log_odds)
        return coefficients[0] + softplus(series) - log_ratio / self.theta

    def asymptotics(self) -> Asymptotics:
        return Asymptotics(rate=1 / self.theta)

    def frailty(self) -> Any:
        shape = 1 / self.theta
        return ShiftedNegativeBinomial(name="frailty")(shape, 1 - self.delta, loc=shape)

    def log_frailties(self, size: int, rng: Rng) -> Array | None:
        shape = 1 / self.theta
        if (1 + shape) / (1 - self.delta) > _SOUND_POISSON:
            return None
        return np.log(shape + rng.negative_binomial(shape, 1 - self.delta, size))
