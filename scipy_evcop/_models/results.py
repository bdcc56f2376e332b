"""The statsmodels results of a fit."""

from __future__ import annotations

import functools
import pickle
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats
from statsmodels.base.model import GenericLikelihoodModelResults, LikelihoodModelResults

from .._checks import likelihood_ratio
from .._copulas.copula import Copula
from .._copulas.joint import Joint
from .._numerics.arrays import Array, as_level, one_of, quiet
from .._numerics.random import Seed
from .._numerics.resampling import Workers
from .._storage import stored_as
from .._uncertainty import bootstrap, intervals
from .._uncertainty.fitted import FittedModel
from .._uncertainty.quantities import Parameter, Quantity
from .._warnings import warn
from .answers import Answers, Request
from .doubts import doubt_about_tail
from .storage import fit_state
from .summary import CopulaSummary


class _ArrayResults(LikelihoodModelResults):
    """statsmodels' tests on plain arrays, where a NaN variance spoils only what involves it."""

    def cov_params(
        self,
        r_matrix: Any = None,
        column: Any = None,
        scale: Any = None,
        cov_p: Any = None,
        other: Any = None,
    ) -> Any:
        cov = np.asarray(self.normalized_cov_params * (scale or 1) if cov_p is None else cov_p)
        if r_matrix is None:
            return super().cov_params(None, column, None, cov, other)
        result = super().cov_params(r_matrix, column, None, np.nan_to_num(cov), other)
        left, right = (np.asarray(m) != 0 for m in (r_matrix, r_matrix if other is None else other))
        return np.where(left @ np.isnan(cov) @ right.T, np.nan, result)


