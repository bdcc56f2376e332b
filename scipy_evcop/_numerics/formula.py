"""A user's formula with its derivatives: exact where it can be traced, numerical otherwise."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import differentiate

from .arrays import Array
from .dual import mixed_partials

MAX_TRACED_ORDER = 10
MAX_NUMERICAL_ORDER = 3


class Formula:
    """A function of points of shape (n, variables), or (n,) for one variable.

    The variables are positive; `upper` bounds them above, for the finite differences' sake.
    """

    def __init__(self, func: Callable[[Any], Any], probe: Array, upper: float = np.inf) -> None:
        self._func = func
        self._upper = upper
        self._scalar_only = False
        self.obstacle: str | None = None  # why the function cannot be traced
        try:
            self(probe)
        except (TypeError, ValueError):
            self._scalar_only = True  # written with `math` or `if`
            self(probe)
        try:
            self.partials(probe, (0, 0))
        except Exception as error:  # noqa: BLE001 - it ran on arrays, so tracing is the cause
            self.obstacle = str(error)

    @property
    def max_order(self) -> int:
        return MAX_NUMERICAL_ORDER if self.obstacle else MAX_TRACED_ORDER

    def __call__(self, x: Array) -> Array:
        values = [self._func(point) for point in x] if self._scalar_only else self._func(x.copy())
        values = np.asarray(values, dtype=float)
        if values.shape not in ((), x.shape[:1]):
            raise ValueError(
                f"the function gave shape {values.shape} for {len(x)} points; it must give one "
                "value for each, with any variables on the last axis"
            )
        return np.broadcast_to(values, x.shape[:1])

    def partials(self, x: Array, variables: Sequence[int]) -> list[Array]:
        """Differentiate in every subset of `variables`; entry m is for the set bits of m."""
        if self.obstacle is None:
            directions = [1.0 if x.ndim == 1 else np.eye(x.shape[1])[j] for j in variables]
            parts = mixed_partials(self._func, x, directions)
            return [np.broadcast_to(part, x.shape[:1]) for part in parts]
        subsets = [
            tuple(j for i, j in enumerate(variables) if mask >> i & 1)
            for mask in range(2 ** len(variables))
        ]
        known = {subset: self._numerical(x, subset) for subset in set(subsets)}
        return [known[subset] for subset in subsets]

    def _numerical(self, x: Array, variables: tuple[int, ...]) -> Array:
        if not variables or not len(x):
            return self(x)
        table = x.reshape(len(x), -1)
        variable = variables[0]

        def along(moved: Array, row: Array) -> Array:
            points = table[np.broadcast_to(row, moved.shape).ravel().astype(int)]
            points[:, variable] = moved.ravel()
            return self._numerical(points.reshape(-1, *x.shape[1:]), variables[1:]).reshape(
                moved.shape
            )

        at = table[:, variable]
        step = 0.05 * np.minimum(np.minimum(at, self._upper - at), np.maximum(1.0, 0.1 * at))
        rows = np.arange(len(x), dtype=float)
        return differentiate.derivative(
            along, at, args=(rows,), initial_step=step, order=6, maxiter=1
        ).df
