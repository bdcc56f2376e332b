"""Joint return periods when the kind of tail is unknown: an ensemble beside a single family."""

import functools
import warnings

import numpy as np
from scipy import stats

import scipy_evcop as ev

from .cells import Study

DAYS, RATE = 14_600, 365.25
CHANCE = 1 / (10 * RATE)  # of each column's 10-year level
MARGIN = stats.genpareto(0.1)

# Each truth is a mixture: its copulas, with their shares.
IN_THE_LIST = {
    "gumbel(1.5)": [(ev.gumbel(1.5), 1)],
    "gumbel(1.1), weak": [(ev.gumbel(1.1), 1)],
    "gaussian(0.6)": [(ev.gaussian(0.6), 1)],
    "student_t(10, 0.6)": [(ev.student_t(10, 0.6), 1)],
    "independence": [(ev.independence(), 1)],
}
OUTSIDE_IT = {
    "joe(2)": [(ev.joe(2), 1)],
    "asym_galambos(1.5, 0.4, 0.9)": [(ev.asym_galambos(1.5, 0.4, 0.9), 1)],
    "gumbel(2) and gaussian(0.3), half each": [(ev.gumbel(2), 0.5), (ev.gaussian(0.3), 0.5)],
    "husler_reiss(1.3).reflect()": [(ev.husler_reiss(1.3).reflect(), 1)],
    "clayton(2)": [(ev.clayton(2), 1)],
}


def draw(truth, rng):
    copulas, shares = zip(*truth, strict=True)
    counts = rng.multinomial(DAYS, shares)
    parts = [copula.rvs(n, random_state=rng) for copula, n in zip(copulas, counts, strict=True)]
    return MARGIN.ppf(rng.permutation(np.vstack(parts)))


def true_period(truth):
    return 1 / (RATE * sum(share * copula.sf([1 - CHANCE] * 2) for copula, share in truth))


def trial(truth, rng):
    data, period = draw(truth, rng), true_period(truth)
    options = {"margins": stats.genpareto, "threshold": np.quantile(data, 0.95, axis=0)}
    levels = [MARGIN.isf(CHANCE)] * 2
    result = ev.CopulaEnsemble(data, **options).fit()
    answers = [result.return_period(levels, rate=RATE)]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        answers.append(result.results["gumbel"].return_period(levels, rate=RATE))
    figures = [
        figure
        for _, low, high in answers
        for figure in (bool(low <= period <= high), bool(period < low), high / low)
    ]
    return (period, *figures, any("CopulaEnsemble" in str(w.message) for w in caught))


STUDIES = [
    Study(
        "ensemble",
        {
            name: functools.partial(trial, truth)
            for name, truth in (IN_THE_LIST | OUTSIDE_IT).items()
        },
        (
            "True period",
            "Ensemble covers",
            "Unsafe miss",
            "High over low",
            "Gumbel covers",
            "Its unsafe miss",
            "Its high over low",
            "It warns",
        ),
        (np.nan, False, True, np.inf, False, True, np.inf, False),
        samples=200,
        pooled=True,
    )
]
