"""Many pairs of a law's variables as one law of two, so that one call evaluates them all.

Pairs are in the order of `np.triu_indices`.
"""

import numpy as np

from .._numerics.arrays import Array
from .._tails.base import Columns, Tail
from .._tails.extremal import GaussianTail
from .._tails.galambos import Galambos
from .._tails.gumbel import Gumbel
from .._tails.limits import Comonotone, Independence
from .._tails.power import Power
from .base import Law
from .reflected import reflected_law, unreflected


def _is_exchangeable(tail: Tail) -> bool:
    if isinstance(tail, Power):
        return _is_exchangeable(tail.inner)
    return isinstance(tail, Independence | Comonotone | Gumbel | Galambos)


def pair_kinds(law: Law) -> Array:
    """Number the pairs alike wherever their laws differ in nothing but their entries."""
    first, second = np.triu_indices(law.dim, 1)
    if law.dim > 2:
        inner, axes = unreflected(law)
        if isinstance(inner.tail, GaussianTail) or _is_exchangeable(inner.tail):
            return 2 * np.isin(first, axes) + np.isin(second, axes)
    return np.arange(first.size)


def pair_entries(law: Law) -> Array:
    """Give the one number by which each pair differs from the others of its kind, or zeros."""
    if law.dim > 2 and isinstance(tail := unreflected(law)[0].tail, GaussianTail):
        return tail.entries()
    return np.zeros(law.dim * (law.dim - 1) // 2)


def pairs_like(law: Law, pair: Columns, entries: Array) -> Law:
    """Give the law of pairs of the same kind as `pair`, with one of `entries` at each point."""
    if law.dim > 2:
        inner, axes = unreflected(law)
        if isinstance(inner.tail, GaussianTail):
            stacked = type(inner)(inner.generator, inner.tail.pairs(entries))
            return reflected_law(stacked, tuple(i for i, j in enumerate(pair) if j in axes))
    return law.marginal(pair)
