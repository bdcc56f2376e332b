"""How often 95% intervals cover the truth, by simulation: `make studies`."""

import report  # isort: skip

import numpy as np
from scipy import stats

import scipy_evcop as ev


def covers(interval, truth):
    """Give 1 or 0 for each parameter, and NaN where a boundary left no interval."""
    low, high = np.asarray(interval, float).T
    return np.where(np.isnan(low), np.nan, (low <= truth) & (truth <= high))


def percent(outcomes):
    return ", ".join(f"{share:.1f}" for share in 100 * np.atleast_1d(np.nanmean(outcomes, axis=0)))


def rank_fit(seed, copula, family, estimator=None, resamples=0):
    result = ev.CopulaModel(copula.rvs(300, seed), family).fit(estimator=estimator)
    truth = np.array(list(copula.params.values()))
    if not resamples:
        return covers(result.conf_int(), truth)
    resampled = result.bootstrap(resamples, rng=seed)
    return [covers(resampled.conf_int(bias_corrected=shift), truth) for shift in (False, True)]


def one_parameter():
    rows = []
    for family in (
        ev.gumbel,
        ev.galambos,
        ev.husler_reiss,
        ev.mixed,
        ev.cuadras_auge,
        ev.clayton,
        ev.frank,
        ev.joe,
    ):
        taus = (0.3,) if family is ev.mixed else (0.3, 0.5, 0.8, 0.9, 0.95)
        cells = [
            percent(report.replicate(rank_fit, 1000, family.from_tau(tau), family)) for tau in taus
        ]
        rows.append([family.name, *cells, *[""] * (5 - len(cells))])
    for estimator in ("itau", "irho", "distance"):
        cells = [
            percent(report.replicate(rank_fit, 500, ev.gumbel.from_tau(tau), ev.gumbel, estimator))
            for tau in (0.3, 0.5, 0.8, 0.9, 0.95)
        ]
        rows.append([f"gumbel, `{estimator}`", *cells])
    return report.table(["Coverage, %", "tau 0.3", "0.5", "0.8", "0.9", "0.95"], rows)


def several_parameters():
    rows = []
    for family, params in (
        (ev.t_ev, (4, 0.7)), (ev.tawn, (3, 0.5, 0.8)), (ev.asym_galambos, (1.5, 0.6, 0.9)),
        (ev.bilogistic, (0.3, 0.6)), (ev.coles_tawn, (1, 3)), (ev.bb1, (1, 1.5)),
        (ev.marshall_olkin, (0.2, 0.3, 0.5)),
    ):  # fmt: skip
        outcomes = np.array(report.replicate(rank_fit, 300, family(*params), family))
        rows.append(
            [
                f"`{family(*params)!r}`",
                percent(outcomes),
                f"{100 * np.isnan(outcomes).any(axis=1).mean():.0f}",
            ]
        )
    return report.table(["Copula", "Coverage of each parameter, %", "On a boundary, %"], rows)


def by_bootstrap():
    rows = []
    for family, params, count, resamples in (
        (ev.gumbel, (2,), 200, 199), (ev.gumbel, (20,), 200, 399), (ev.t_ev, (4, 0.7), 40, 99),
        (ev.tawn, (3, 0.5, 0.8), 40, 99),
    ):  # fmt: skip
        outcomes = np.array(
            report.replicate(rank_fit, count, family(*params), family, None, resamples)
        )
        rows.append(
            [
                f"`{family(*params)!r}`",
                count,
                resamples,
                percent(outcomes[:, 0]),
                percent(outcomes[:, 1]),
            ]
        )
    return report.table(
        ["Copula", "Samples", "Resamples", "Percentile, %", "Bias-corrected, %"], rows
    )


FLOODS = ev.joint(ev.gumbel(2), [stats.genextreme(-0.1, 1000, 300), stats.genextreme(0.1, 3, 1)])
CLAIMS = ev.joint(ev.gumbel(1.5), stats.genpareto(0.3))


def model_fit(seed, truth, size, level, options, estimator):
    result = ev.CopulaModel(truth.rvs(size, seed), ev.gumbel, **options).fit(estimator=estimator)
    x = [margin.ppf(level) for margin in truth.margins]
    period = result.return_period(x)
    return covers(
        [result.conf_int().iloc[0], period[1:]],
        np.array([truth.copula.params["theta"], truth.return_period(x)]),
    )


def with_margins():
    gev, tails = {"margins": stats.genextreme}, {"threshold": [CLAIMS.margins[0].ppf(0.9)] * 2}
    settings = {
        "GEV, 35 rows": (FLOODS, 35, 0.98, gev, "mle"),
        "GEV, 100 rows": (FLOODS, 100, 0.98, gev, "mle"),
        "GEV, 100 rows, `ifm`": (FLOODS, 100, 0.98, gev, "ifm"),
        "Pareto tails, 200 of 2,000 rows": (
            CLAIMS,
            2000,
            0.998,
            tails | {"margins": stats.genpareto},
            "mle",
        ),
        "ranks over a threshold, 200 of 2,000 rows": (CLAIMS, 2000, 0.98, tails, "mle"),
    }
    rows = [
        [name, f"{setting[2]:g}", *percent(report.replicate(model_fit, 400, *setting)).split(", ")]
        for name, setting in settings.items()
    ]
    return report.table(["Model", "Marginal quantile", "theta, %", "Return period, %"], rows)


LEVELS = np.array([0.02, 0.03, 0.05, 0.1, 0.15, 0.2, 0.3, 0.5])


def band(seed, copula, tail):
    sample, u = copula.rvs(1000, seed), 1 - LEVELS if tail == "upper" else LEVELS
    found = [
        (function(sample, u, tail), getattr(copula, function.__name__)(u, tail))
        for function in (ev.chi, ev.chibar)
    ]
    return [covers(np.column_stack([result.low, result.high]), truth) for result, truth in found]


def bands():
    rows = []
    for copula in (
        ev.independence(),
        ev.frank(5.7),
        ev.gumbel(2),
        ev.gumbel(5),
        ev.clayton(2),
        ev.tawn(4, 0.4, 0.9),
        ev.frank(-3),
    ):
        for tail in ("upper", "lower"):
            corner = (
                copula.sf(1 - LEVELS[:, None] * [1, 1])
                if tail == "upper"
                else copula.cdf(LEVELS[:, None] * [1, 1])
            )
            shares = (
                100 * np.mean(report.replicate(band, 2000, copula, tail), axis=0)[:, corner >= 0.02]
            )
            rows.append(
                [
                    f"`{copula!r}`",
                    tail,
                    shares.shape[1],
                    *(f"{row.min():.1f} to {row.max():.1f}" for row in shares),
                ]
            )
    return report.table(["Copula", "Tail", "Levels", "chi, %", "chibar, %"], rows)


if __name__ == "__main__":
    report.run(one_parameter, several_parameters, by_bootstrap, with_margins, bands)
