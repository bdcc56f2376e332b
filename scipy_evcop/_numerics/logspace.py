"""Arithmetic on logarithms, accurate over the whole range.

Everything is built without branches from `exp`, `log`, `log1p` and `expm1`, which NumPy
vectorises; `np.logaddexp` and `np.where` cost several times as much.
"""

import numpy as np

from .arrays import EPS, Array

# Below exp(-40), log1p(x) and -expm1(-x) equal x in double precision.
_LINEAR = -40.0


def softplus(z: Array) -> Array:
    """Compute log(1 + exp(z))."""
    return np.maximum(z, 0.0) + np.log1p(np.exp(-abs(z)))


def log_softplus(z: Array) -> Array:
    """Compute log(log(1 + exp(z))), which is log(-log p) for z = log((1 - p) / p)."""
    return np.log(softplus(np.maximum(z, _LINEAR))) + np.minimum(z - _LINEAR, 0.0)


def log_complement(log_p: Array) -> Array:
    """Compute log(1 - p) from log p, or from -log p."""
    return -np.log1p(1.0 / np.expm1(abs(log_p)))


def log_exponential_cdf(log_x: Array) -> Array:
    """Compute log(1 - exp(-x)) from log x."""
    return log_complement(np.exp(np.maximum(log_x, _LINEAR))) + np.minimum(log_x - _LINEAR, 0.0)


def log_add(a: Array | float, b: Array | float) -> Array:
    """Compute log(exp(a) + exp(b))."""
    larger = np.maximum(a, b)
    # fmin drops the NaN of two equal infinities.
    return larger + np.log1p(np.exp(np.fmin(np.minimum(a, b) - larger, 0.0)))


def log_subtract(a: Array, b: Array) -> Array:
    """Compute log(exp(a) - exp(b)) for a > b; a difference lost to rounding counts as tiny."""
    return a + log_complement(np.fmax(a - b, EPS))


def log_sum(terms: Array, axis: int = 0) -> Array:
    """Compute log(sum(exp(terms))), keeping the digits of a sum that one term dominates."""
    largest = terms.max(axis=axis, keepdims=True)
    below = terms < largest
    others = (np.exp(np.fmin(terms - largest, 0.0)) * below).sum(axis=axis)
    equals = terms.shape[axis] - 1 - below.sum(axis=axis)
    return largest.squeeze(axis) + np.log1p(others + equals)


def logit_of(log_p: Array, log_q: Array) -> Array:
    """Compute log(p / q) for p + q = 1, trusting only the smaller of the two."""
    return np.where(log_p < log_q, log_p - log_complement(log_p), log_complement(log_q) - log_q)
