"""The Gumbel-Barnett generator, phi = exp((1 - exp(s)) / theta)."""

import math

import numpy as np

from .._numerics.arrays import Array
from .._numerics.combinatorics import touchard_roots
from .._numerics.logspace import log_exponential_cdf, log_softplus
from .._numerics.points import Points
from .base import Asymptotics, Generator
from .gumbel import EXPONENTIAL


def gumbel_barnett_generator(theta: float) -> Generator:
    return EXPONENTIAL if theta < 1e-100 else GumbelBarnett(theta)


def highest_gumbel_barnett(dim: int) -> float:
    # Room for the last digit of a root such as (3 + sqrt(5)) / 2.
    return 1.0 if dim == 2 else (1 + 1e-15) / float(touchard_roots(dim)[-1])


class GumbelBarnett(Generator):
    def __init__(self, theta: float) -> None:
        self.theta = theta
        self._log_theta = math.log(theta)

    def log_inverse(self, points: Points) -> Array:
        return log_softplus(points.log_x + self._log_theta)

    def log_derivative(self, order: int, log_s: Array) -> Array:
        s, log_drop = np.exp(log_s), log_exponential_cdf(log_s)
        result = -np.exp(s + log_drop - self._log_theta)
        # |phi^(n)| / phi is the product of exp(s) / theta - root, over Touchard's roots.
        for root in touchard_roots(order).tolist():
            margin = 1 - self.theta * root
            factor = np.log(np.exp(log_drop) + margin * np.exp(-s)) if margin > 0 else log_drop
            result = result + s + factor - self._log_theta
        return result

    def asymptotics(self) -> Asymptotics:
        return Asymptotics(corner_order=3.0 if self.theta == 1 else 2.0, root_at_infinity=0.0)
