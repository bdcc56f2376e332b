"""The Gaussian and Student copulas, beside the fastest other package."""

import functools
import importlib
from collections.abc import Iterator

import numpy as np

import scipy_evcop as ev

from .clock import Timing, best_time

SIZE = 100_000
RHO = 0.6


def _statsmodels(api, df):
    copula = api.GaussianCopula(RHO) if df is None else api.StudentTCopula(RHO, df)
    return copula.logpdf, copula.rvs, np.asarray


def _pyvinecopulib(pv, df):
    family = pv.BicopFamily.gaussian if df is None else pv.BicopFamily.student
    copula = pv.Bicop(family, parameters=np.array([[RHO]] if df is None else [[RHO], [df]]))
    return (lambda u: np.log(copula.pdf(u))), copula.sample, np.asfortranarray


def _openturns(ot, df):
    ot.TBB.Disable()
    matrix = ot.CorrelationMatrix([[1, RHO], [RHO, 1]])
    copula = ot.NormalCopula(matrix) if df is None else ot.StudentCopula(df, matrix)
    return copula.computeLogPDF, copula.getSample, ot.Sample


def _rcopula(rcopula, df):
    copula = rcopula.GaussianCopula(RHO) if df is None else rcopula.StudentCopula(RHO, df=df)
    return copula.logpdf, copula.rvs, np.asarray


# Each gives logpdf, rvs, and the conversion of points to its own type, which is off the clock.
PEERS = {
    "statsmodels.distributions.copula.api": _statsmodels,
    "pyvinecopulib": _pyvinecopulib,
    "openturns": _openturns,
    "rcopula": _rcopula,
}


def _peer_times(df, u, expected):
    for module, make in PEERS.items():
        name = module.split(".")[0]
        try:
            logpdf, rvs, prepare = make(importlib.import_module(module), df)
        except ImportError:
            print(f"{name} is not installed, so it is skipped")
            continue
        np.testing.assert_allclose(np.ravel(logpdf(prepare(u[:100]))), expected, atol=1e-6)
        jobs = functools.partial(logpdf, prepare(u)), functools.partial(rvs, SIZE)
        yield name, [best_time(job, 3) for job in jobs]


def measure() -> Iterator[Timing]:
    for df in (None, 4.0, 6.5):  # some packages have a shortcut for whole degrees of freedom
        copula = ev.gaussian(RHO) if df is None else ev.student_t(df, RHO)
        u = copula.rvs(SIZE, 0)
        peers = dict(_peer_times(df, u, copula.logpdf(u[:100])))
        for i, (method, argument) in enumerate([("logpdf", u), ("rvs", SIZE)]):
            job = f"{copula!r}.{method}, {SIZE:,} points"
            seconds = best_time(functools.partial(getattr(copula, method), argument))
            if peers:
                fastest, name = min((times[i], name) for name, times in peers.items())
                yield Timing(job, seconds, name, fastest, goal=1)
            else:
                yield Timing(job, seconds)
        yield Timing(
            f"{copula!r}.logsf, {SIZE:,} points", best_time(functools.partial(copula.logsf, u), 2)
        )
