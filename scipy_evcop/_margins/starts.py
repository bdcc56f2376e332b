"""Where the fit of a margin starts. Values are scipy's shapes, loc and scale, with NaN if free."""

import itertools
import warnings
from typing import Any

import numpy as np

from .._numerics.arrays import Array
from .closed_forms import standard_quantile, tail_index_sign
from .parametric import MarginForm

_QUARTILES = np.log(-np.log([0.25, 0.5, 0.75]))
_TAIL_INDICES = (0.0, 0.15, 0.35, 0.8, -0.15, -0.3)
_POSITIVE_SHAPES = (0.3, 0.7, 1.5, 3.0, 8.0)
_REAL_SHAPES = (0.1, -0.1, 0.4, -0.4, 1.2, -1.2)


def matched_starts(form: MarginForm, ordered: Array, held: Array) -> Array:
    """Match the quartiles at a grid of shapes, and widen each so that some cover the data."""
    sign = tail_index_sign(form.law)
    trials = [
        (value,)
        if not np.isnan(value)
        else tuple(sign * xi for xi in _TAIL_INDICES)
        if sign
        else (_POSITIVE_SHAPES if positive else _REAL_SHAPES)
        for value, positive in zip(held[:-2], form.logged, strict=False)
    ]
    shapes = np.array(list(itertools.product(*trials)))
    shapes = shapes[:: 1 + len(shapes) // 60]
    low, middle, high = standard_quantile(form.law, _QUARTILES, list(shapes.T[..., None])).T
    first, median, third = np.interp([0.25, 0.5, 0.75], np.linspace(0, 1, ordered.size), ordered)
    loc, scale = held[-2:]
    if np.isnan(scale):
        scale = ((third - first) or 1.0) / (high - low)
        if not np.isnan(loc):
            scale = np.where((median - loc) / middle > 0, (median - loc) / middle, scale)
    starts = []
    for factor in (1, 3, 30) if np.isnan(held[-1]) else (1,):
        places = [median - factor * scale * middle if np.isnan(loc) else loc]
        if np.isnan(loc) and sign != -1 and factor == 1:
            places.append(ordered[0] - 0.01 * scale)  # for a support that starts at loc
        for place in places:
            starts.append(np.column_stack(np.broadcast_arrays(*shapes.T, place, factor * scale)))
    return np.vstack(starts)


def scipy_start(law: Any, values: Array, held: Array) -> Array:
    """Ask scipy, whose fits fail in silence unless the values are near unit scale."""
    keys = [*(f"f{i}" for i in range(held.size - 2)), "floc", "fscale"]
    keywords = {key: value for key, value in zip(keys, held, strict=True) if not np.isnan(value)}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            *shapes, loc, scale = law.fit(values, **keywords)
        except (ValueError, RuntimeError):
            return np.empty((0, held.size))
    # A fit may put the end of the support exactly on the least value.
    loc -= 1e-6 * min(1, scale)
    return np.array([[*shapes, loc, scale * factor] for factor in (1 + 1e-5, 1 - 1e-5, 3, 30)])
