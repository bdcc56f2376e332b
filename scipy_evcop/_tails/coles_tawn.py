"""The Dirichlet tail of Coles and Tawn: W holds two gamma variates of mean 1."""

import math

from .._numerics.arrays import Array
from .._numerics.random import Rng, log_gamma_variates
from .._numerics.special import log_beta_kernel, log_beta_tails
from .base import Columns, Derivatives, Tail
from .extremal import SpectralTail, pair_profile
from .limits import Comonotone, Independence

_INFINITE_SHAPE = 1e13  # within 1e-12 of the limit, in which that W is constant


def coles_tawn_tail(alpha: float, beta: float) -> Tail:
    if min(alpha, beta) == 0:
        return Independence()
    if math.isinf(min(alpha, beta)):
        return Comonotone()
    return ColesTawn(min(alpha, _INFINITE_SHAPE), min(beta, _INFINITE_SHAPE))


class ColesTawn(SpectralTail):
    def __init__(self, alpha: float, beta: float) -> None:
        self.alpha = alpha
        self.beta = beta
        self._offset = math.log(alpha / beta)

    def derivatives(self, r: Array) -> Derivatives:
        logit = self._offset - r
        return Derivatives(
            log_beta_tails(self.alpha + 1, self.beta, logit)[1],
            log_beta_tails(self.alpha, self.beta + 1, logit)[0],
            log_beta_kernel(self.alpha + 1, self.beta, logit),
        )

    def log_shortfall(self, r: Array) -> Array:
        return log_beta_tails(self.alpha + 1, self.beta, self._offset - r)[0]

    def marginal(self, columns: Columns) -> Tail:
        return self if columns == (0, 1) else ColesTawn(self.beta, self.alpha)

    def profile(self, column: int, size: int, rng: Rng) -> Array:
        first = log_gamma_variates(self.alpha + (column == 0), size, rng)
        second = log_gamma_variates(self.beta + (column == 1), size, rng)
        return pair_profile(column, second - first + self._offset)
