"""The other copula packages, each behind the same three calls, in our parameters."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import openturns as ot
import pyvinecopulib as pv
import rcopula
from statsmodels.distributions.copula import api as sm
from statsmodels.distributions.copula import depfunc_ev

ot.TBB.Disable()
PACKAGES = ("statsmodels", "pyvinecopulib", "openturns", "rcopula")


class Peer(NamedTuple):
    logpdf: Callable
    cdf: Callable
    rvs: Callable | None
    prepare: Callable = np.asarray  # converts points to the package's own type, off the clock


def _statsmodels(name, params):
    if name in ("gumbel", "clayton"):
        copula = {"gumbel": sm.GumbelCopula, "clayton": sm.ClaytonCopula}[name](*params)
        return Peer(copula.logpdf, copula.cdf, copula.rvs)
    forms = {
        "tawn": lambda theta, a, b: (depfunc_ev.transform_tawn, (a, b, 1 / theta)),
        "galambos": lambda theta: (depfunc_ev.transform_joe, (1, 1, 1 / theta)),
        "asym_galambos": lambda alpha, a, b: (depfunc_ev.transform_joe, (a, b, 1 / alpha)),
        "husler_reiss": lambda theta: (depfunc_ev.transform_hr, (1 / theta,)),
        "t_ev": lambda df, rho: (depfunc_ev.transform_tev, (rho, df)),
    }
    copula = sm.ExtremeValueCopula(*forms[name](*params))
    return Peer(copula.logpdf, copula.cdf, None)


def _pyvinecopulib(name, params):
    if name not in ("gumbel", "clayton", "tawn", "bb7", "bb8"):
        return None
    # Its Tawn copula takes theta last.
    ordered = np.roll(params, -1 if name == "tawn" else 0)[:, None].astype(float)
    copula = pv.Bicop(getattr(pv.BicopFamily, name), parameters=ordered)
    return Peer(lambda u: np.log(copula.pdf(u)), copula.cdf, copula.sample, np.asfortranarray)


def _openturns(name, params):
    forms = {
        "gumbel": ot.GumbelCopula,
        "clayton": ot.ClaytonCopula,
        "galambos": ot.GalambosCopula,
        "asym_galambos": lambda alpha, a, b: ot.JoeCopula(1 / alpha, a, b),
    }
    if name not in forms:
        return None
    copula = forms[name](*map(float, params))
    return Peer(copula.computeLogPDF, copula.computeCDF, copula.getSample, ot.Sample)


def _rcopula(name, params):
    def weighted(inner):
        return lambda theta, *weights: rcopula.KhoudrajiCopula(
            rcopula.IndependenceCopula(2), inner(theta), weights
        )

    copula = {
        "gumbel": rcopula.GumbelCopula,
        "clayton": rcopula.ClaytonCopula,
        "galambos": rcopula.GalambosCopula,
        "husler_reiss": rcopula.HuslerReissCopula,
        "t_ev": lambda df, rho: rcopula.TEVCopula(rho, df=df),
        "tawn": weighted(rcopula.GumbelCopula),
        "asym_galambos": weighted(rcopula.GalambosCopula),
    }[name](*params)
    return Peer(copula.logpdf, copula.cdf, copula.rvs)


def peers(name, params):
    """Give each package's version of a copula, if it has one that takes these parameters."""
    found = {}
    for package, make in zip(
        PACKAGES, (_statsmodels, _pyvinecopulib, _openturns, _rcopula), strict=True
    ):
        try:
            found[package] = make(name, params)
        except (KeyError, RuntimeError, TypeError, ValueError):  # absent, or out of its range
            continue
    return {package: peer for package, peer in found.items() if peer}


def fit_pyvinecopulib(name, u):
    copula = pv.Bicop(getattr(pv.BicopFamily, name))
    copula.fit(u)
    return np.roll(copula.parameters.ravel(), 1)
