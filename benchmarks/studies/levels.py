"""How often each test rejects at the 5% level, and how ties bear on bands and estimates."""

import warnings
from functools import partial

import numpy as np
from scipy import stats

import scipy_evcop as ev

from .cells import Study

RESAMPLES = 19  # a p-value of at most 0.05 is then an exact 5% test
SHARES = np.linspace(0, 1, 41)


def rounded(u, steps, shifts=(0,)):
    """Give Gumbel margins, rounded in units of their scale; the columns take the steps in turn."""
    steps, shifts = (np.resize(each, u.shape[1]) for each in (steps, shifts))
    return np.round(stats.gumbel_r.ppf(u) / steps + shifts)


def dry(u, shares):
    return np.maximum(u - np.resize(shares, u.shape[1]), 0)


TIES = {
    "No ties": partial(dry, shares=0),
    "Rounded to 0.1": partial(rounded, steps=0.1),
    "Rounded to 1": partial(rounded, steps=1),
    "Unevenly": partial(rounded, steps=(1, 0.7), shifts=(0, 0.4)),
    "40% zeros": partial(dry, shares=0.4),
    "70% zeros": partial(dry, shares=0.7),
    "70% in one": partial(dry, shares=(0.7, 0, 0)),
}
TESTS = {
    "max_stability_test": ev.max_stability_test,
    "exchangeability_test": partial(ev.exchangeability_test, n_mc_samples=RESAMPLES),
    "independence_test": partial(ev.independence_test, n_mc_samples=RESAMPLES),
    "goodness_of_fit(gumbel)": partial(ev.goodness_of_fit, ev.gumbel, n_mc_samples=RESAMPLES),
    "goodness_of_fit(clayton)": partial(ev.goodness_of_fit, ev.clayton, n_mc_samples=RESAMPLES),
}


def with_each_tie(measure, copula, size, rng):
    """Tie one sample in every way. A warning is part of a method's answer, and no failure."""
    u = copula.rvs(size, rng)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ev.CopulaWarning)
        return tuple(measure(tie(u), copula, rng) for tie in TIES.values())


def by_ties(name, settings, size, failure, samples):
    cells = {
        f"`{call}` on `{copula!r}`": partial(with_each_tie, measure, copula, size)
        for call, measure, copula in settings
    }
    return Study(name, cells, tuple(TIES), (failure,) * len(TIES), samples)


def rejects(test, data, _, rng):
    return test(data, rng=rng).pvalue <= 0.05


def rejections(name, settings, failure, samples):
    tests = [(call, partial(rejects, TESTS[call]), copula) for call, copula in settings]
    return by_ties(name, tests, 200, failure, samples)


def band_covers(data, copula, _):
    band = ev.chi(data, 0.93)
    return bool(band.low <= copula.chi(0.93) <= band.high)


def interval_covers(estimator, data, copula, _):
    result = ev.CopulaModel(data, ev.gumbel).fit(estimator=estimator)
    low, high = np.ravel(result.conf_int())
    return bool(low <= copula.params["theta"] <= high)


def pickands_error(data, copula, _):
    return np.abs(ev.estimate_pickands(data, SHARES) - copula.pickands(SHARES)).max()


def archimax_errors(tie, copula, rng):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit = ev.empirical_archimax(tie(copula.rvs(2000, rng)))
    return (
        abs(fit.archimedean.params["theta"] / copula.archimedean.params["theta"] - 1),
        np.abs(fit.tail.pickands(SHARES) - copula.tail.pickands(SHARES)).max(),
        bool(caught),
    )


def ratio_rejects(truth, full, restricted, margins, rng):
    data = truth.rvs(100, rng)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ev.CopulaWarning)
        large, small = (
            ev.CopulaModel(data, family, margins=margins).fit(**fixed)
            for family, fixed in (full, restricted)
        )
        result = large.compare_lr_test(small, n_mc_samples=19, rng=rng)
    return result.pvalue <= 0.05, stats.chi2.sf(result.statistic, result.df) <= 0.05


TAWN, LOPSIDED = ev.tawn(3, 0.5, 0.9), ev.tawn(3, 0.5, 1)
GUMBEL, AT_TWO, NONE = (ev.gumbel, {}), (ev.gumbel, {"fix_theta": 2}), (ev.independence, {})
RATIOS = {
    "gumbel against independence, uniform margins": (ev.independence(), GUMBEL, NONE, "uniform"),
    "gumbel against theta = 2, uniform margins": (ev.gumbel(2), GUMBEL, AT_TWO, "uniform"),
    "gumbel against theta = 2, ranks": (ev.gumbel(2), GUMBEL, AT_TWO, "ranks"),
    "tawn against independence, ranks": (ev.independence(), (ev.tawn, {}), NONE, "ranks"),
}
TRUE_NULLS = [
    ("max_stability_test", ev.gumbel(2)),
    ("max_stability_test", TAWN),
    ("max_stability_test", ev.gumbel(2, dim=3)),
    ("exchangeability_test", ev.gumbel(1.3)),
    ("exchangeability_test", ev.galambos(2)),
    ("independence_test", ev.independence()),
    ("goodness_of_fit(gumbel)", ev.gumbel(2)),
    ("goodness_of_fit(clayton)", ev.clayton(2)),
]
FALSE_NULLS = [
    ("max_stability_test", ev.frank(5.7)),
    ("max_stability_test", ev.clayton(2)),
    ("max_stability_test", ev.frank(5.7, dim=3)),
    ("exchangeability_test", LOPSIDED),
    ("independence_test", ev.gumbel(1.15)),
]
COVERAGES = [
    *(("chi", band_covers, copula) for copula in (ev.gumbel(2), TAWN, ev.frank(5.7))),
    *((e, partial(interval_covers, e), ev.gumbel(2)) for e in ("itau", "irho", "distance")),
]
STUDIES = [
    rejections("level", TRUE_NULLS[:-2], True, 400),
    rejections("level_of_fit", TRUE_NULLS[-2:], True, 200),
    rejections("power", FALSE_NULLS, False, 100),
    by_ties("tied_coverage", COVERAGES, 1000, False, 400),
    by_ties(
        "tied_pickands",
        [("estimate_pickands", pickands_error, copula) for copula in (ev.gumbel(2), TAWN)],
        2000,
        np.inf,
        100,
    ),
    Study(
        "empirical_archimax",
        {
            name: partial(archimax_errors, TIES[name], ev.archimax(ev.clayton(2), TAWN))
            for name in ("No ties", "Rounded to 1", "40% zeros", "70% zeros")
        },
        ("Relative error of theta", "Largest error of A", "Warned"),
        (np.inf, np.inf, True),
        100,
    ),
    Study(
        "likelihood_ratio",
        {name: partial(ratio_rejects, *setting) for name, setting in RATIOS.items()},
        ("Rejected", "By plain chi-square"),
        (True, True),
        100,
    ),
]
