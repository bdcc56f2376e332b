"""One stored object of each kind. `python tests/stored.py` adds the files that are missing.

A file is never rewritten: it stands for what a user saved with that format version.
"""

import pickle
from pathlib import Path

import formulas
import numpy as np
from scipy import stats

import scipy_evcop as ev
from scipy_evcop._storage import FORMAT_VERSION

FOLDER = Path(__file__).parent / "stored_files"


def fox_model(**options):
    return ev.CopulaModel(ev.datasets.fox_river(), ev.gumbel, **options)


def stripped(result):
    result.remove_data()
    return result


def wind_tails():
    wind = ev.datasets.nyc_wind()
    return ev.CopulaModel(wind, ev.gumbel, margins=stats.genpareto, threshold=[19] * 3).fit()


def gappy_fit():
    fox = ev.datasets.fox_river()
    data = fox.clip(upper=[6, 99], axis=1).mask(fox < 1.5)
    options = {"censored": fox > [6, 99], "missing": "use", "margins": stats.gumbel_r}
    return ev.CopulaModel(data, ev.gumbel, **options).fit()


def varying_fit():
    return fox_model(margins=stats.gumbel_r, exog=np.arange(33), varying=["theta", "scale"]).fit()


def storm_fit(**options):
    storms = ev.peaks(ev.datasets.irish_wind()[["DUB", "SHA"]], 21, run="3D", **options)
    return ev.CopulaModel(storms, ev.gumbel, margins=stats.genpareto).fit()


EXAMPLES = {
    "extreme_value": lambda: ev.tawn(2, 0.7, 1),
    "singular": lambda: ev.marshall_olkin(1, 2, 3),
    "archimedean": lambda: ev.frank(3, dim=3, seed=1),
    "named_archimax": lambda: ev.bb4(1, 2),
    "matrix": lambda: ev.multivariate_t_ev(3, [[1, 0.5, 0.2], [0.5, 1, 0.3], [0.2, 0.3, 1]]),
    "spatial": lambda: ev.extremal_t({"a": (0, 0), "b": (3, 1), "c": (1, 4)}, anisotropy=True)(
        3, 9, 1.2, 2, 0.5
    ),
    "archimax": lambda: ev.archimax(ev.frank(0.8), ev.asym_galambos(0.35, 0.65, 0.3)),
    "from_families": lambda: ev.archimax(ev.joe, ev.mixed).reflect([0])(2, 0.5),
    "khoudraji": lambda: ev.khoudraji(ev.galambos(2, dim=3), [0.5, 0.9, 1]).reflect(),
    "khoudraji_family": lambda: ev.khoudraji(ev.gumbel, dim=3)(2, 0.5, 0.9, 1),
    "compound": lambda: ev.archimax(ev.bb7(1.5, 1), ev.mixed(0.5)),
    "swapped": lambda: ev.bilogistic(0.3, 0.7).marginal([1, 0]),
    "custom": lambda: ev.from_pickands(formulas.logistic, {"theta": (1, np.inf)})(2),
    "empirical": lambda: ev.empirical_ev(ev.datasets.fox_river()),
    "smooth_empirical": lambda: ev.empirical_ev(ev.datasets.fox_river(), smooth=True),
    "empirical_archimax": lambda: ev.empirical_archimax(ev.datasets.fox_river()),
    "joint": lambda: ev.joint(ev.gumbel(2), [stats.norm(0.5, 2), stats.gamma(2)]),
    "labelled_joint": lambda: ev.joint(
        ev.clayton(2),
        {"flow": abs(stats.Normal(mu=0.5, sigma=2)), "rain": stats.gamma(2)},
        rate=12,
        tail="lower",
    ),
    "conditional": lambda: ev.gumbel(2, dim=3).conditional(above={0: 0.9}),
    "rank_result": lambda: fox_model().fit(),
    "trend_result": lambda: fox_model(margins=stats.genextreme, exog=np.arange(33)).fit(fix_c=0),
    "stripped_result": lambda: stripped(wind_tails()),
    "dated_result": wind_tails,
    "cluster_result": lambda: fox_model(threshold=[3, 10]).fit(
        cov_type="cluster", cov_kwds={"groups": np.arange(33) % 5}, use_t=True
    ),
    "censored_result": gappy_fit,
    "matrix_result": lambda: ev.CopulaModel(
        ev.datasets.nyc_wind()[:60].to_numpy(), ev.multivariate_husler_reiss
    ).fit(),
    "lower_tail_result": lambda: ev.CopulaModel(
        ev.datasets.fox_river(), ev.gumbel, margins=stats.norm, tail="lower"
    ).fit(),
    "varying_result": varying_fit,
    "stripped_varying_result": lambda: stripped(varying_fit()),
    "storm_result": storm_fit,
    "driven_result": lambda: storm_fit(on="DUB"),
    "stripped_storm_result": lambda: stripped(storm_fit()),
    "ensemble_result": lambda: ev.CopulaEnsemble(
        ev.datasets.fox_river(), [ev.gumbel, ev.gaussian, ev.cuadras_auge], margins=stats.gumbel_r
    ).fit(),
    "events": lambda: ev.peaks(ev.datasets.nyc_wind(), 25, run="1D"),
}


def fingerprint(thing):
    if isinstance(thing, ev.Events):
        return [thing.rate, thing.years, *thing.threshold.tolist(), *thing.data.sum().tolist()]
    if hasattr(thing, "results"):
        period = thing.return_period([6, 20], method="delta")
        return [float(v) for v in (*thing.weights, *period, "Dropped" in str(thing.summary()))]
    if not hasattr(thing, "bse"):
        point = [0.3, 0.8, 0.6][: thing.dim]
        return [float(thing.cdf(point)), float(thing.pdf(point))]
    exog = 10 if any(name.endswith("_x0") for name in thing.params.index) else None
    events = "No. Events" in str(thing.summary())
    levels = {"berlin": [6, 20], "DUB": [25, 25]}.get(thing.model.endog_names[0], [25, 25, 25])
    if "Lower tail" in str(thing.summary()):
        levels = [2, 6]
    period = thing.return_period(levels, exog=exog, rate=None if events else 1, method="delta")
    return [
        float(v)
        for v in (*thing.params, *thing.bse, thing.aic, *period, "theta" in str(thing.summary()))
    ]


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for name, make in EXAMPLES.items():
        path = FOLDER / f"v{FORMAT_VERSION}-{name}.pickle"
        if not path.exists():
            path.write_bytes(pickle.dumps((make(), fingerprint(make())), protocol=4))
