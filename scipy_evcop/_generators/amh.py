"""The Ali-Mikhail-Haq generator, phi = (1 - theta) / (exp(s) - theta)."""

import math
from typing import Any

import numpy as np
from scipy import stats

from .._numerics.arrays import Array
from .._numerics.combinatorics import eulerian_polynomial, eulerian_root
from .._numerics.logspace import log_exponential_cdf, log_softplus, softplus
from .._numerics.points import Points
from .._numerics.random import Rng
from .base import Asymptotics, Generator
from .clayton import Clayton
from .gumbel import EXPONENTIAL


def amh_generator(theta: float) -> Generator:
    if theta == 0:
        return EXPONENTIAL
    return Clayton(1.0) if theta == 1 else AliMikhailHaq(theta)


def lowest_amh(dim: int) -> float:
    return eulerian_root(dim)


class AliMikhailHaq(Generator):
    def __init__(self, theta: float) -> None:
        self.theta = theta
        self._log_rest = math.log1p(-theta)

    def log_inverse(self, points: Points) -> Array:
        return log_softplus(self._log_rest - points.logit)

    def log_derivative(self, order: int, log_s: Array) -> Array:
        s, log_drop = np.exp(log_s), log_exponential_cdf(log_s)
        log_phi = -softplus(s + log_drop - self._log_rest)
        result = log_phi + order * (log_phi + s - self._log_rest)
        if order == 2:  # 1 + theta exp(-s), which nearly vanishes at theta = -1
            result += np.log(1 + self.theta - self.theta * np.exp(log_drop))
        elif order > 2:
            polynomial = eulerian_polynomial(order)(self.theta * np.exp(-s))
            result += math.lgamma(order + 1) + np.log(np.maximum(polynomial, 0))
        return result

    def asymptotics(self) -> Asymptotics:
        return Asymptotics(corner_order=3.0 if self.theta == -1 else 2.0)

    def frailty(self) -> Any:
        return stats.geom(1 - self.theta) if self.theta > 0 else super().frailty()

    def log_frailties(self, size: int, rng: Rng) -> Array | None:
        if not 0 < self.theta < 1 - 1e-12:
            return None
        return np.log(stats.geom.rvs(1 - self.theta, size=size, random_state=rng))
