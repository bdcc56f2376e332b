"""Reading the arguments that every frozen distribution takes."""

import itertools
import math
import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from scipy import stats

from .._laws.base import Law
from .._laws.conditioning import from_independent, inverse_rosenblatt
from .._laws.orthants import MAX_EXCEEDING
from .._numerics.arrays import Array, Values, as_count, as_floats, blocks, quiet, unwrap
from .._numerics.points import Points
from .._numerics.random import Seed, as_generator
from .._tails.base import Columns

Size = int | Sequence[int] | None
Source: TypeAlias = Seed | stats.qmc.QMCEngine
Axes = int | Sequence[int] | Array


def read_points(x: Any, dim: int, name: str = "x") -> Array:
    points = as_floats(x, name)
    if points.shape[-1:] != (dim,):
        hint = f"; try {name}.T" if points.ndim == 2 and len(points) == dim else ""
        raise ValueError(
            f"{name} must have the {dim} variables on its last axis, but has shape "
            f"{points.shape}{hint}"
        )
    return points


def by_label(values: Any, labels: Sequence[Any]) -> Any:
    """Put values that are keyed by column name into the order of `labels`."""
    keys = list(values.keys()) if hasattr(values, "keys") else []
    if not keys or len(set(keys)) != len(labels) or set(keys) != set(labels):
        return values
    return np.stack([np.asarray(values[label]) for label in labels], axis=-1)


def read_columns(columns: Any, dim: int, name: str) -> Columns:
    """Read distinct column numbers; negative ones count from the end."""
    try:
        numbers = [operator.index(j) for j in np.atleast_1d(columns).tolist()]
    except TypeError:
        raise TypeError(f"{name} must be column numbers; got {columns!r}") from None
    if any(not -dim <= j < dim for j in numbers) or len({j % dim for j in numbers}) < len(numbers):
        raise ValueError(
            f"{name} must be distinct column numbers from 0 to {dim - 1}; got {columns!r}"
        )
    return tuple(j % dim for j in numbers)


def read_dimensions(dimensions: Any, dim: int) -> Columns:
    columns = read_columns(dimensions, dim, "dimensions")
    if not columns:
        raise ValueError("dimensions must name at least one column")
    return columns


def read_given(given: Any, dim: int) -> tuple[Columns, Array]:
    """Read a mapping from column number to value."""
    if not isinstance(given, Mapping):
        raise TypeError(f"given must map column numbers to values, as in {{0: 0.9}}; got {given!r}")
    if not 0 < len(given) < dim:
        raise ValueError(
            f"given must hold at least one of the {dim} columns and leave at least one free; got "
            f"{given!r}"
        )
    columns = read_columns(list(given), dim, "the keys of given")
    values = [as_floats(value, "each value in given") for value in given.values()]
    if any(value.ndim or not np.isfinite(value) for value in values):
        raise ValueError(f"each value in given must be one finite number; got {given!r}")
    return columns, np.array(values)


def choose_source(random_state: Source, rng: Source, default: Source = None) -> Source:
    if random_state is not None and rng is not None:
        raise TypeError("pass random_state or rng, not both")
    return next((source for source in (rng, random_state) if source is not None), default)


@quiet
def draw(
    law: Law,
    size: Size,
    source: Source,
    finish: Callable[[Points], Array],
    known: Points | None = None,
) -> Array:
    """Sample in blocks, given any `known` first variables; `finish` gives (n, d) values."""
    sizes = () if size is None else size if np.ndim(size) else (size,)
    shape = tuple(as_count(n, "size", 0) for n in sizes)  # type: ignore[union-attr]
    first = 0 if known is None else len(known.x)
    result = np.empty((math.prod(shape), law.dim - first))
    if isinstance(source, stats.qmc.QMCEngine):
        if source.d != result.shape[1]:
            raise ValueError(
                f"the QMC engine has d={source.d}, but {result.shape[1]} variables are drawn"
            )
        result[:] = source.random(len(result))
        rng = None
    else:
        rng = as_generator(source)
    for block in blocks(len(result), law.sample_block_size):
        if rng is not None and known is None:
            # Column by column, since NumPy copies a narrow transposed array slowly.
            for j, column in enumerate(finish(law.sample(block.stop - block.start, rng)).T):
                result[block, j] = column
            continue
        uniform = result[block] if rng is None else rng.random(result[block].shape)
        levels = Points.from_uniform(np.clip(uniform, 2.0**-54, 1 - 2.0**-53))
        if known is None:
            points = from_independent(law, levels)
        else:
            points = inverse_rosenblatt(law, known, levels)
        result[block] = finish(points.columns(range(first, law.dim)))
    return result.reshape(*shape, result.shape[1])


def box_probability(
    cdf: Callable[[Array], Values],
    sf: Callable[[Array], Values],
    x: Any,
    lower_limit: Any,
    dim: int,
) -> Values:
    """Give P(lower_limit < X <= x), summing over the box's corners."""
    if dim > MAX_EXCEEDING:
        raise ValueError(
            f"lower_limit needs a sum of 2^d terms, and the limit is d = {MAX_EXCEEDING}; use "
            "marginal() for fewer variables, or estimate the probability from rvs()"
        )
    upper, lower = np.broadcast_arrays(
        read_points(x, dim), read_points(lower_limit, dim, "lower_limit")
    )
    if (lower > upper).any():
        raise ValueError("lower_limit must not exceed x in any variable")

    def add_corners(func: Callable[[Array], Values], near: Array, far: Array) -> Array:
        corners = itertools.product((False, True), repeat=dim)
        return np.array(sum((-1) ** sum(c) * func(np.where(c, far, near)) for c in corners))

    total = add_corners(cdf, upper, lower)
    if dim == 2:  # a box near the upper corner is a small difference of small exceedance chances
        high = np.asarray(sf(lower) < cdf(upper))
        total[high] = add_corners(sf, lower[high], upper[high])
    return unwrap(np.clip(total, 0, 1))
