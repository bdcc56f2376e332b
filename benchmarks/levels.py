"""How often each test rejects at the 5% level, by simulation: `make studies`."""

import report  # isort: skip

import functools

import numpy as np
from scipy import stats

import scipy_evcop as ev

SIZE = 200
RESAMPLES = 99  # a p-value of at most 0.05 is then an exact 5% test
ROUNDINGS = {"none": None, "light": (0.1, 0.1), "heavy": (0.5, 0.5), "uneven": (0.05, 0.7)}


def pvalue(seed, test, copula, steps):
    """Test a sample with Gumbel margins, rounded to multiples of `steps`."""
    data = stats.gumbel_r.ppf(copula.rvs(SIZE, seed))
    return test(data if steps is None else np.round(data / steps), rng=10**6 + seed).pvalue


def fit_of(family):
    return functools.partial(ev.goodness_of_fit, family, n_mc_samples=RESAMPLES)


MAX_STABILITY = ev.max_stability_test
EXCHANGEABILITY = functools.partial(ev.exchangeability_test, n_mc_samples=RESAMPLES)
INDEPENDENCE = functools.partial(ev.independence_test, n_mc_samples=RESAMPLES)


def rejections(settings, count):
    rows = []
    for name, test, copula in settings:
        rates = [
            np.mean(np.array(report.replicate(pvalue, count, test, copula, steps)) <= 0.05)
            for steps in ROUNDINGS.values()
        ]
        rows.append([f"`{name}`", f"`{copula!r}`", *(f"{100 * rate:.1f}" for rate in rates)])
        print(*rows[-1], flush=True)
    return report.table(["Test", "Data from", *(f"Ties: {name}" for name in ROUNDINGS)], rows)


def level():
    return rejections(
        [
            ("max_stability_test", MAX_STABILITY, ev.gumbel(2)),
            ("max_stability_test", MAX_STABILITY, ev.tawn(3, 0.5, 0.9)),
            ("exchangeability_test", EXCHANGEABILITY, ev.gumbel(1.3)),
            ("exchangeability_test", EXCHANGEABILITY, ev.galambos(2)),
            ("independence_test", INDEPENDENCE, ev.independence()),
            ("goodness_of_fit(gumbel)", fit_of(ev.gumbel), ev.gumbel(2)),
            ("goodness_of_fit(clayton)", fit_of(ev.clayton), ev.clayton(2)),
        ],
        600,
    )


def power():
    return rejections(
        [
            ("max_stability_test", MAX_STABILITY, ev.frank(5.7)),
            ("max_stability_test", MAX_STABILITY, ev.clayton(2)),
            ("exchangeability_test", EXCHANGEABILITY, ev.tawn(3, 0.5, 1)),
            ("independence_test", INDEPENDENCE, ev.gumbel(1.15)),
            ("goodness_of_fit(gumbel)", fit_of(ev.gumbel), ev.tawn(3, 0.5, 1)),
            ("goodness_of_fit(clayton)", fit_of(ev.clayton), ev.frank(5.7)),
        ],
        100,
    )


def ratio_pvalue(seed, truth, full, restricted, margins):
    data = truth.rvs(100, seed)
    large, small = (
        ev.CopulaModel(data, family, margins=margins).fit(**fixed)
        for family, fixed in (full, restricted)
    )
    result = large.compare_lr_test(small, n_mc_samples=19, rng=10**6 + seed)
    return result.pvalue, stats.chi2.sf(result.statistic, result.df), result.method


def likelihood_ratio():
    gumbel, independence = (ev.gumbel, {}), (ev.independence, {})
    settings = {
        "gumbel against independence, uniform margins": (
            600,
            ev.independence(),
            gumbel,
            independence,
            "uniform",
        ),
        "gumbel against theta = 2, uniform margins": (
            600,
            ev.gumbel(2),
            gumbel,
            (ev.gumbel, {"fix_theta": 2}),
            "uniform",
        ),
        "gumbel against theta = 2, ranks": (
            600,
            ev.gumbel(2),
            gumbel,
            (ev.gumbel, {"fix_theta": 2}),
            "ranks",
        ),
        "tawn against independence, ranks": (
            100,
            ev.independence(),
            (ev.tawn, {}),
            independence,
            "ranks",
        ),
    }
    rows = []
    for name, (count, *setting) in settings.items():
        ours, naive, methods = zip(*report.replicate(ratio_pvalue, count, *setting), strict=True)
        rows.append(
            [
                name,
                count,
                max(set(methods), key=methods.count),
                *(f"{100 * np.mean(np.array(p) <= 0.05):.1f}" for p in (ours, naive)),
            ]
        )
    return report.table(
        ["True null hypothesis", "Samples", "Reference", "Rejected, %", "By plain chi-square, %"],
        rows,
    )


if __name__ == "__main__":
    report.run(level, power, likelihood_ratio)
