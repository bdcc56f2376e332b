"""The default ensemble and one return period, on 40 years of days."""

import functools
from collections.abc import Iterator

import numpy as np
from scipy import stats

import scipy_evcop as ev

from .clock import Timing, best_time

MARGIN = stats.genpareto(0.1)


def fit_and_answer(data: np.ndarray) -> None:
    threshold = np.quantile(data, 0.95, axis=0)
    result = ev.CopulaEnsemble(data, margins=stats.genpareto, threshold=threshold).fit()
    result.return_period([MARGIN.isf(1 / 3652.5)] * 2, rate=365.25)


def measure() -> Iterator[Timing]:
    for copula in (ev.gumbel(1.5), ev.gaussian(0.6), ev.independence()):
        data = MARGIN.ppf(copula.rvs(14_600, random_state=0))
        seconds = best_time(functools.partial(fit_and_answer, data), 2)
        yield Timing(f"Ensemble and a return period, 14,600 rows of {copula!r}", seconds, goal=4)
