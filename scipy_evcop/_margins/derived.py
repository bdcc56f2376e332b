"""Classic scipy laws that this package builds out of other laws."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats

from .._numerics.arrays import Array, Values, quiet, unwrap

_ScipyFrozen: Any = type(stats.uniform())


class LogScaleLaw(stats.rv_continuous):
    """A law written as `_logcdf`, `_logsf`, `_logpdf` and `_quantile`, accurate in both tails."""

    def _quantile(self, logit: Array) -> Array:
        """Give the least value at which the logit of the cdf reaches `logit`."""
        raise NotImplementedError

    def _cdf(self, x: Array) -> Array:
        return np.exp(self._logcdf(x))

    def _sf(self, x: Array) -> Array:
        return np.exp(self._logsf(x))

    @quiet
    def _pdf(self, x: Array) -> Array:
        return np.exp(self._logpdf(x))

    @quiet
    def _ppf(self, q: Array) -> Array:
        return self._quantile(np.log(q) - np.log1p(-q))

    @quiet
    def _isf(self, q: Array) -> Array:
        return self._quantile(np.log1p(-q) - np.log(q))


class Derived(_ScipyFrozen):
    """A frozen `LogScaleLaw`. It may have `atoms`, and pickles as `reduction()` says."""

    def __init__(
        self,
        dist: LogScaleLaw,
        support: tuple[float, float],
        atoms: Array,
        reduction: Callable[[], tuple[Any, ...]],
        text: Callable[[], str] | None = None,
    ) -> None:
        # scipy's own freezing would build `dist` anew, without its parts.
        self.dist, self.args = dist, ()
        self.kwds: dict[str, float] = {}
        self.a, self.b = dist.a, dist.b = support
        self.atoms, self._reduction, self._text = atoms, reduction, text
        if self.a in atoms:  # scipy takes the cdf to be 0 at the lower end
            dist.a = np.nextafter(self.a, -np.inf)

    def __repr__(self) -> str:
        return self._text() if self._text else f"{self.dist.name}()"

    def __reduce__(self) -> tuple[Any, ...]:
        return self._reduction()

    def support(self) -> tuple[float, float]:
        return self.a, self.b

    def ppf(self, q: Any) -> Values:
        return unwrap(np.maximum(self.dist.ppf(q), self.a))

    def isf(self, q: Any) -> Values:
        return unwrap(np.maximum(self.dist.isf(q), self.a))
