"""Joe's generator, phi = 1 - (1 - exp(-s))^(1/theta)."""

import math
from typing import Any

import numpy as np
from scipy import stats

from .._numerics.arrays import Array
from .._numerics.combinatorics import log_polynomial, log_root_derivatives, log_stirling
from .._numerics.logspace import log_complement, log_exponential_cdf, log_softplus
from .._numerics.points import Points
from .._numerics.random import Rng, log_gamma_variates, log_geometric_variates
from .base import Asymptotics, Generator
from .gumbel import EXPONENTIAL


def joe_generator(theta: float) -> Generator | None:
    if theta == 1:
        return EXPONENTIAL
    return None if math.isinf(theta) else Joe(theta)


def _log_neg_log_rest(log_x: Array) -> Array:
    """Compute log(-log(1 - exp(-x))), which is its own inverse."""
    return log_softplus(-np.exp(log_x) - log_exponential_cdf(log_x))


class Joe(Generator):
    def __init__(self, theta: float) -> None:
        self.theta = theta

    def log_inverse(self, points: Points) -> Array:
        return _log_neg_log_rest(math.log(self.theta) + log_softplus(points.logit))

    def log_derivative(self, order: int, log_s: Array) -> Array:
        if order == 0:
            return log_exponential_cdf(_log_neg_log_rest(log_s) - math.log(self.theta))
        log_rest = log_exponential_cdf(log_s)
        coefficients = log_stirling(order) + log_root_derivatives(order, self.theta)
        return log_rest / self.theta + log_polynomial(coefficients, -np.exp(log_s) - log_rest)

    def quick_log_prob(self, points: Points, event: str) -> Array | None:
        if event != "==":
            return None
        first, second = self.theta * log_complement(points.x)
        either = np.exp(first) - np.exp(second) * np.expm1(first)
        either *= either > 1e-290  # near underflow it has lost digits
        power = 1 / self.theta
        return (
            (power - 2) * np.log(either)
            + (1 - power) * (first + second)
            + np.log(self.theta - 1 + either)
        )

    def asymptotics(self) -> Asymptotics:
        return Asymptotics(root_at_zero=self.theta)

    def at_complex(self, s: Array) -> Array:
        return 1 - (-np.expm1(-s)) ** (1 / self.theta)

    def frailty(self) -> Any:
        return stats.betanbinom(1, 1 / self.theta, 1 - 1 / self.theta, loc=1)

    def log_frailties(self, size: int, rng: Rng) -> Array:
        # Sibuya's law is geometric with a beta probability; betanbinom.rvs overflows on it.
        index = 1 / self.theta
        logit = log_gamma_variates(index, size, rng) - log_gamma_variates(1 - index, size, rng)
        return log_geometric_variates(log_softplus(logit), rng)
