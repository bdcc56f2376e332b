"""A law with u replaced by 1 - u in some of its variables."""

from __future__ import annotations

from .._numerics.arrays import Array
from .._numerics.points import Points
from .._numerics.random import Rng
from .._tails.base import Columns
from .archimax import Archimax
from .base import Law
from .elliptical import Elliptical
from .extreme_value import Diagonal, Independent

_OPPOSITE = {"<": ">", ">": "<", "=": "="}


def reflected_law(law: Law, axes: Columns) -> Law:
    if isinstance(law, Reflected):
        return reflected_law(law.inner, tuple(sorted(set(axes) ^ set(law.axes))))
    if (
        not axes
        or isinstance(law, Independent)
        or (isinstance(law, Diagonal) and len(axes) == law.dim)
    ):
        return law
    if isinstance(law, Elliptical):
        return law.mirrored() if len(axes) == 1 else law
    assert isinstance(law, Archimax)
    return Reflected(law, axes)


def unreflected(law: Law) -> tuple[Archimax, Columns]:
    """Give the Archimax law behind a law, and the axes on which it is reflected."""
    if isinstance(law, Reflected):
        return law.inner, law.axes
    assert isinstance(law, Archimax)
    return law, ()


def flip(event: str, axes: Columns) -> str:
    return "".join(_OPPOSITE[sign] if j in axes else sign for j, sign in enumerate(event))


class Reflected(Law):
    def __init__(self, inner: Archimax, axes: Columns) -> None:
        self.inner = inner
        self.axes = axes
        self.dim = inner.dim
        self.block_size = inner.block_size
        self.precision = inner.precision
        self.from_formula = inner.from_formula
        self.is_numerical = inner.is_numerical

    def log_prob(self, points: Points, event: str) -> Array:
        return self.inner.log_prob(points.reflected(self.axes), flip(event, self.axes))

    def sample(self, size: int, rng: Rng) -> Points:
        return self.inner.sample(size, rng).reflected(self.axes)

    def _marginal(self, columns: Columns) -> Law:
        axes = tuple(i for i, j in enumerate(columns) if j in self.axes)
        return reflected_law(self.inner.marginal(columns), axes)

    def rows(self, rows: Array | slice) -> Law:
        inner = self.inner.rows(rows)
        return self if inner is self.inner else Reflected(inner, self.axes)

    @property
    def is_singular(self) -> bool:
        return self.inner.is_singular

    @property
    def has_full_support(self) -> bool:
        return self.inner.has_full_support

    def require_density(self, count: int) -> None:
        self.inner.require_density(count)

    def with_atoms(self) -> Law:
        return Reflected(unreflected(self.inner.with_atoms())[0], self.axes)
