"""The sum of the log-likelihoods of all pairs of columns."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np
from scipy import optimize

from .._numerics.arrays import Array
from .._parameters.matrices import SymmetricMatrix
from .._tails.base import Columns
from .likelihood import Likelihood
from .search import Estimate, search


class Pairwise(Likelihood):
    @property
    def column_sets(self) -> list[Columns]:
        return list(itertools.combinations(range(self.sample.dim), 2))

    def allows(self, z: Array) -> bool:
        return True  # pairs do not mind an invalid matrix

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
        here = self(estimate.z)
        for i, axis in enumerate(self.space.axes):
            for limit in (axis.low, axis.high) if axis.pair and np.isfinite(estimate.z[i]) else ():
                trial = np.where(np.arange(estimate.z.size) == i, limit, estimate.z)
                if self(trial) <= here + 1e-6:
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
            gradient = self.quadratic(np.clip(at, space.low, space.high)).gradient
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
