"""A smooth function on [0, 1] as a polynomial on each of many equal pieces."""

import functools

import numpy as np
from numpy.polynomial import chebyshev

from .arrays import Array


def chebyshev_nodes(count: int) -> Array:
    return (1 + chebyshev.chebpts1(count)) / 2


@functools.cache
def table_nodes(pieces: int, terms: int) -> Array:
    """Give the points whose values make a `Table`, with a row for each piece."""
    return (np.arange(pieces)[:, None] + chebyshev_nodes(terms)) / pieces


@functools.cache
def _to_powers(terms: int) -> Array:
    return np.linalg.inv(np.vander(chebyshev_nodes(terms))).T


class Table:
    """Interpolates values at `table_nodes`, for about the cost of one or two logarithms."""

    def __init__(self, values: Array) -> None:
        # Differences keep the rounding small.
        self._powers = (values - values[:, :1]) @ _to_powers(values.shape[1])
        self._powers[:, -1] += values[:, 0]

    def __call__(self, t: Array) -> Array:
        offset = t * len(self._powers)
        piece = np.fmin(offset, len(self._powers) - 1).astype(np.intp)
        offset -= piece
        powers = self._powers.take(piece, axis=0, mode="clip")
        total = powers[..., 0] * offset
        for k in range(1, powers.shape[-1] - 1):
            total += powers[..., k]
            total *= offset
        total += powers[..., -1]
        return total
