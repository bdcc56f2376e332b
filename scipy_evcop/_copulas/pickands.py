"""A tail's Pickands function and stable tail dependence function, at a user's arguments."""

from typing import Any

import numpy as np

from .._numerics.arrays import Array, Values, as_probabilities, blocks, quiet, unwrap
from .._numerics.logspace import softplus
from .._tails.base import Tail
from .arguments import read_points


@quiet
def stdf(tail: Tail, x: Any) -> Values:
    points = read_points(x, tail.dim)
    if (points < 0).any():
        raise ValueError(f"x must not be negative (it is -log u); got {points[points < 0][0]:g}")
    flat = points.reshape(-1, tail.dim)
    result = flat.max(axis=1)  # which is the answer for 0, inf, NaN and on the axes
    rows = np.flatnonzero(np.isfinite(result) & ((flat > 0).sum(axis=1) > 1))
    for block in blocks(rows.size):
        part = rows[block]
        result[part] *= tail.stdf(np.maximum(flat[part].T / result[part], 1e-300))
    return unwrap(result.reshape(points.shape[:-1]))


def pickands(tail: Tail, t: Any, nu: int) -> Values:
    shares = as_probabilities(t, "t")
    if nu not in ((0, 1, 2) if tail.dim == 2 else (0,)):
        raise ValueError(f"nu must be 0, 1 or 2 for two variables, and 0 for more; got {nu!r}")
    if tail.dim > 2:
        return stdf(tail, _on_simplex(shares, tail.dim))
    if nu == 0:
        return stdf(tail, np.stack([shares, 1 - shares], axis=-1))
    return unwrap(_derivative(tail, shares.ravel(), nu).reshape(shares.shape))


def _on_simplex(shares: Array, dim: int) -> Array:
    if shares.shape[-1:] == (dim - 1,):
        shares = np.concatenate([shares, np.maximum(1 - shares.sum(-1, keepdims=True), 0)], -1)
    if (np.abs(read_points(shares, dim, "t").sum(axis=-1) - 1) > 1e-8).any():
        raise ValueError(
            "the shares in t must sum to 1 along the last axis; stdf() takes any scale"
        )
    return shares


@quiet
def _derivative(tail: Tail, t: Array, nu: int) -> Array:
    far = 1e12 if nu == 1 else 1e5  # stands for the ends, where the value is a limit
    r = np.nan_to_num(np.log(t) - np.log1p(-t), posinf=far, neginf=-far)
    slope_x, slope_y, bend = tail.derivatives(r)
    if nu == 1:
        values = np.expm1(slope_x) - np.expm1(slope_y)
    else:
        values = np.exp(bend + softplus(-r) + 2 * softplus(r))
    return np.where(np.isnan(t), np.nan, values)