class CopulaResults(Answers, GenericLikelihoodModelResults):
    """What `CopulaModel.fit` returns.

    Attributes
    ----------
    params, bse : pandas.Series
        The free parameters and their standard errors: the copula's first, then each margin's.
        An estimate on a boundary has NaN for a standard error, and the others' assume it known.
    llf, aic, bic : float
        For the pairwise estimator, the composite log-likelihood and its information criteria.
        NaN for a singular family.
    estimator : str
        The estimator that was used.
    converged : bool
        Whether the search reached an optimum.
    """

    def __init__(self, model: Any, fit: FittedModel, use_t: bool) -> None:
        # The generic constructor needs the data, which a stored result may not have.
        LikelihoodModelResults.__init__(
            self, model, pd.Series(fit.params, fit.model.names, float), fit.cov, use_t=use_t
        )
        self._adopt(model, fit)
        self.nobs, self.df_model = fit.nobs, model.df_model
        self.df_resid = fit.nobs - model.df_model
        self.estimator, self.converged = fit.estimator, fit.converged
        self.cov_type, self.mle_retvals = fit.cov_type, {"converged": fit.converged}

    def _adopt(self, model: Any, fit: FittedModel) -> None:
        self.model, self._fit = model, fit
        self.endog, self.exog, self.cov_kwds = model.endog, None, fit.cov_kwds

    def __reduce__(self) -> tuple[Any, ...]:
        return stored_as("results", use_t=self.use_t, **fit_state(self._fit))

    def __repr__(self) -> str:
        return f"<CopulaResults: {self.copula!r} from {self.nobs} rows; see .summary()>"

    def _series(self, values: Array) -> pd.Series:
        return pd.Series(values, self.params.index, float)

    @property
    def _plain(self) -> _ArrayResults:
        plain = _ArrayResults(self.model, self._fit.params, self._fit.cov, use_t=self.use_t)
        plain.df_resid = self.df_resid
        return plain

    @property
    def llf(self) -> float:
        return self._fit.llf

    @property
    def aic(self) -> float:
        return self._fit.information_criterion(2)

    @property
    def bic(self) -> float:
        return self._fit.information_criterion(float(np.log(self.nobs)))

    @property
    def bse(self) -> pd.Series:
        return self._series(np.sqrt(np.abs(np.diag(self._fit.cov))))

    @property
    def tvalues(self) -> pd.Series:
        return self.params / self.bse

    @property
    def _reference(self) -> Any:
        return stats.t(self.df_resid) if self.use_t else stats.norm()

    @property
    def pvalues(self) -> pd.Series:
        return self._series(2 * self._reference.sf(np.abs(self.tvalues)))

    def cov_params(self, *args: Any, **kwargs: Any) -> Any:
        """Give the covariance of `params`; arguments are as in statsmodels."""
        if args or kwargs:
            return self._plain.cov_params(*args, **kwargs)
        return pd.DataFrame(self._fit.cov.copy(), self.params.index, self.params.index)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Give Wald intervals of level ``1 - alpha``; `profile_interval` respects the range."""
        reach = self._reference.isf(as_level(alpha, "alpha") / 2) * self.bse
        return pd.DataFrame({0: self.params - reach, 1: self.params + reach})

    def t_test(self, r_matrix: Any, cov_p: Any = None, use_t: bool | None = None) -> Any:
        """Test linear hypotheses one by one, as in statsmodels: ``t_test("theta = 2")``."""
        return self._plain.t_test(r_matrix, cov_p, use_t)

    def wald_test(self, r_matrix: Any, *args: Any, **kwargs: Any) -> Any:
        """Test linear hypotheses jointly, as in statsmodels."""
        return self._plain.wald_test(r_matrix, *args, **{"scalar": True} | kwargs)

    def summary(
        self,
        yname: str | None = None,
        xname: list[str] | None = None,
        title: str | None = None,
        alpha: float = 0.05,
    ) -> CopulaSummary:
        """Tabulate the fit, with notes on its covariance and on anything doubtful."""
        table = pd.concat(
            [self.params, self.bse, self.tvalues, self.pvalues, self.conf_int(alpha)], axis=1
        )
        return CopulaSummary(self._fit, table.to_numpy(), xname, yname, title, alpha, self.use_t)

    @property
    def copula(self) -> Copula:
        """The fitted copula."""
        return self._fit.copula

    @property
    def distribution(self) -> Joint:
        """The fitted joint distribution; on ranks, its margins are empirical."""
        return self._fit.distribution(None)

    def distribution_at(self, exog: ArrayLike) -> Joint:
        """Give the fitted joint distribution at one value of the covariates."""
        return self._fit.distribution(exog)

    def _leading_fit(self) -> FittedModel:
        return self._fit

    @functools.cached_property
    def _tail_doubt(self) -> str | None:
        return doubt_about_tail(self._fit)

    def _confidence(
        self, quantity: Quantity, request: Request, extrapolates: bool
    ) -> intervals.Confidence:
        _, exog, *options = request
        found = intervals.confidence(self._fit, quantity, exog, request.scores, *options)  # type: ignore[arg-type]
        if extrapolates and self._tail_doubt:
            warn(self._tail_doubt)
        if found.method == "delta" and np.isnan(np.diag(self._fit.cov)).any():
            warn(
                "some parameters have no standard error, so the interval takes them as known and "
                "is too narrow; use bootstrap()"
            )
        return found

    @quiet
    def profile_interval(
        self, name: str, alpha: float = 0.05, *, method: str = "calibrated"
    ) -> tuple[float, float]:
        """Give a parameter's profile-likelihood interval, which stays within its range.

        On ranks, or with a robust covariance, the likelihood ratio is scaled to match `bse`. In a
        short record it is also corrected by simulation, unless `method` is "plain".
        """
        fit, names = self._fit, self._fit.model.names
        fit.need_data("a profile interval")
        if name not in names:
            raise ValueError(f"name must be one of the free parameters {names}; got {name!r}")
        index = names.index(name)
        if index < len(fit.model.space.free) and "[" in name:
            raise ValueError(
                "one entry of a matrix cannot be profiled; use conf_int() or bootstrap()"
            )
        if fit.llf == np.inf:
            raise ValueError("the likelihood is unbounded, so it has no profile interval")
        quantity = Parameter(fit.model, fit.model.free[index])
        request = Request(
            as_level(alpha, "alpha"),
            None,
            one_of(method, "method", ("calibrated", "plain")),
            1,
            False,
        )
        found = self._interval(quantity, request, False, ()) if intervals.has_profile(fit) else None
        if found is None or found.method == "delta":
            raise ValueError(
                f"a profile needs a regular maximum of the likelihood, which "
                f"estimator={fit.estimator!r} does not give here; use 'mle', or bootstrap()"
            )
        return float(found.low), float(found.high)

    def compare_lr_test(
        self,
        restricted: CopulaResults,
        *,
        n_mc_samples: int = 199,
        rng: Seed = None,
        workers: Workers = 1,
        progress: bool | None = None,
    ) -> likelihood_ratio.LikelihoodRatioResult:
        """Test a nested model, fitted to the same data, against this one.

        The reference is chi-square; a half-and-half mixture of chi-squares when one identified
        parameter is on its boundary; and otherwise a parametric bootstrap, as on ranks or when
        parameters vanish under the restricted model.

        Parameters
        ----------
        restricted : CopulaResults
            The smaller model: this family with parameters fixed, or a special case of it.
        n_mc_samples, rng, workers, progress
            For the bootstrap, as in `goodness_of_fit`.

        Returns
        -------
        LikelihoodRatioResult
            statsmodels' tuple ``(statistic, pvalue, df)``, with those names and a `method`.
        """
        if not isinstance(restricted, CopulaResults):
            raise TypeError(
                f"restricted must be the result of CopulaModel.fit(); got {restricted!r:.60}"
            )
        return likelihood_ratio.compare(
            self._fit, restricted._fit, n_mc_samples, rng, workers, progress
        )

    def bootstrap(
        self,
        nrep: int = 100,
        method: str | None = None,
        disp: bool = False,
        store: bool = True,
        rng: Seed = None,
        *,
        workers: Workers = 1,
        progress: bool | None = None,
    ) -> bootstrap.BootstrapResult:
        """Refit resampled rows, with the same estimator, margins and fixed parameters.

        Rows are drawn one by one; in blocks after ``cov_type="HAC"``; and in whole groups after
        ``"cluster"``.

        Parameters
        ----------
        nrep : int
            The number of resamples.
        method, disp, store
            Accepted as in statsmodels, and without effect.
        rng, workers, progress
            As in `goodness_of_fit`.

        Returns
        -------
        BootstrapResult
            statsmodels' tuple ``(mean, std, results)``, whose ``conf_int(alpha)`` gives
            percentile intervals.
        """
        return bootstrap.run(self._fit, nrep, rng, workers, progress)

    def remove_data(self) -> None:
        """Drop the data, keeping the estimates, the summary and any parametric distribution."""
        from .model import face_of

        fit = self._fit.without_data()
        self._adopt(face_of(fit.model), fit)

    def save(self, fname: Any, remove_data: bool = False) -> None:
        """Pickle the result to a path or an open file; ``load`` and ``pickle.load`` read it."""
        pickle.dumps(self._fit.model.without_data())  # fail before touching the file or the data
        super().save(fname, remove_data)


def fit_of(result: CopulaResults) -> FittedModel:
    return result._fit
