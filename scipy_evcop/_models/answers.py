"""The questions that a fit or an ensemble answers, each with an interval."""

from __future__ import annotations

import abc
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from .._copulas.extremes import Extremes
from .._copulas.joint import Kind, extremes_of
from .._data.dates import YEAR, duration_text
from .._numerics.arrays import Array, Values, as_level, quiet, unwrap
from .._numerics.resampling import Workers
from .._uncertainty import quantities
from .._uncertainty.fitted import FittedModel
from .._uncertainty.intervals import Confidence
from .._warnings import warn


class _Ends(NamedTuple):
    estimate: Values
    low: Values
    high: Values


class Answer(_Ends):
    """An ``(estimate, low, high)`` tuple, whose `method` says how the interval was found."""

    method: str

    def __repr__(self) -> str:
        parts = (
            np.array2string(np.asarray(v), formatter={"all": "{:.5g}".format}, threshold=12)
            for v in self
        )
        return "Answer(estimate={}, low={}, high={}, method={!r})".format(
            *parts, getattr(self, "method", None)
        )


def answer(estimate: Array, low: Array, high: Array, method: str) -> Answer:
    result = Answer(*map(unwrap, (estimate, low, high)))
    result.method = method
    return result


class Request(NamedTuple):
    """How an interval is wanted."""

    alpha: float
    exog: Array | None
    method: str | None
    workers: Workers
    progress: bool | None

    @property
    def scores(self) -> list[float]:
        score = -float(special.ndtri(self.alpha / 2))
        return [-score, score]


class Answers(abc.ABC):
    """A subclass gives the fit that reads the questions, and any quantity's interval."""

    @abc.abstractmethod
    def _leading_fit(self) -> FittedModel: ...

    @abc.abstractmethod
    def _confidence(
        self, quantity: quantities.Quantity, request: Request, extrapolates: bool
    ) -> Confidence:
        """Give the estimate, and the two ends of the interval as its quantiles."""

    def _request(
        self, alpha: float, exog: Any, method: str | None, workers: Workers, progress: bool | None
    ) -> Request:
        return Request(
            as_level(alpha, "alpha"), self._leading_fit().read_exog(exog), method, workers, progress
        )

    def _extremes(self, request: Request, rate: float | None) -> tuple[Extremes, float]:
        """Give the fitted distribution that reads the question, and the rows in a year."""
        fit = self._leading_fit()
        data, extremes = fit.model.data, extremes_of(fit.distribution(request.exog))
        if data.sampling and rate is not None:
            raise ValueError(
                "a fit to Events knows its own rate, so its periods are in years; leave rate out"
            )
        if rate is None and data.step is not None and not 0.99 < data.step < 1.01:
            step = duration_text(data.step * YEAR)
            unit = "days" if step == "1 day" else f"steps of {step}"
            warn(
                f"the rows are {step} apart and no rate was given, so periods count {unit}, not "
                f"years; pass rate={1 / data.step:g}, or fit the events from peaks()"
            )
        return extremes, extremes.read_rate(rate)

    def _extrapolates(self, log_chance: Array | float) -> bool:
        """Tell whether an event is too rare for the record to have seen it often."""
        return bool(np.any(np.exp(log_chance) * self._leading_fit().model.data.size < 20))

    def _interval(
        self,
        quantity: quantities.Quantity,
        request: Request,
        extrapolates: bool,
        shape: tuple[int, ...],
    ) -> Answer:
        estimate, (low, high), method = self._confidence(quantity, request, extrapolates)
        ends = quantity.natural(
            np.array([estimate, np.minimum(low, estimate), np.maximum(high, estimate)])
        )
        return answer(*ends.reshape(3, *shape), method)  # type: ignore[call-arg]

    @quiet
    def return_period(
        self,
        x: ArrayLike,
        kind: Kind = "and",
        alpha: float = 0.05,
        *,
        rate: float | None = None,
        exog: ArrayLike | None = None,
        method: str | None = None,
        workers: Workers = 1,
        progress: bool | None = None,
    ) -> Answer:
        """Estimate the return period of levels `x`, with a confidence interval.

        Parameters
        ----------
        x : array_like, shape (..., d)
            Levels, in the data's units.
        kind : {"and", "or", "kendall"}
            The event, as in `Joint.return_period`.
        alpha : float
            The interval has level ``1 - alpha``. It allows for the copula, the margins, any
            ranks or rates of exceedance, and the fit's `cov_type`.
        rate : float, optional
            Rows in a year: 1 for annual maxima, which is the default, and 365.25 for a daily
            series. A fit to `Events` knows its own.
        exog : array_like, optional
            The covariates' values, if the model has any.
        method : {"calibrated", "plain", "delta"}, optional
            The profile likelihood, corrected by simulation where the record is short; the profile
            alone; or the delta method, which is quick but poor in short records. The default is
            the first, but the last without data or a maximised likelihood, for more than 100
            numbers at once, and where each evaluation is costly.
        workers, progress
            For several numbers at once, as in `goodness_of_fit`.

        Returns
        -------
        Answer
            With `estimate`, `low`, `high`, and the `method` that was used. The numbers are the
            same on every call.
        """
        request = self._request(alpha, exog, method, workers, progress)
        extremes, per_year = self._extremes(request, rate)
        event, levels = extremes.read_kind(kind), extremes.read_levels(x)
        flat = levels.reshape(-1, levels.shape[-1])
        quantity = quantities.ReturnPeriod(
            flat, event, per_year, extremes.thresholds.driver is not None
        )
        log_chance = extremes.to_points(flat).log_complement
        rare = self._extrapolates(
            log_chance.min(axis=0) if event == "and" else log_chance.max(axis=0)
        )
        result = self._interval(quantity, request, rare, levels.shape[:-1])
        if np.isinf(result.estimate).any():
            warn(
                "the fitted model says that some of x cannot occur, as beyond a margin's upper "
                "end; that is only an estimate"
                + (", with no interval" if result.method == "delta" else ", so design by .low")
            )
        return result

    @quiet
    def derived(
        self,
        func: Callable[[Any], Any],
        alpha: float = 0.05,
        *,
        rate: float | None = None,
        exog: ArrayLike | None = None,
        method: str | None = None,
        workers: Workers = 1,
        progress: bool | None = None,
    ) -> Answer:
        """Estimate any number or array that depends smoothly on the parameters, with an interval.

        Parameters
        ----------
        func : callable
            Takes the fitted distribution, or on ranks the copula, and is called some hundreds of
            times; as in ``lambda d: d.copula.chi()``.
        alpha, rate, exog, method, workers, progress
            As in `return_period`. A `rate` becomes the distribution's own.

        Returns
        -------
        Answer
        """
        if not callable(func):
            raise TypeError(f"func must be a function of the fitted distribution; got {func!r:.60}")
        request, fit = self._request(alpha, exog, method, workers, progress), self._leading_fit()
        ranked = fit.model.margins == "ranks"
        per_year = None if rate is None else self._extremes(request, rate)[1]
        quantity, shape = quantities.Derived.probe(func, fit.at_estimate(request.exog), per_year)
        return self._interval(quantity, request, not ranked, shape)
