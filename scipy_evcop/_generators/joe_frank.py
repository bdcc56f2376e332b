"""The generator of bb8: Joe's, started at s = -log eta, where eta = 1 - (1 - delta)^theta."""

import math
from typing import Any

import numpy as np

from .._numerics.arrays import Array
from .._numerics.logspace import (
    log_add,
    log_complement,
    log_exponential_cdf,
    log_softplus,
    softplus,
)
from .._numerics.points import Points
from .._numerics.random import Rng, log_tilted_variates
from .base import Generator
from .frailties import TiltedSibuya
from .gumbel import EXPONENTIAL, NEGLIGIBLE
from .joe import Joe, joe_generator


def bb8_generator(theta: float, delta: float) -> Generator | None:
    if theta == 1 or delta < NEGLIGIBLE:
        return EXPONENTIAL
    return joe_generator(theta) if delta == 1 or math.isinf(theta) else JoeFrank(theta, delta)


class JoeFrank(Generator):
    def __init__(self, theta: float, delta: float) -> None:
        self.theta = theta
        self.delta = delta
        self._joe = Joe(theta)
        self._log_odds = math.log(delta) - math.log1p(-delta)
        self._log_rest = theta * math.log1p(-delta)  # of 1 - eta
        self._eta = -math.expm1(self._log_rest)
        self._log_eta = math.log(self._eta)

    @property
    def _log_start(self) -> Array:
        return log_softplus(np.asarray(self._log_rest - self._log_eta))

    def _log_theta_times_log1p(self, log_z: Array) -> Array:
        return math.log(self.theta) + log_softplus(log_z)

    def log_inverse(self, points: Points) -> Array:
        # exp(s) - 1 is ((1 - delta u)^theta - (1 - delta)^theta) / (1 - (1 - delta u)^theta).
        log_gain = self._log_theta_times_log1p(self._log_odds + points.log_complement)
        log_level = math.log(self.delta) - points.x
        log_loss = self._log_theta_times_log1p(log_level - log_complement(log_level))
        return log_softplus(
            log_exponential_cdf(log_gain) - np.exp(log_loss) - log_exponential_cdf(log_loss)
        )

    def log_derivative(self, order: int, log_s: Array) -> Array:
        shifted = log_add(log_s, self._log_start)
        result = self._joe.log_derivative(order, shifted) - math.log(self.delta)
        if order:
            return result
        rise = softplus(self._log_eta - self._log_rest + log_exponential_cdf(log_s)) / self.theta
        fall = np.expm1(rise) * ((1 - self.delta) / self.delta)  # 1 - phi
        return np.where(fall < 0.5, np.log1p(-fall), result)

    def quick_log_prob(self, points: Points, event: str) -> Array | None:
        if event != "==" or self._eta < 0.01 or self.theta > 1e3 or self.delta > 0.9999:
            return None
        theta = self.theta
        log_rest = np.log(1 - self.delta * points.u)
        first, second = np.exp(theta * log_rest)
        either = (first + second - first * second - math.exp(self._log_rest)) * (1 / self._eta)
        either *= either > 1e-290  # near underflow it has lost digits
        return (
            (1 / theta - 2) * np.log(either)
            + np.log((theta - 1 + either) * (self.delta / self._eta))
            + (theta - 1) * (log_rest[0] + log_rest[1])
        )

    def frailty(self) -> Any:
        if self._log_rest < -25:
            raise ValueError(
                "the frailty is Sibuya's law tilted by 1 - (1 - delta)^theta, which a float "
                "cannot tell from 1 at these parameters. rvs() is not affected"
            )
        return TiltedSibuya(a=1, name="frailty")(1 / self.theta, self._eta)

    def log_frailties(self, size: int, rng: Rng) -> Array | None:
        if self.delta < 0.1:  # the share of draws that would be kept
            return None
        return log_tilted_variates(
            lambda rows: self._joe.log_frailties(rows.size, rng), float(self._log_start), size, rng
        )
