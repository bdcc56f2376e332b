"""The full and the pairwise likelihood of a copula, with the margins taken as given."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Sequence

import numpy as np
from scipy import optimize

from .._data.sample import Sample
from .._laws.measures import kendall_tau
from .._numerics.arrays import Array
from .._numerics.optimize import axis_slopes
from .._numerics.points import Points
from .._parameters.matrices import SymmetricMatrix
from .._parameters.space import ParameterSpace
from .._tails.base import Columns
from .sandwich import Linearisation, Term, linearise
from .search import Criterion, Estimate, search

_FEW_POINTS = 10


def negative_total(terms: Array) -> float:
    total = -float(terms.sum())
    return total if np.isfinite(total) else np.inf


class Likelihood(Criterion):
    def rows(self, z: Array) -> Array:
        """Give the log-likelihood of each row."""
        if not self.space.holds(z):
            return np.full(self.sample.size, -np.inf)
        return self.sample.log_terms(self.space.law(z))

    def __call__(self, z: Array) -> float:
        return negative_total(self.rows(z))

    def thinned(self, size: int) -> Criterion:
        sample = self.sample.thinned(size)
        return self if sample is self.sample else type(self)(self.space, sample)

    @property
    def column_sets(self) -> list[Columns]:
        return [tuple(range(self.space.spec.dim))]

    @functools.cached_property
    def terms(self) -> list[Term]:
        concerned: dict[Columns | None, list[int]] = {}
        for i, axis in enumerate(self.space.axes):
            concerned.setdefault(axis.pair, []).append(i)

        def term(columns: Columns) -> Term:
            sample = self.sample.columns(columns)
            pairs = itertools.combinations(columns, 2)
            axes = concerned.get(None, []) + [i for pair in pairs for i in concerned.get(pair, [])]

            def rows(z: Array, points: Points | None = None) -> Array:
                law = self.space.law(z).marginal(columns)
                return sample.pattern.log_terms(law, points or sample.points)

            return Term(axes, axes, rows, sample)

        return [term(columns) for columns in self.column_sets]

    def linearise(self, z: Array, free: Array) -> Linearisation:
        steps = np.full(z.size, self.space.step)
        z = self.space.inside(z, free)
        nearby = np.clip(z + np.outer([-10, 10], steps), self.space.low, self.space.high)
        if not self.space.law(z).has_full_support and np.isinf([self(at) for at in nearby]).any():
            steps /= 50  # the edge of the support is about to reach a point
        return linearise(self.terms, z, steps, free, self.sample.size)

    def minimise(self, guesses: Sequence[Array]) -> Estimate:
        if self.space.spec.dim > 2 and any(axis.pair for axis in self.space.axes):
            start = guesses[0] if guesses else Pairwise(self.space, self.sample).minimise(()).z
            best = self.descend(start)
            return Estimate(best.z, self.space.on_boundary(best.z), best.converged)
        return search(self, guesses)

    def is_spike(self, z: Array) -> bool:
        ridges = self.space.ridges
        if np.isinf(ridges).all():
            return False
        narrow = z > ridges + 1e-9
        if narrow.any():
            # A point is on the ridge if doubling its width lowers the point's density markedly.
            on_ridge = self.rows(z) - self.rows(z - np.log(2) * narrow) > 0.2
            if (z >= self.space.high - 1e-3)[narrow].any() or on_ridge.sum() < _FEW_POINTS:
                return True
        # In clearly negative data, a sliver of dependence can only be a few points' doing.
        if np.corrcoef(self.sample.u[:, :2].T)[0, 1] * np.sqrt(self.sample.size) > -1.645:
            return False
        return (
            1e-9 < self.sample.size * kendall_tau(self.space.law(z).marginal((0, 1))) < _FEW_POINTS
        )


class Pairwise(Likelihood):
    """The sum of the log-likelihoods of all pairs of columns."""

    def __init__(self, space: ParameterSpace, sample: Sample) -> None:
        super().__init__(space, sample)
        if any(axis.pair for axis in space.axes):
            self.slopes = self._slopes_by_pair

    @property
    def column_sets(self) -> list[Columns]:
        return list(itertools.combinations(range(self.space.spec.dim), 2))

    def rows(self, z: Array) -> Array:
        law, total = self.space.law(z), np.zeros(self.sample.size)
        for columns, term in zip(self.column_sets, self.terms, strict=True):
            assert term.sample is not None
            total += term.sample.log_terms(law.marginal(columns))
        return total

    def _slopes_by_pair(self, z: Array, steps: Array) -> tuple[Array, Array]:
        """Differentiate each pair in its own few axes alone."""
        slopes = np.zeros((2, z.size))
        for term in self.terms:

            def objective(own: Array, term: Term = term) -> float:
                moved = z.copy()
                moved[term.solves] = own
                return negative_total(term.rows(moved))

            own = term.solves
            slopes[:, own] += axis_slopes(
                objective, z[own], steps[own], self.space.low[own], self.space.high[own]
            )
        return slopes[0], slopes[1]

    def minimise(self, guesses: Sequence[Array]) -> Estimate:
        estimate = search(self, guesses)
        self._mark_flat_pairs(estimate)
        if not self.space.holds(estimate.z):
            estimate.z = self._best_valid(estimate.z)
            estimate.notes.append(
                "the pairs, fitted freely, do not make a valid matrix; the estimate is the best "
                "valid one, which is nearly singular, so its standard errors are only a guide"
            )
        return estimate

    def _mark_flat_pairs(self, estimate: Estimate) -> None:
        """Move each entry to a limit where that loses nothing, as for independent columns."""
        for term in self.terms:
            for i in (
                i for i in term.solves if self.space.axes[i].pair and np.isfinite(estimate.z[i])
            ):
                here = negative_total(term.rows(estimate.z))
                for limit in (self.space.low[i], self.space.high[i]):
                    trial = np.where(np.arange(estimate.z.size) == i, limit, estimate.z)
                    if negative_total(term.rows(trial)) <= here + 1e-6:
                        estimate.z, estimate.on_boundary[i] = trial, True

    def _best_valid(self, z: Array) -> Array:
        """Search again over factors of the matrix, which give valid matrices only."""
        space, scalars = self.space, self.space.scalars(z)
        domain, part = next((d, p) for d, p in space.parts if isinstance(d, SymmetricMatrix))
        entries = np.array([axis.pair is not None for axis in space.axes])
        start = domain.nearest_factor(scalars[part])

        def locate(packed: Array) -> tuple[Array, Array]:
            factor, moved = packed[: start.size].reshape(start.shape), scalars.copy()
            moved[part] = domain.from_factor(factor)
            located = space.locate(moved)
            located[~entries] = packed[start.size :]
            return located, factor

        def objective(packed: Array) -> tuple[float, Array]:
            at, factor = locate(packed)
            gradient = self._slopes_by_pair(
                np.clip(at, space.low, space.high), np.full(at.size, 1e-5)
            )[0]
            stretch = (space.scalars(at + 1e-5) - space.scalars(at - 1e-5))[part] / 2e-5
            pulled = domain.pull_back(factor, gradient[entries] / stretch)
            return self(at), np.concatenate([pulled.ravel(), gradient[~entries]])

        bounds = [(None, None)] * start.size + list(
            zip(space.low[~entries], space.high[~entries], strict=True)
        )
        packed = np.concatenate([start.ravel(), z[~entries]])
        options = {"maxiter": 200 if domain.dim < 15 else 40, "ftol": 1e-9}
        return locate(
            optimize.minimize(
                objective, packed, jac=True, method="L-BFGS-B", bounds=bounds, options=options
            ).x
        )[0]
