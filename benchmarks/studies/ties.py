"""Coverage of likelihood fits to heavily tied data, and how average ranks fare as ties grow."""

import functools
import warnings

import numpy as np
from scipy import stats

import scipy_evcop as ev

from .cells import Study

THETA = 2.0


def dry(u, shares):
    return np.maximum(u - shares, 0)


def rounded(u, scales):
    return np.round(stats.genextreme.ppf(u, -0.1) / scales)


def covers(rng, tie, rows, dim, estimator, ties):
    data = tie(ev.gumbel(THETA, dim=dim).rvs(rows, rng=rng))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ev.CopulaWarning)
        result = ev.CopulaModel(data, ev.gumbel, ties=ties).fit(estimator=estimator)
    low, high = result.conf_int().loc["theta"]
    return bool(low <= THETA <= high), result.params["theta"]


def cell(tie, amount, rows=500, dim=2, estimator=None, ties="auto"):
    coarsen = (
        functools.partial(dry, shares=amount)
        if tie is dry
        else functools.partial(rounded, scales=amount)
    )
    return functools.partial(
        covers, tie=coarsen, rows=rows, dim=dim, estimator=estimator, ties=ties
    )


STUDIES = [
    Study(
        "tied_likelihood",
        {
            "40% zeros in one column": cell(dry, (0.4, 0)),
            "40% zeros in both": cell(dry, 0.4),
            "70% zeros in one column": cell(dry, (0.7, 0)),
            "70% zeros in both": cell(dry, 0.7),
            "70% zeros in both, 6,000 rows": cell(dry, 0.7, 6000),
            "70% zeros in three columns": cell(dry, 0.7, dim=3),
            "rounded to one GEV scale": cell(rounded, 1),
            "rounded, 100 rows": cell(rounded, 1, 100),
            "rounded, three columns, pairwise": cell(rounded, 1, 300, 3, "pairwise"),
            "12% zeros, which are averaged": cell(dry, 0.12),
            "rounded to 0.3 scales, which is averaged": cell(rounded, 0.3),
            "40% zeros, forced to be averaged": cell(dry, 0.4, ties="average"),
        },
        ("95% interval covers", "median theta, of 2"),
        (False, np.nan),
    )
]
