"""The extremal t tail: W = max(N, 0)^df, for correlated normal N."""

import functools
import math

import numpy as np

from .._numerics import elliptical
from .._numerics.arrays import Array
from .._numerics.logspace import softplus
from .._numerics.random import Rng
from .._numerics.special import log_beta, log_student_tail
from .base import Columns, Derivatives, Tail
from .extremal import SpectralTail
from .limits import Comonotone, Independence


def t_tail(df: float, rho: float) -> Tail:
    return correlation_tail(df, np.array([[1, rho], [rho, 1]]))


def correlation_tail(df: float, corr: Array) -> Tail:
    if len(corr) == 2 and corr[0, 1] == 1:
        return Comonotone()
    if math.isinf(df) or (len(corr) == 2 and corr[0, 1] == -1):
        return Independence(len(corr))
    return ExtremalT(df, corr)


class ExtremalT(SpectralTail):
    def __init__(self, df: float, corr: Array) -> None:
        self.df = df
        self.corr = corr
        self.dim = len(corr)
        self.precision = elliptical.precision(self.dim - 1)
        self._rho = float(corr[0, 1])
        self._log_spread = (math.log1p(-self._rho) + math.log1p(self._rho)) / 2

    @functools.cached_property
    def _log_scale(self) -> float:
        return log_beta((self.df + 1) / 2, 0.5) + math.log(self.df) + self._log_spread

    def _score(self, r: Array) -> tuple[Array, Array]:
        """Give log |w| and w > 0, for w = (exp(r / df) - rho) / sqrt(1 - rho^2)."""
        power = r / self.df
        near = np.minimum(power, 40.0)
        gap = np.expm1(near) + (1 - self._rho) if self._rho > 0.5 else np.exp(near) - self._rho
        return np.log(np.abs(gap)) + (power - near) - self._log_spread, gap > 0

    def _log_cdf(self, log_size: Array, positive: Array) -> Array:
        tail = log_student_tail(self.df + 1, log_size)
        return np.where(positive, np.log1p(-np.exp(tail)), tail)

    def derivatives(self, r: Array) -> Derivatives:
        log_size, positive = self._score(r)

        bend = r / self.df - (self.df / 2 + 1) * softplus(2 * log_size) - self._log_scale
        return Derivatives(self._log_cdf(log_size, positive), self._log_cdf(*self._score(-r)), bend)

    def log_shortfall(self, r: Array) -> Array:
        log_size, positive = self._score(r)
        return self._log_cdf(log_size, ~positive)

    def marginal(self, columns: Columns) -> Tail:
        return correlation_tail(self.df, self.corr[np.ix_(columns, columns)])

    def _log_partial(self, log_x: Array, columns: Columns) -> Array:
        given, count, df = list(columns), len(columns), self.df
        rest = [j for j in range(self.dim) if j not in columns]
        smallest = log_x[given].min(axis=0)
        log_y = (smallest - log_x) / df
        y = np.exp(log_y)
        whiten, loadings, remainder = elliptical.split_shape(self.corr, given, rest)
        white = whiten @ y[given]
        form = (white**2).sum(axis=0)
        log_density = (
            math.lgamma((df + count) / 2)
            - math.lgamma((df + 1) / 2)
            - (count - 1) * math.log(df * math.sqrt(math.pi))
            + np.log(np.diag(whiten)).sum()
            - (df + count) / 2 * np.log(form)
            + (log_y[given] - log_x[given]).sum(axis=0)
            + smallest
        )
        limits = (y[rest] - loadings @ white) * np.sqrt((df + count) / form)
        return log_density + elliptical.log_cdf(limits, remainder, df + count)

    @functools.cached_property
    def _factor(self) -> Array:
        return np.linalg.cholesky(self.corr)

    def profile(self, column: int, size: int, rng: Rng) -> Array:
        field = self._factor @ rng.standard_normal((self.dim, size))
        loading = self.corr[column][:, None]
        tilted = np.sqrt(rng.chisquare(self.df + 1, size))
        return self.df * np.log(np.maximum(loading + (field - loading * field[column]) / tilted, 0))
