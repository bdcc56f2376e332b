"""Tests of independence and of exchangeability, which rearrange the data's own ranks."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from .._data.ranks import to_uniform, with_pattern_of
from .._data.tables import read_data
from .._fitting.pickands import pickands_curve
from .._numerics.arrays import Array, as_count, quiet
from .._numerics.random import Rng, Seed
from .._numerics.resampling import Workers, resample, simulated_pvalue
from .outcome import TestResult

_SHARES = (np.arange(100) + 0.5) / 100


def _read(data: Any, nan_policy: str, user: str) -> Array:
    u = to_uniform(read_data(data, nan_policy, dim=2, user=user, min_rows=4).values)
    return u[np.lexsort(u.T)]  # so that the order of the rows cannot matter


@quiet
def _run(
    statistic: float,
    task: Callable[[Rng], float],
    count: int,
    rng: Seed,
    workers: Workers,
    progress: bool | None,
) -> TestResult:
    null = resample(task, as_count(count, "n_mc_samples", 1), rng, workers, progress)
    return TestResult(statistic, simulated_pvalue(statistic, null), null)


def independence_test(
    data: Any,
    rng: Seed = None,
    *,
    n_mc_samples: int = 999,
    workers: Workers = 1,
    progress: bool | None = None,
    nan_policy: str = "raise",
) -> TestResult:
    """Test two columns for independence, against extreme-value dependence.

    The statistic is the upper tail dependence ``2 - 2 A(1/2)`` by the CFG estimator. Its null
    distribution comes from permuting one column, so the test is exact, with ties too. It is
    one-sided: negative dependence gives a large p-value.

    Parameters
    ----------
    data : array_like or DataFrame, shape (n, 2)
        Observations in any units.
    rng, n_mc_samples, workers, progress, nan_policy
        As in `goodness_of_fit`.

    Returns
    -------
    TestResult
        With `statistic`, `pvalue` and `null_distribution`.

    Examples
    --------
    >>> import scipy_evcop as ev
    >>> ev.independence_test(ev.datasets.fox_river(), rng=0).pvalue
    0.001
    """
    first, second = np.log(-np.log(_read(data, nan_policy, "independence_test").T))
    task = functools.partial(_permuted_chi, first, second)
    return _run(_chi(first, second), task, n_mc_samples, rng, workers, progress)


def _chi(log_x: Array, log_y: Array) -> float:
    return 2 - float(np.exp(np.abs(log_x - log_y).mean() / 2))


def _permuted_chi(log_x: Array, log_y: Array, rng: Rng) -> float:
    return _chi(log_x, rng.permutation(log_y))


def exchangeability_test(
    data: Any,
    rng: Seed = None,
    *,
    n_mc_samples: int = 999,
    workers: Workers = 1,
    progress: bool | None = None,
    nan_policy: str = "raise",
) -> TestResult:
    """Test whether an extreme-value copula is symmetric: ``A(t) = A(1 - t)``.

    The statistic is that of Kojadinovic and Yan (2012): n times the integral up to 1/2 of
    ``(A(t) - A(1 - t))^2``, by the CFG estimator. Each resample swaps the two ranks in a random
    half of the rows, and ranks again with the data's own ties.

    Parameters
    ----------
    data : array_like or DataFrame, shape (n, 2)
        Observations in any units.
    rng, n_mc_samples, workers, progress, nan_policy
        As in `goodness_of_fit`.

    Returns
    -------
    TestResult
        With `statistic`, `pvalue` and `null_distribution`. A small p-value speaks for an
        asymmetric family, such as ``tawn``.

    Examples
    --------
    >>> import scipy_evcop as ev
    >>> u = ev.tawn.rvs(4, 0.4, 1, size=500, random_state=0)
    >>> ev.exchangeability_test(u, rng=0).pvalue < 0.01
    True
    """
    u = _read(data, nan_policy, "exchangeability_test")
    return _run(
        _asymmetry(u),
        functools.partial(_swapped_asymmetry, u),
        n_mc_samples,
        rng,
        workers,
        progress,
    )


def _asymmetry(u: Array) -> float:
    curve = pickands_curve(u, _SHARES)
    return len(u) * float(np.mean((curve - curve[::-1]) ** 2)) / 2


def _swapped_asymmetry(u: Array, rng: Rng) -> float:
    untied = with_pattern_of(u, np.tile(np.arange(len(u))[:, None], 2), rng)
    swapped = np.where(rng.random((len(u), 1)) < 0.5, untied, untied[:, ::-1])
    return _asymmetry(with_pattern_of(swapped, u, rng))
