"""Points of the unit cube, held so that neither end of (0, 1) loses digits."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np
from scipy import special

from .arrays import EPS, TINY, Array, T
from .logspace import log_exponential_cdf, log_softplus, softplus


class Points:
    """Points as `x = -log u`, with one row for each variable.

    `log x` reaches nearer to 1 than `x` can. Each is computed on first use and then kept,
    so a fit takes its logarithms once. Shortcuts in plain arithmetic may use `u` itself.
    """

    __slots__ = ("_log_x", "_memory", "_u", "_x")

    def __init__(self, x: Array | None, log_x: Array | None = None, u: Array | None = None) -> None:
        self._x = x
        self._u = u
        self._log_x = log_x
        self._memory: dict[str, tuple[Hashable, Any]] = {}

    @classmethod
    def from_uniform(cls, u: Array) -> Points:
        """Read points of shape (n, d)."""
        return cls(None, u=np.array(u.T, dtype=float, order="C"))

    @classmethod
    def from_logit(cls, logit: Array) -> Points:
        """Read log(u / (1 - u)), with one row for each variable."""
        return cls(softplus(-logit), log_softplus(-logit))

    @classmethod
    def stack(cls, parts: Sequence[Points]) -> Points:
        """Join the variables of several sets; a single point is repeated to fit the others."""
        sizes = {part.size for part in parts} - {1}
        size = sizes.pop() if sizes else 1

        def join(arrays: list[Array]) -> Array:
            return np.concatenate([np.broadcast_to(a, (len(a), size)) for a in arrays])

        return cls(join([part.x for part in parts]), join([part.log_x for part in parts]))

    @property
    def x(self) -> Array:
        if self._x is None:
            self._x = -np.log(self.u)
        return self._x

    @property
    def u(self) -> Array:
        if self._u is None:
            self._u = np.exp(-self.x)
        return self._u

    @property
    def complement(self) -> Array:
        """1 - u, with relative accuracy."""
        return 1 - self.u if self._x is None else -np.expm1(-self._x)

    @property
    def dim(self) -> int:
        return len(self.u if self._x is None else self._x)

    @property
    def log_x(self) -> Array:
        if self._log_x is None:
            self._log_x = np.log(self.x)
        return self._log_x

    @property
    def size(self) -> int:
        return (self.u if self._x is None else self._x).shape[1]

    @property
    def are_inside(self) -> bool:
        """Whether every point is known, and off the faces of the cube."""
        if self._log_x is None:
            return bool(self.x.min(initial=1.0) > 0 and self.x.max(initial=1.0) < np.inf)
        return bool(np.isfinite(self._log_x).all())

    @property
    def log_complement(self) -> Array:
        """log(1 - u)."""
        return log_exponential_cdf(self.log_x)

    @property
    def logit(self) -> Array:
        return -self.x - self.log_complement

    def normal_scores(self) -> Array:
        if self._x is None:
            return special.ndtri(self.u)
        scores = special.ndtri_exp(-self._x)
        if self._x.min(initial=1.0) < 1e-300:
            return np.where(self._x < 1e-300, -special.ndtri_exp(self.log_x), scores)
        return scores

    def uniform(self) -> Array:
        """Give u, of shape (n, d), rounded into the open interval."""
        return np.clip(self.u, TINY, 1 - EPS / 2).T

    def columns(self, columns: Sequence[int]) -> Points:
        index = list(columns)
        return Points(self.x[index], None if self._log_x is None else self._log_x[index])

    def rows(self, rows: Array | slice) -> Points:
        if isinstance(rows, slice):
            if rows.indices(self.size) == (0, self.size, 1):
                return self
            return Points(self.x[:, rows], self.log_x[:, rows])
        index = np.flatnonzero(rows) if rows.dtype == bool else rows
        if self._x is None:
            return Points(None, u=self.u.take(index, axis=1))
        log_x = None if self._log_x is None else self._log_x.take(index, axis=1)
        return Points(self._x.take(index, axis=1), log_x)

    def remember(self, name: str, key: Hashable, compute: Callable[[Points], T]) -> T:
        """Give `compute(self)`, keeping the latest result of each name for as long as its key."""
        kept = self._memory.get(name)
        if kept is None or kept[0] != key:
            kept = self._memory[name] = key, compute(self)
        return kept[1]

    def reflected(self, columns: Sequence[int]) -> Points:
        """Replace u by 1 - u in the given columns."""
        return self.remember("reflected", tuple(columns), lambda _: self._reflected(list(columns)))

    def _opposite(self) -> Points:
        x = self.x
        largest = x.max(initial=0.0)
        if x.min(initial=1.0) > 1e-300 and largest < 700:
            return Points(-np.log(self.complement) if largest < 1 else np.log1p(1 / np.expm1(x)))
        return Points.from_logit(-self.logit)

    def _reflected(self, index: list[int]) -> Points:
        if len(index) == len(self.x):
            return self._opposite()
        flipped = self.columns(index)._opposite()
        x, log_x = self.x.copy(), self.log_x.copy()
        x[index], log_x[index] = flipped.x, flipped.log_x
        return Points(x, log_x)

    def off_faces(self) -> Points:
        """Move coordinates equal to 0 or 1 inside, as little as a float allows."""
        log_x = np.nan_to_num(self.log_x, nan=np.nan, posinf=np.log(700.0), neginf=-700.0)
        return Points(np.where(log_x == self.log_x, self.x, np.exp(log_x)), log_x)
