"""The positive sums that high derivatives of compositions lead to."""

import functools
from collections.abc import Callable

import numpy as np

from .arrays import Array
from .logspace import log_sum


@functools.lru_cache(maxsize=256)
def _log_triangle_row(order: int, entry: float, by_order: float, by_count: float) -> Array:
    """Solve c[n+1, k] = entry c[n, k-1] + (by_order n + by_count k) c[n, k], for k = 1..order."""
    row = np.log([entry])
    for n in range(1, order):
        stay = row + np.log(by_order * n + by_count * np.arange(1, n + 1))
        row = np.logaddexp(np.append(stay, -np.inf), np.append(-np.inf, row + np.log(entry)))
    return row


def log_power_bell(order: int, power: float) -> Array:
    """Give log |B(order, k)|, the partial Bell polynomials of the derivatives of s^power at 1."""
    return _log_triangle_row(order, power, 1.0, -power)


def log_stirling(order: int) -> Array:
    """Give log S(order, k), the Stirling numbers of the second kind, for k = 1..order."""
    return _log_triangle_row(order, 1.0, 0.0, 1.0)


def log_falling_factorials(power: float, order: int) -> Array:
    """Give log |power (power - 1) ... (power - k + 1)| for k = 1..order."""
    return np.cumsum(np.log(np.abs(power - np.arange(order))))


def log_polynomial(log_coefficients: Array, log_x: Array) -> Array:
    """Compute log sum_k c_k x^k over k = 1, 2, ..., for positive coefficients."""
    if log_coefficients.size == 1:
        return log_coefficients[0] + log_x
    shape = (-1,) + (1,) * log_x.ndim
    powers = np.arange(1, log_coefficients.size + 1).reshape(shape)
    return log_sum(log_coefficients.reshape(shape) + powers * log_x)


@functools.cache
def eulerian_polynomial(degree: int) -> np.polynomial.Polynomial:
    """Give A(z) / degree!, where sum_j j^degree z^j = z A(z) / (1 - z)^(degree + 1)."""
    row = np.ones(1)
    for n in range(2, degree + 1):
        k = np.arange(n)
        row = ((k + 1) * np.append(row, 0) + (n - k) * np.append(0, row)) / n
    return np.polynomial.Polynomial(row)


@functools.cache
def eulerian_root(degree: int) -> float:
    """Give the root of the Eulerian polynomial nearest 0, or -inf where it has none."""
    if degree < 2:
        return -np.inf
    polynomial, z = eulerian_polynomial(degree), 0.0
    slope = polynomial.deriv()
    for _ in range(60):  # the roots are real and negative, so Newton's steps never overshoot
        z -= float(polynomial(z) / slope(z))
    return z


def log_partition_sums(
    log_block: Callable[[tuple[int, ...]], Array], members: tuple[int, ...]
) -> Array:
    """Sum products of block values over the partitions of `members` into k = 1, 2, ... blocks.

    The block that holds a set's first member is chosen in every way, and the rest has been
    summed before: about 3^len(members) steps.
    """
    count = len(members)
    masks = np.arange(1, 2**count)
    values = np.array(
        [log_block(tuple(m for i, m in enumerate(members) if mask >> i & 1)) for mask in masks]
    )
    sums = np.full((2**count, count + 1, values.shape[1]), -np.inf)
    sums[0, 0] = 0.0
    for mask in [*range(2, 2**count, 2), 2**count - 1]:
        chosen = masks[(masks & mask == masks) & (masks & (mask & -mask) > 0)]
        size = mask.bit_count()
        sums[mask, 1 : size + 1] = log_sum(values[chosen - 1, None] + sums[mask ^ chosen, :size])
    return sums[-1, 1:]
