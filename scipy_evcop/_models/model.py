"""The statsmodels model."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from statsmodels.base.model import GenericLikelihoodModel

from .._families.family import Family
from .._fitting.estimators import no_likelihood
from .._numerics.arrays import Array, as_floats, quiet
from .._storage import public, stored_as
from .._uncertainty.covariance import read_cov_type
from .._warnings import warn
from .fitted import Fit, run_fit
from .options import read_setup
from .problem import Layout, Problem
from .results import CopulaResults
from .setup import Setup

_OPTIMISERS = ("newton", "nm", "bfgs", "lbfgs", "powell", "cg", "ncg", "basinhopping", "minimize")


_OPTIMISER_OPTIONS = {
    "callback",
    "fargs",
    "ftol",
    "gtol",
    "maxfun",
    "retall",
    "skip_hessian",
    "tol",
    "xtol",
}


@public
class CopulaModel(GenericLikelihoodModel):
    """A copula, with or without parametric margins, to be fitted with standard errors.

    Parameters
    ----------
    data : array_like or DataFrame, shape (n, d)
        A row for each observation, in any units. Column names reach summaries and plots.
    family : Family
        The copula family, such as ``gumbel``.
    margins : {"ranks", "uniform"}, scipy family, or one for each column
        "ranks" makes no assumption about the margins, and "uniform" takes the data as it is.
        A scipy family such as ``stats.genextreme`` is fitted; a frozen one is held fixed.
    exog : array_like, shape (n, k), optional
        Covariates that shift each margin's location, with no constant column.
    threshold : array_like, shape (d,), optional
        Values at or below it are censored. Above it the margins are generalised Pareto with
        ``margins=stats.genpareto``, and empirical with "ranks".
    censored : array_like of bool, shape (n, d), optional
        True where the real value is at least the one recorded.
    missing : {"raise", "drop", "use"}
        What to do with rows that lack a value; "use" keeps their other values.

    Examples
    --------
    >>> import scipy_evcop as ev
    >>> result = ev.CopulaModel(ev.datasets.fox_river(), ev.gumbel).fit()
    >>> print(f"{result.params['theta']:.2f} +/- {result.bse['theta']:.2f}")
    2.15 +/- 0.40
    """

    def __init__(
        self,
        data: Any,
        family: Family,
        *,
        margins: Any = "ranks",
        exog: Any = None,
        threshold: Any = None,
        censored: Any = None,
        missing: str = "raise",
    ) -> None:
        self._attach(read_setup(data, family, margins, exog, threshold, censored, missing), {})

    @classmethod
    def _bound(cls, setup: Setup, fixed: Mapping[str, Any]) -> CopulaModel:
        """Make a model whose parameters are the ones left free."""
        model = cls.__new__(cls)
        model._attach(setup, fixed)
        return model

    @quiet
    def _attach(self, setup: Setup, fixed: Mapping[str, Any]) -> None:
        self._layout = Problem(setup, fixed) if setup.nobs else Layout(setup, fixed)
        super().__init__(setup.table.values if setup.nobs else np.zeros((1, setup.dim)))
        if not setup.nobs:
            self.endog = self.data.endog = self.data.orig_endog = None
        self.family = setup.family
        self.data.xnames = list(self._layout.names)
        self.data.ynames = setup.table.names
        self.nparams = len(self._layout.names)
        self.df_model = self._layout.degrees_of_freedom
        self.df_resid = setup.nobs - self.df_model

    def __reduce__(self) -> tuple[Any, ...]:
        return stored_as("model", setup=self._layout.setup.state(), fixed=self._layout.fixed)

    @property
    def _problem(self) -> Problem:
        if not isinstance(self._layout, Problem):
            raise ValueError(
                "this needs the data, which remove_data() has dropped; build the model again"
            )
        return self._layout

    def _scalars(self, params: Any, name: str) -> Array:
        names = self._layout.names
        by_name = hasattr(params, "keys") and set(params.keys()) == set(names)
        values = as_floats([params[key] for key in names] if by_name else params, name).ravel()
        if values.size != len(names):
            raise ValueError(
                f"{name} must hold the {len(names)} free parameters {names}; got {values.size} "
                "values"
            )
        return self._problem.complete(values)

    @quiet
    def loglikeobs(self, params: Any) -> Array:
        """Give each row's log-likelihood at the free parameters; -inf if they are out of range."""
        problem, scalars = self._problem, self._scalars(params, "params")
        if problem.space.typical_law.is_singular:
            raise ValueError(no_likelihood(self.family.name, "fit() uses estimator='distance'"))
        try:
            problem.space.spec.check(problem.space.unflatten(scalars))
        except ValueError:
            return np.full(problem.setup.nobs, -np.inf)
        return problem.rows(problem.locate(scalars))

    @quiet
    def fit(
        self,
        start_params: Any = None,
        method: str | None = None,
        maxiter: int | None = None,
        full_output: bool = True,
        disp: bool = False,
        *,
        estimator: str | None = None,
        cov_type: str = "nonrobust",
        cov_kwds: Mapping[str, Any] | None = None,
        use_t: bool | None = None,
        **fixed: Any,
    ) -> CopulaResults:
        """Estimate the parameters and their covariance.

        Parameters
        ----------
        start_params : array_like, optional
            Values of the free parameters to start from, beside the usual ones.
        method, maxiter, full_output
            Accepted as in statsmodels, and without effect: its optimisers ignore bounds, so
            every fit uses the same bounded search.
        disp : bool
            Whether to print a line on convergence.
        estimator : {"mle", "ifm", "itau", "irho", "distance", "pairwise"}, optional
            As `method` in `Family.fit`, with the same default. "ifm" fits the margins first
            and the copula second, as do all but "mle".
        cov_type : {"nonrobust", "HC0", "HC1", "HC2", "HC3", "HAC", "cluster"}
            Every kind allows for ranking and for estimation in stages. The HC kinds allow for
            a wrong model too, and "HAC" and "cluster" for dependence between rows.
        cov_kwds : dict, optional
            ``{"maxlags": ...}`` for "HAC", and ``{"groups": ...}`` for "cluster".
        use_t : bool, optional
            Whether intervals and tests use Student's distribution.
        **fixed
            Parameters to hold: ``fix_theta=2``; a margin's as ``fix_berlin_c=0`` or
            ``**{"fix_berlin.c": 0}``; that of every margin as ``fix_loc=0``.

        Returns
        -------
        CopulaResults

        Warns
        -----
        CopulaWarning
            If an estimate is on a boundary or not identified, a likelihood is unbounded, or the
            search fails.
        """
        if method is not None and str(method).lower() not in _OPTIMISERS:
            raise ValueError(
                f"method names a statsmodels optimiser, and {method!r} is none; to choose the "
                "estimator, use estimator="
            )
        setup = self._problem.setup
        held = self._layout.read_fixed(
            {k: v for k, v in fixed.items() if k not in _OPTIMISER_OPTIONS}
        )
        model = self._bound(setup, self._layout.fixed | held) if held else self
        kind, keywords = read_cov_type(cov_type, cov_kwds, setup)
        guess = None if start_params is None else model._scalars(start_params, "start_params")
        if guess is not None:
            model._layout.space.spec.check(model._layout.space.unflatten(guess))
        fit = run_fit(model._problem, estimator, guess, kind, keywords)
        if disp:
            print(
                f"{'Converged' if fit.converged else 'Did not converge'}; log-likelihood "
                f"{fit.llf:.6g}"
            )
        for note in fit.notes:
            warn(note)
        return CopulaResults(model, fit, bool(use_t))


def read_model(setup: dict[str, Any], fixed: dict[str, Any]) -> CopulaModel:
    return CopulaModel._bound(Setup.from_state(**setup), fixed)


def read_results(use_t: bool, setup: dict[str, Any], **state: Any) -> CopulaResults:
    fit = Fit(setup=Setup.from_state(**setup), **state)
    return CopulaResults(CopulaModel._bound(fit.setup, fit.fixed), fit, use_t)
