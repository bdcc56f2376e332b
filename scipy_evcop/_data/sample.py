"""Data on the uniform scale, where each value may be exact, censored or missing."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence

import numpy as np

from .._laws.base import Law, log_prob_anywhere
from .._numerics.arrays import Array, row_groups
from .._numerics.points import Points
from .ranks import Ranking

# What is known of each value, as an index into the signs of an event.
EXACT, BELOW, ABOVE, MISSING = range(4)
_SIGNS = "=<>*"

# Turns derivatives in a column's u into each row's effect through that column's ranks.
Correction = Callable[[Array], Array]


class Pattern:
    """The rows that share each kind of event."""

    def __init__(self, status: Array | None, dim: int) -> None:
        self.status = status if status is not None and status.any() else None
        self.groups: list[tuple[str, Array | slice]] = [("=" * dim, slice(None))]
        if self.status is not None:
            self.groups = [
                ("".join(_SIGNS[s] for s in row), rows) for row, rows in row_groups(self.status)
            ]

    def columns(self, columns: Sequence[int]) -> Pattern:
        return Pattern(None if self.status is None else self.status[:, list(columns)], len(columns))

    def log_terms(self, law: Law, points: Points) -> Array:
        """Give each row's share of the copula's log-likelihood."""
        if self.status is None:
            return log_prob_anywhere(law, points, self.groups[0][0])
        terms = np.empty(points.size)
        for event, rows in self.groups:
            terms[rows] = log_prob_anywhere(law, points.rows(rows), event)
        return terms


class Sample:
    """`u` is 1/2 where a value is missing; `corrections` is None unless the data was ranked."""

    def __init__(
        self, u: Array, status: Array | None = None, corrections: Sequence[Correction] | None = None
    ) -> None:
        self.u = u
        self.pattern = Pattern(status, u.shape[1])
        self.corrections = corrections

    @classmethod
    def of(cls, values: Array, uniform: bool) -> Sample:
        return cls(values) if uniform else cls.ranked(values)

    @classmethod
    def ranked(cls, values: Array, status: Array | None = None) -> Sample:
        """Rank each column; values below a threshold must have been raised to it."""
        columns = [
            _rank_complete(column) if status is None else _rank_incomplete(column, status[:, j])
            for j, column in enumerate(values.T)
        ]
        return cls(np.array([u for u, _ in columns]).T, status, [correct for _, correct in columns])

    @functools.cached_property
    def points(self) -> Points:
        return Points.from_uniform(self.u)

    @property
    def size(self) -> int:
        return len(self.u)

    def at(self, points: Points) -> Sample:
        """Give the same pattern of censoring at other points."""
        moved = Sample(np.exp(-points.x).T)
        moved.pattern, moved.points = self.pattern, points
        return moved

    def columns(self, columns: Sequence[int]) -> Sample:
        if list(columns) == list(range(self.u.shape[1])):
            return self
        corrections = self.corrections and [self.corrections[j] for j in columns]
        part = Sample(self.u[:, list(columns)], None, corrections)
        part.pattern, part.points = self.pattern.columns(columns), self.points.columns(columns)
        return part

    def thinned(self, size: int) -> Sample:
        """Keep about `size` rows, the same ones in whatever order the rows came."""
        if self.size < 2 * size:
            return self
        scrambled = np.argsort(np.sin(1e4 * (self.u @ np.sqrt(np.arange(2, self.u.shape[1] + 2)))))
        rows, status = scrambled[:: self.size // size], self.pattern.status
        return Sample(self.u[rows], None if status is None else status[rows]).at(
            self.points.rows(rows)
        )

    def log_terms(self, law: Law) -> Array:
        return self.pattern.log_terms(law, self.points)

    def through_ranks(self, func: Callable[[Points], Array], step: float = 1e-5) -> Array | float:
        """Give each row's effect, through the ranks, on the mean of `func` (n, k) over all rows."""
        total: Array | float = 0.0
        for j, correct in enumerate(self.corrections or ()):
            moved = []
            for shift in (step, -step):
                x = self.points.x.copy()
                x[j] *= 1 - shift
                moved.append(func(Points(x)))
            du = 2 * step * self.points.x[j] * self.u[:, j]
            total = total + correct((moved[0] - moved[1]) / du[:, None])
        return total


def _rank_complete(column: Array) -> tuple[Array, Correction]:
    ranking = Ranking(column)

    def correct(slopes: Array) -> Array:
        effect = ranking.sum_from(slopes) / len(slopes)
        return effect - effect.mean(axis=0)

    return ranking.uniform(), correct


def _rank_incomplete(column: Array, status: Array) -> tuple[Array, Correction]:
    """Use the Kaplan-Meier estimate, which gives the average ranks where nothing is censored."""
    seen = np.flatnonzero(status != MISSING)
    status, count = status[seen], seen.size
    ranking = Ranking(column[seen])
    value, observed = ranking.dense(), status != ABOVE
    at_risk, events = count - ranking.bounds[:-1], np.bincount(value, observed)
    after = np.cumprod(1 - events / at_risk)
    before = np.append(1.0, after[:-1])
    ranks = np.select(
        [status == BELOW, status == ABOVE],
        [count * (1 - after[value]) + 1, count * (1 - before[value]) + 0.5],
        count * (1 - (before + after)[value] / 2) + 0.5,
    )
    u = np.full(column.size, 0.5)
    u[seen] = ranks / (count + 1)

    def correct(slopes: Array) -> Array:
        later = ranking.sum_from(slopes[seen] * after[value, None])[
            ranking.order[ranking.bounds[:-1]]
        ]
        jumps = later / np.maximum(at_risk - events, 1)[:, None]
        expected = np.cumsum(jumps * (events / at_risk)[:, None], axis=0)
        effect = np.zeros_like(slopes)
        effect[seen] = jumps[value] * observed[:, None] - expected[value]
        return effect

    return u, correct
