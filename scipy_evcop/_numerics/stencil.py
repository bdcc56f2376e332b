"""Central differences, from values computed at all the nearby points in one batch."""

import functools

import numpy as np

from .arrays import Array


class Stencil:
    """The offsets, in steps, at which a function of `size` variables is needed.

    They run: up each axis, the centre, down each axis, then up and down each pair of axes.
    """

    def __init__(self, size: int) -> None:
        self.size = size
        self._first, self._second = np.triu_indices(size, 1)
        axes = np.eye(size)
        pairs = axes[self._first] + axes[self._second]
        self.offsets = np.vstack([axes, np.zeros(size), -axes, pairs, -pairs])
        self.on_axes = self.offsets[: 2 * size + 1]  # all that `slopes` and `bends` need

    def slopes(self, values: Array, step: float) -> Array:
        size = self.size
        return (values[:size] - values[size + 1 : 2 * size + 1]) / (2 * step)

    def bends(self, values: Array) -> Array:
        """Give the second differences along the axes, not yet divided by the step."""
        size = self.size
        return (values[:size] - values[size]) + (values[size + 1 : 2 * size + 1] - values[size])

    def hessian(self, values: Array, step: float) -> Array:
        size, count, bends = self.size, self._first.size, self.bends(values)
        result = np.empty((size, size, *values.shape[1:]))
        result[range(size), range(size)] = bends
        if count:
            pairs = values[2 * size + 1 :] - values[size]
            mixed = pairs[:count] + pairs[count:] - bends[self._first] - bends[self._second]
            result[self._first, self._second] = result[self._second, self._first] = mixed / 2
        return result / step**2


stencil = functools.lru_cache(maxsize=16)(Stencil)
