"""Fits in which covariates move the dependence."""

from collections.abc import Iterator

import numpy as np
from scipy import stats

import scipy_evcop as ev

from .clock import Timing, best_time


def measure() -> Iterator[Timing]:
    time = np.repeat(np.linspace(-1, 1, 100), 100)
    parts = [ev.gumbel(1 + np.exp(0.6 * t)).rvs(100, rng=i) for i, t in enumerate(time[::100])]
    data = stats.genextreme.ppf(np.vstack(parts), -0.1, time[:, None])
    for job, family, margins, varying, values in (
        ("gumbel on ranks", ev.gumbel, "ranks", "theta", data - time[:, None]),
        ("husler_reiss on ranks", ev.husler_reiss, "ranks", "theta", data - time[:, None]),
        ("gumbel and GEV locations", ev.gumbel, stats.genextreme, ["theta", "loc"], data),
    ):
        model = ev.CopulaModel(values, family, margins=margins, exog=time, varying=varying)
        yield Timing(f"10,000 rows with a trend: {job}", best_time(model.fit, 2), goal=3)
