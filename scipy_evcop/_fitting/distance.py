"""Minimum distance estimation, which needs no density."""

import itertools

import numpy as np

from .._data.sample import Sample
from .._laws.extreme_value import own_tail
from .._numerics.arrays import Array, blocks
from .._numerics.points import Points
from .._parameters.space import ParameterSpace
from .pickands import pickands_curve
from .sandwich import Linearisation, linearise_moments
from .search import Criterion

_SHARES = np.linspace(0.005, 0.995, 100)
_LEVELS = np.linspace(0.025, 0.975, 20)


def distance_criterion(space: ParameterSpace, sample: Sample) -> Criterion:
    by_pickands = space.spec.dim == 2 and own_tail(space.typical_law) is not None
    return (PickandsDistance if by_pickands else CopulaDistance)(space, sample)


class Distance(Criterion):
    """The mean squared gap between statistics of the data and their values under the model."""

    _observed: Array

    def _expected(self, z: Array) -> Array:
        raise NotImplementedError

    def _effects(self, z: Array, weights: Array) -> Array:
        """Give each row's influence on the statistics, combined with each column of `weights`."""
        raise NotImplementedError

    def __call__(self, z: Array) -> float:
        if not self.space.holds(z):
            return np.inf
        distance = 50 * self.sample.size * float(np.mean((self._expected(z) - self._observed) ** 2))
        return distance if np.isfinite(distance) else np.inf

    def linearise(self, z: Array, free: Array) -> Linearisation:
        jacobian = self.space.jacobian(self._expected, z, free, 1e-3)
        return linearise_moments(jacobian, lambda weights: self._effects(z, weights))


class PickandsDistance(Distance):
    """Compares log A with its CFG estimate."""

    def __init__(self, space: ParameterSpace, sample: Sample) -> None:
        super().__init__(space, sample)
        self._observed = np.log(pickands_curve(sample.u, _SHARES))
        self._rays = Points(np.array([_SHARES, 1 - _SHARES]))

    def _expected(self, z: Array) -> Array:
        return np.log(-self.space.law(z).log_prob(self._rays, "<<"))

    def _effects(self, z: Array, weights: Array) -> Array:
        def contributions(points: Points) -> Array:
            r = points.log_x[0] - points.log_x[1]
            result = np.empty((r.size, weights.shape[1]))
            for block in blocks(r.size, 500):
                at = r[block, None]
                result[block] = (
                    _SHARES * at - np.minimum(at - np.log(_SHARES), -np.log1p(-_SHARES))
                ) @ weights
            return result

        return contributions(self.sample.points) + self.sample.through_ranks(contributions)


class CopulaDistance(Distance):
    """Compares the copula of each pair of columns with the empirical one, on a grid."""

    def __init__(self, space: ParameterSpace, sample: Sample) -> None:
        super().__init__(space, sample)
        self._pairs = list(itertools.combinations(range(space.spec.dim), 2))
        self._cells = np.searchsorted(_LEVELS, sample.u.T)
        width = _LEVELS.size + 1
        observed, self._grids = [], []
        for i, j in self._pairs:
            counts = np.bincount(self._cells[i] * width + self._cells[j], minlength=width**2)
            table = counts.reshape(width, width).cumsum(axis=0).cumsum(axis=1) / sample.size
            observed.append(table[:-1, :-1].ravel())
            # The model is evaluated where the empirical margins really are, which ties can move.
            levels = (table[:-1, -1], table[-1, :-1]) if sample.corrections else (_LEVELS, _LEVELS)
            self._grids.append(
                Points(
                    -np.log(
                        np.clip(np.meshgrid(*levels, indexing="ij"), 1e-12, 1 - 1e-12).reshape(
                            2, -1
                        )
                    )
                )
            )
        self._observed = np.concatenate(observed)

    def _on_grids(self, z: Array, event: str) -> Array:
        law = self.space.law(z)
        return np.exp(
            [
                law.marginal(p).log_prob(g, event)
                for p, g in zip(self._pairs, self._grids, strict=True)
            ]
        )

    def _expected(self, z: Array) -> Array:
        return self._on_grids(z, "<<").ravel()

    def _effects(self, z: Array, weights: Array) -> Array:
        shape = (len(self._pairs), _LEVELS.size, _LEVELS.size, -1)
        tables = weights.reshape(shape)
        along_first, along_second = (
            self._on_grids(z, event).reshape(shape) * tables for event in ("=<", "<=")
        )

        def from_cell(table: Array, axis: int = 0) -> Array:
            """Sum over the levels at or above each cell's; the top cell has none."""
            summed = np.flip(np.flip(table, axis).cumsum(axis), axis)
            return np.concatenate([summed, np.zeros_like(summed.take([0], axis))], axis)

        effects = np.zeros((self.sample.size, weights.shape[1]))
        for k, pair in enumerate(self._pairs):
            first, second = self._cells[list(pair)]
            effects += from_cell(from_cell(tables[k]), 1)[first, second]
            if self.sample.corrections:
                effects -= (
                    from_cell(along_first[k].sum(axis=1))[first]
                    + from_cell(along_second[k].sum(axis=0))[second]
                )
        return effects
