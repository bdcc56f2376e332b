"""Coverage of slopes and of answers under a trend, and the level of the test against none."""

import functools
import warnings

import numpy as np
import pandas as pd
from scipy import special, stats

import scipy_evcop as ev

from .cells import Study

SLOPES = {"loc": 1.0, "scale": 0.3, "c": 0.1, "theta": 0.6, "rate": 0.5}


def uniforms(rng, theta):
    """Draw a Gumbel copula with its own theta in each row, by Kanter's positive stable law."""
    alpha, angle = 1 / theta, rng.uniform(0, np.pi, theta.size)
    frailty = np.sin(alpha * angle) / np.sin(angle) ** theta
    frailty *= (np.sin((1 - alpha) * angle) / rng.exponential(size=theta.size)) ** (theta - 1)
    return np.exp(-((rng.exponential(size=(2, theta.size)) / frailty) ** alpha)).T


def record(rng, rows, name, slope, kind):
    """Give data with a trend in one parameter, the time, and the model's other arguments."""
    time = np.linspace(-1, 1, rows)
    move = {key: slope * time[:, None] * (key == name) for key in SLOPES}
    u = uniforms(rng, 1 + np.exp(move["theta"][:, 0]))
    if kind == "threshold":
        rate = special.expit(-2 + move["rate"])
        excess = stats.genpareto.isf(np.minimum((1 - u) / rate, 1), 0.1 + move["c"])
        data = np.where(1 - u < rate, np.exp(move["scale"]) * excess, u - 1)
        return data, time, {"margins": stats.genpareto, "threshold": 0}
    data = stats.genextreme.ppf(u, move["c"] - 0.1, move["loc"], np.exp(move["scale"]))
    return data, time, {"margins": stats.genextreme if kind == "GEV" else "ranks"}


def fit(data, **arguments):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ev.CopulaWarning)
        return ev.CopulaModel(data, ev.gumbel, **arguments).fit()


def covers(rng, name, kind, rows):
    data, time, arguments = record(rng, rows, name, SLOPES[name], kind)
    varying = [] if name == "rate" else [name]
    result = fit(data, exog=pd.Series(time, name="t"), varying=varying, **arguments)
    low, high = result.conf_int().loc["theta_t" if name == "theta" else f"x0.{name}_t"]
    return (bool(low <= SLOPES[name] <= high),)


def rejects(rng, name, kind, rows):
    data, time, arguments = record(rng, rows, name, 0.0, kind)
    full = fit(data, exog=time, varying=[] if name == "rate" else [name], **arguments)
    # With 19 resamples, only a statistic beyond them all is significant at 5%.
    test = full.compare_lr_test(fit(data, **arguments), n_mc_samples=19, rng=rng, progress=False)
    return (bool(test.pvalue <= 0.05),)


def storm_trial(rng):
    """Storms come on separate days, more often as time goes on, with unchanging sizes."""
    days = pd.date_range("2000", periods=7305)
    time = pd.Series(np.linspace(-1, 1, days.size), days, name="t")
    count = rng.poisson(0.05 * np.exp(SLOPES["rate"] * time))
    stormy = (count > 0) & (np.arange(days.size) % 3 == 0)
    values = -5 - rng.random((days.size, 2))
    u = uniforms(rng, np.full(stormy.sum(), 2.0))
    values[stormy] = np.c_[stats.expon.ppf(u[:, 0]), stats.gumbel_r.ppf(u[:, 1])]
    storms = ev.peaks(pd.DataFrame(values, days), [0, 0], run="1D", on=0)
    result = fit(storms, margins=[stats.expon, stats.gumbel_r], exog=time, varying=[])
    truth = ev.joint(ev.gumbel(2), [stats.expon(), stats.gumbel_r()])
    rate = -np.expm1(-0.05 * np.exp(SLOPES["rate"])) * 365.25 / 3
    _, low, high = result.return_period([1, 1], exog=1, method="delta")
    return (bool(low <= truth.return_period([1, 1], rate=rate) <= high),)


def cells(trial, cases):
    return {
        f"{name}, {kind}, {rows} rows": functools.partial(trial, name=name, kind=kind, rows=rows)
        for name, kind, rows in cases
    }


FITTED = [(name, "GEV", 200) for name in ("loc", "scale", "c", "theta")]
FITTED += [("rate", "threshold", 1000), ("scale", "threshold", 1000)]
RANKED = [("theta", "ranks", 200)]
REJECTS = ("5% test rejects a true absence of trend",)
STUDIES = [
    Study(
        "trend_coverage",
        cells(covers, FITTED + RANKED) | {"a return period, as storms grow frequent": storm_trial},
        ("95% interval covers",),
        (False,),
        pooled=True,
    ),
    Study("trend_level", cells(rejects, FITTED[:-1]), REJECTS, (True,), pooled=True),
    Study("trend_level_on_ranks", cells(rejects, RANKED), REJECTS, (True,)),
]
