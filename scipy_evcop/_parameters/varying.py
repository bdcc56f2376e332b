"""Parameters that covariates move, each on a scale that keeps it in range."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from .._laws.base import Law, log_prob_anywhere
from .._numerics.arrays import Array
from .._numerics.points import Points
from .._tails.base import Columns
from .domains import Axis
from .space import ParameterSpace, Parametrisation

_SPACING = 0.15  # of the lattice of laws, on the scale of the link
_NODES = np.arange(-2, 4)
_LAGRANGE = np.linalg.inv(np.vander(_NODES))
_SLOPE_AXIS = Axis(-3.0, 3.0, (-0.2, -0.1, 0.0, 0.1, 0.2))


def whitening(exog: Array) -> Array:
    """Give the basis in which slopes move uncorrelated combinations of unit spread."""
    if not exog.size:
        return np.eye(exog.shape[1])
    triangle = np.linalg.qr(exog / math.sqrt(len(exog)), mode="r")
    return np.linalg.inv(triangle) * np.sign(np.diag(triangle))


class Link(NamedTuple):
    """The logit between two finite ends, the logarithm above one, and otherwise the identity."""

    low: float
    high: float

    def forward(self, value: float) -> float:
        if math.isinf(self.low):
            return float(np.clip(value, -1e5, 1e5))
        room = self.high - value if math.isfinite(self.high) else 1.0
        return float(np.clip(np.log(value - self.low) - np.log(room), -35, 35))

    def backward(self, predictor: float) -> float:
        if math.isinf(self.low):
            return predictor
        if math.isinf(self.high):
            return self.low + math.exp(min(predictor, 700))
        return self.low + (self.high - self.low) * float(special.expit(predictor))


class VaryingSpace(ParameterSpace):
    """The family's own axes, for a typical row, and then the slopes of the `moving` parameters.

    Among the scalars, each of those stands for its value where the covariates are `origin`.
    """

    varies = True

    def __init__(
        self,
        spec: Parametrisation,
        fixed: Mapping[str, Any],
        moving: Sequence[str],
        covariates: Sequence[str],
        exog: Array,
        origin: Array,
    ) -> None:
        super().__init__(spec, {name: fixed[name] for name in spec.names if name in fixed})
        self._stationary = ParameterSpace(spec, self.fixed)
        self._exog, self._origin = exog, origin
        self._moving = [self.labels.index(name) for name in moving]
        limits = {name: end for domain in spec.domains for name, end in domain.limits.items()}
        self._links = [Link(*limits[name]) for name in moving]
        mean = exog.mean(axis=0) if len(exog) else origin
        self._pivots = np.array([origin if name in fixed else mean for name in moving])
        labels = [f"{name}_{covariate}" for name in moving for covariate in covariates]
        self._held = np.array([fixed.get(label, 0.0) for label in labels], float)
        free = np.reshape([label not in fixed for label in labels], self._pivots.shape)
        self._basis = np.zeros((free.size, free.sum()))
        columns = iter(range(free.sum()))
        for i, (own, pivot) in enumerate(zip(free, self._pivots, strict=True)):
            where = np.ix_(i * own.size + own.nonzero()[0], [next(columns) for _ in own[own]])
            self._basis[where] = whitening((exog - pivot)[:, own])
        self.free = self.free + (len(self.labels) + free.ravel().nonzero()[0]).tolist()
        self.labels = self.labels + labels
        self.set_axes(self.axes + [_SLOPE_AXIS] * free.sum())

    @property
    def stationary(self) -> ParameterSpace:
        return self._stationary

    def _split(self, z: Array) -> tuple[Array, Array]:
        own = len(self.stationary.axes)
        slopes = (self._held + self._basis @ z[own:]).reshape(self._pivots.shape)
        return self.stationary.scalars(z[:own]), slopes

    def _moved(self, scalars: Array, changes: Array) -> Array:
        moved = np.array(scalars[: len(self.stationary.labels)], float)
        for i, link, change in zip(self._moving, self._links, changes, strict=True):
            if change and link.low < moved[i] < link.high:
                moved[i] = link.backward(link.forward(moved[i]) + change)
        return moved

    def _slopes(self, scalars: Array) -> Array:
        return scalars[len(self.stationary.labels) : len(self.labels)].reshape(self._pivots.shape)

    def scalars(self, z: Array) -> Array:
        typical, slopes = self._split(z)
        return np.append(
            self._moved(typical, (slopes * (self._origin - self._pivots)).sum(1)), slopes
        )

    def locate(self, scalars: Array) -> Array:
        slopes = self._slopes(scalars)
        typical = self._moved(scalars, (slopes * (self._pivots - self._origin)).sum(1))
        own = np.linalg.lstsq(self._basis, slopes.ravel() - self._held, rcond=0)[0]
        return np.append(self.stationary.locate(typical), own)

    def scalars_at(self, scalars: Array, exog: Array | None) -> Array:
        changes = self._slopes(scalars) @ (exog - self._origin)
        return self._moved(scalars, changes)

    def values(self, z: Array) -> tuple[Any, ...]:
        return self.unflatten(self.stationary.scalars(z[: len(self.stationary.axes)]))

    def is_identified(self, z: Array) -> bool:
        return self.stationary.is_identified(z[: len(self.stationary.axes)])

    def law_of_rows(self, z: Array) -> LawOfRows:
        typical, slopes = self._split(z)
        changes = slopes @ self._exog.T - (slopes * self._pivots).sum(1, keepdims=True)

        def law(change: Array) -> Law:
            return self.spec.build(self.unflatten(self._moved(typical, change)))

        return LawOfRows(law, changes)


class LawOfRows:
    """A law for each row, made by `law` from that row's column of `changes` to the predictors.

    Log-probabilities are smooth in the predictors, so they are interpolated, to about 1e-8, from
    the laws on a lattice. Any family then takes a few vectorised passes, whatever the rows.
    """

    def __init__(self, law: Callable[[Array], Law], changes: Array) -> None:
        self._law, self._changes = law, changes

    def marginal(self, columns: Columns) -> LawOfRows:
        return self.mapped(lambda law: law.marginal(columns))

    def mapped(self, func: Callable[[Law], Law]) -> LawOfRows:
        return LawOfRows(lambda change: func(self._law(change)), self._changes)

    def _cells(self, rows: Array | slice, copies: int) -> tuple[Array, Array]:
        position = np.clip(self._changes[:, rows] / _SPACING, -80, 80)
        cell = np.floor(position)
        weights = (position - cell)[..., None] ** np.arange(_NODES.size)[::-1] @ _LAGRANGE
        return np.tile(cell.astype(int), copies), np.tile(weights, (1, copies, 1))

    def log_prob_by_row(self, points: Points, event: str, rows: Array | slice) -> Array:
        cell, weights = self._cells(rows, points.size // self._changes[0, rows].size)
        total = np.zeros(points.size)
        spans = (range(own.min() + _NODES[0], own.max() + _NODES[-1] + 1) for own in cell)
        for node in map(np.array, itertools.product(*spans)):
            place = node[:, None] - cell - _NODES[0]
            near = np.flatnonzero(((place >= 0) & (place < _NODES.size)).all(axis=0))
            if near.size:
                weight = np.prod([w[near, p[near]] for w, p in zip(weights, place, strict=True)], 0)
                law = self._law(node * _SPACING).rows(near)
                total[near] += weight * log_prob_anywhere(law, points.rows(near), event)
        return np.where(np.isfinite(total), total, -np.inf)

    def sample(self, size: int, rng: np.random.Generator) -> Points:
        """Draw one point for each row, from the law at the nearest of a finer lattice."""
        nodes, index = np.unique(np.round(self._changes / 0.02), axis=1, return_inverse=True)
        index = np.resize(index, size)
        parts = [
            self._law(0.02 * n).sample(c, rng).x
            for n, c in zip(nodes.T, np.bincount(index), strict=True)
        ]
        return Points(np.hstack(parts)[:, np.argsort(np.argsort(index, kind="stable"))])
