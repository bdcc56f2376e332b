"""Storms and the extremal index, on daily series whose truth is known."""

import functools

import numpy as np
import pandas as pd
from scipy import stats

import scipy_evcop as ev

from .cells import Study

RUN = "3D"
LONG_RUN_YEARS = 8000
DECAY = (1.0, 0.7, 0.4)  # of a shock, on the days of its storm


def dated(values):
    return pd.DataFrame(values, np.datetime64("1900-01-01", "s") + 86_400 * np.arange(len(values)))


def moving_maxima(copula, years, rng):
    """Storms last three days, and reach the second column a day late."""
    days = round(365.25 * years)
    shocks = -1 / np.log(copula.rvs(days + 3, random_state=rng))
    levels = np.max([weight * shocks[2 - k : days + 3 - k] for k, weight in enumerate(DECAY)], 0)
    return dated(np.log(np.c_[levels[1:, 0], levels[:-1, 1]] / sum(DECAY)))


def with_gaps(record, rng):
    """The second gauge starts a third of the way in, and each is out for a month in most years."""
    values = record.to_numpy(copy=True)
    values[: len(values) // 3, 1] = np.nan
    for column in values.T:
        for start in rng.integers(len(values), size=len(values) // 400):
            column[start : start + 30] = np.nan
    return dated(values)


def level(years):
    """Give the level that one column's storms pass once in so many years."""
    return np.log(365.25 * years / sum(DECAY))


@functools.cache
def long_run_period(family, params, quantile, years):
    record = moving_maxima(family(*params), LONG_RUN_YEARS, np.random.default_rng(0))
    storms = ev.peaks(record, quantile=quantile, run=RUN)
    return storms.years / (storms.data > level(years)).all(axis=1).sum()


def fit(storms, family):
    return ev.CopulaModel(storms, family, margins=stats.genpareto).fit()


def return_period(family, params, quantile, gaps, rng):
    record = moving_maxima(family(*params), 100, rng)
    storms = ev.peaks(with_gaps(record, rng) if gaps else record, quantile=quantile, run=RUN)
    result = fit(storms, family)
    ratios = [
        result.distribution.return_period([level(years)] * 2)
        / long_run_period(family, params, quantile, years)
        for years in (1, 5)
    ]
    return (*ratios, bool(abs(ratios[0] - 1) < 0.25))


def independence(quantile, gaps, rng):
    record = moving_maxima(ev.independence(), 100, rng)
    storms = ev.peaks(with_gaps(record, rng) if gaps else record, quantile=quantile, run=RUN)
    result = fit(storms, ev.frank)
    low, high = result.conf_int().loc["theta"]
    return result.params["theta"], bool(low <= 0 <= high)


def autoregressive_maxima(index, days, rng):
    """Each day keeps 1 - index of the last day's level, unless a new shock is greater."""
    fading = np.log1p(-index) * np.arange(days + 200)
    return (np.maximum.accumulate(rng.gumbel(size=days + 200) - fading) + fading)[200:]


def extremal_index(index, years, quantile, rng):
    days = round(365.25 * years)
    series = rng.gumbel(size=days) if index == 1 else autoregressive_maxima(index, days, rng)
    estimate, low, high = ev.extremal_index(dated(series)[0], quantile=quantile)
    return estimate, bool(low <= index <= high), high - low


STUDIES = [
    Study(
        "storm_return_periods",
        {
            f"{family(*params)!r}, quantile {quantile}{', gaps' * gaps}": functools.partial(
                return_period, family, params, quantile, gaps
            )
            for family, params, quantile, gaps in [
                (ev.gumbel, (1.8,), 0.99, False),
                (ev.gumbel, (1.8,), 0.97, False),
                (ev.gumbel, (1.2,), 0.98, False),
                (ev.gumbel, (1.8,), 0.98, True),
                (ev.husler_reiss, (1.0,), 0.98, False),
            ]
        },
        (
            "Fitted over counted period, both 1-year levels",
            "The same, both 5-year levels",
            "First within 25%",
        ),
        (np.inf, np.inf, False),
        samples=100,
    ),
    Study(
        "independent_storms",
        {
            f"quantile {quantile}{', gaps' * gaps}": functools.partial(independence, quantile, gaps)
            for quantile, gaps in [(0.99, False), (0.97, False), (0.95, False), (0.97, True)]
        },
        ("frank's theta", "Interval holds 0"),
        (np.inf, False),
    ),
    Study(
        "extremal_index",
        {
            f"index {index}, {years} years, quantile {quantile}": functools.partial(
                extremal_index, index, years, quantile
            )
            for index in (0.1, 0.5, 0.8, 1)
            for years, quantile in [(10, 0.98), (50, 0.98)]
        },
        ("Estimate", "Covers", "Width"),
        (np.inf, False, np.inf),
    ),
]
