"""Random states, read as scipy reads them."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import stats

from .arrays import Array

Rng = np.random.Generator
Entropy = int | np.integer[Any] | Sequence[int]
Seed = Entropy | np.random.SeedSequence | Rng | np.random.RandomState | None


def as_generator(seed: Any) -> Rng:
    """Make a Generator; a RandomState, or NumPy's global one for None, seeds it and advances."""
    if seed is None or seed is np.random:
        seed = np.random.randint(2**32, size=4, dtype=np.uint64)  # noqa: NPY002
    elif isinstance(seed, np.random.RandomState):
        seed = seed.randint(2**32, size=4, dtype=np.uint64)
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError) as error:
        raise type(error)(
            "a random state must be a non-negative int or a sequence of them, a numpy Generator "
            f"or a RandomState; got {seed!r:.60}"
        ) from None


def log_gamma_variates(shape: float, size: int, rng: Rng) -> Array:
    """Draw logarithms of gamma variates, which themselves underflow for a small shape."""
    if shape >= 1:
        return np.log(rng.standard_gamma(shape, size))
    return stats.loggamma.rvs(shape, size=size, random_state=rng)


def log_exponential_variates(size: int | tuple[int, ...], rng: Rng) -> Array:
    return np.log(rng.standard_exponential(size))


def log_geometric_variates(log_rate: Array, rng: Rng) -> Array:
    """Draw log(1 + floor(E / rate)), where the count itself could overflow."""
    log_wait = log_exponential_variates(log_rate.size, rng) - log_rate
    # Past exp(40), floats are all whole numbers.
    return np.log1p(np.floor(np.exp(np.minimum(log_wait, 40.0)))) + np.maximum(log_wait - 40.0, 0)


def log_tilted_variates(
    draw: Callable[[Array], Array], log_tilt: float, size: int, rng: Rng
) -> Array:
    """Draw log V from a law reweighted by exp(-tilt V); `draw` proposes for some positions."""
    result, rows = np.empty(size), np.arange(size)
    while rows.size:
        result[rows] = proposed = draw(rows)
        rows = rows[proposed + log_tilt > log_exponential_variates(rows.size, rng)]
    return result
