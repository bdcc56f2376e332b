"""A user's formula with its derivatives: exact where it can be traced, numerical otherwise."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import differentiate, ndimage

from .arrays import Array
from .dual import mixed_partials
from .wide import Signed, Wide

MAX_TRACED_ORDER = 10
MAX_NUMERICAL_ORDER = 3


def find_breaks(func: Callable[[Array], Array]) -> Array:
    """Locate the kinks of a convex function on (0, 1), by zooming in on its sharpest turns."""
    t = np.linspace(0.0005, 0.9995, 1000)
    turns = np.diff(func(t), 2)
    sharp = (turns > 1.5 * ndimage.median_filter(turns, 7) + 1e-9) & (
        turns >= ndimage.maximum_filter(turns, 3)
    )
    breaks: list[float] = []
    for centre in t[1:-1][sharp]:
        jump = 0.0
        for width in 10.0 ** -np.arange(3, 14):
            grid = centre + width * np.linspace(-1.2, 1.2, 25)
            turns = np.diff(func(grid), 2)
            centre = grid[1 + turns.argmax()]
            jump = turns.max() / (width / 10) if width > 5e-9 else jump
        if jump > 1e-4 and not (breaks and centre - breaks[-1] < 1e-9):
            breaks.append(centre)
    return np.array(breaks)


class Formula:
    """A function of points of shape (n, variables), or (n,) for one variable.

    The variables are positive; `upper` bounds them above, for the finite differences' sake.
    """

    def __init__(self, func: Callable[[Any], Any], probe: Array, upper: float = np.inf) -> None:
        self._func = func
        self._probe = probe
        self._mends_overflow = False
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
        # A generator chooses for itself the points that need wide numbers.
        self._mends_overflow = upper == 1 or probe.ndim > 1

    @property
    def max_order(self) -> int:
        return MAX_NUMERICAL_ORDER if self.obstacle else MAX_TRACED_ORDER

    @functools.cached_property
    def _breaks(self) -> Array:
        return find_breaks(self) if self._upper == 1 else np.empty(0)

    @functools.cached_property
    def is_wide(self) -> bool:
        """Whether the function also runs on wide numbers."""
        if self.obstacle is not None:
            return False
        try:
            mixed_partials(self._func, Wide.of(self._probe), [1.0])
            self._func(Wide.of(self._probe))
        except Exception:  # noqa: BLE001 - it ran on arrays, so the wide numbers are the cause
            return False
        return True

    def wide_partials(self, x: Wide, directions: Sequence[Any]) -> list[Wide]:
        return [Wide.of(part) for part in mixed_partials(self._func, x, directions)]

    def _traced(self, x: Array, directions: Sequence[Any]) -> list[Array]:
        """Run the function in floats, and again in wide numbers if it overflows."""
        overflows: list[str] = []
        with np.errstate(over="call", call=lambda kind, _: overflows.append(kind)):
            parts = mixed_partials(self._func, x.copy(), directions)
        if overflows and self._mends_overflow and self.is_wide:
            wide = self.wide_partials(Wide(0.0, Signed.of(x)), directions)
            return [part.anchor + part.offset.value() for part in wide]
        return parts

    def __call__(self, x: Array) -> Array:
        values = [self._func(point) for point in x] if self._scalar_only else self._traced(x, [])[0]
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
            parts = self._traced(x, directions)
            return [np.broadcast_to(np.asarray(part, float), x.shape[:1]) for part in parts]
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
        direction = np.zeros(len(x), int)
        if self._breaks.size:
            # Beside a kink, step away from it, and less far than the next one.
            edges = np.concatenate([[-np.inf], self._breaks, [np.inf]])
            piece = np.searchsorted(edges, at, side="right")
            behind, ahead = at - edges[piece - 1], edges[piece] - at
            direction = np.where(
                np.minimum(behind, ahead) < step, np.where(behind < ahead, 1, -1), 0
            )
            step = np.minimum(step, np.maximum(behind, ahead) / 4)
        rows = np.arange(len(x), dtype=float)
        return differentiate.derivative(
            along, at, args=(rows,), initial_step=step, step_direction=direction, order=6, maxiter=1
        ).df
