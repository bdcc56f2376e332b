"""Confidence intervals for return periods, and by profile likelihood."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, special, stats

from .._copulas.arguments import read_rate
from .._copulas.joint import extremes_of
from .._data.sample import BELOW, EXACT, Sample
from .._laws.levels import log_exceedance
from .._margins.margin import Margin
from .._models.fitted import Fit
from .._models.problem import Layout, Problem
from .._numerics.arrays import Array, Values, quiet, unwrap
from .._numerics.logspace import log_complement, log_exponential_cdf, log_softplus
from .._numerics.points import Points
from .._warnings import warn
from .covariance import covariance_of_sum

_STEP = 1e-3  # in standard errors, or in logits


class ReturnPeriod(NamedTuple):
    """A return period with its confidence interval."""

    estimate: Values
    low: Values
    high: Values


@quiet
def return_period(
    fit: Fit, x: Any, kind: str, alpha: float, rate: float, exog: Any
) -> ReturnPeriod:
    setup, space = fit.setup, fit.layout.space
    fitted, covariates = extremes_of(fit.distribution(exog)), fit.read_exog(exog)
    event, levels, per_year = fitted.read_kind(kind), fitted.read_levels(x), read_rate(rate)
    flat = levels.reshape(-1, setup.dim)

    def logits(scalars: Array) -> Array:
        laws = fit.margins_at(scalars, covariates)
        return np.vstack(
            [Margin(law).to_points(column).logit for law, column in zip(laws, flat.T, strict=True)]
        )

    at_estimate = logits(fit.scalars)

    def reduced(scalars: Array, logit: Array) -> Array:
        """Give log(-log(1 - p)), on which scale a GEV model is nearly linear."""
        z = space.locate(scalars[: len(space.labels)])
        law = space.law(np.where(np.isfinite(z), np.clip(z, space.low, space.high), z))
        log_chance = log_exceedance(law, Points.from_logit(logit), event)
        return log_softplus(log_chance - log_complement(log_chance))

    def at_parameters(scalars: Array) -> Array:
        return reduced(scalars, logits(scalars) if setup.forms else at_estimate)

    centre = reduced(fit.scalars, at_estimate)
    shifts = _STEP * np.eye(setup.dim)[:, :, None]
    by_margin = np.array(
        [
            reduced(fit.scalars, at_estimate + s) - reduced(fit.scalars, at_estimate - s)
            for s in shifts
        ]
    ) / (2 * _STEP)
    variance = _variance(
        fit, _gradient(fit, at_parameters, len(flat)), by_margin, flat, at_estimate
    )
    _warn_if_doubtful(fit, centre)
    reach = stats.norm.isf(alpha / 2) * np.sqrt(variance)
    periods = (
        np.exp(-log_exponential_cdf(v)) / per_year for v in (centre, centre + reach, centre - reach)
    )
    return ReturnPeriod(*(unwrap(period.reshape(levels.shape[:-1])) for period in periods))


def _warn_if_doubtful(fit: Fit, centre: Array) -> None:
    if np.isneginf(centre).any():
        warn(
            "the fitted model says that some of x cannot occur, as beyond a margin's upper end; "
            "that is an estimate, with no interval"
        )
    if np.isnan(np.diag(fit.cov)).any():
        warn(
            "some parameters have no standard error, so the interval takes them as known and is "
            "too narrow; use bootstrap()"
        )


def _gradient(fit: Fit, func: Callable[[Array], Array], width: int) -> Array:
    """Differentiate in the free parameters, moving only in directions in which they can vary."""
    known = np.flatnonzero(np.diag(fit.cov) > 0)
    errors = np.sqrt(np.diag(fit.cov)[known])
    sizes, directions = np.linalg.eigh(fit.cov[np.ix_(known, known)] / np.outer(errors, errors))
    gradient = np.zeros((len(fit.cov), width))
    for size, direction in zip(sizes, directions.T, strict=True):
        if size > 1e-12:
            move, length = np.zeros(fit.scalars.size), _STEP * np.sqrt(size)
            move[np.array(fit.layout.free)[known]] = length * errors * direction
            gradient[known] += np.outer(
                direction / errors, func(fit.scalars + move) - func(fit.scalars - move)
            ) / (2 * length)
    return gradient


def _variance(fit: Fit, gradient: Array, by_margin: Array, levels: Array, logit: Array) -> Array:
    """Add to the parameters' share that of whatever was read off the data by counting."""
    setup, u = fit.setup, special.expit(logit)
    by_margin = np.nan_to_num(by_margin)
    if setup.margins != "ranks":
        variance = np.einsum("ik,ij,jk->k", gradient, np.nan_to_num(fit.cov), gradient)
        return (
            variance
            if fit.rate_cov is None
            else variance + np.einsum("ik,ij,jk->k", by_margin / u, fit.rate_cov, by_margin / u)
        )
    assert fit.influence is not None
    values, status = setup.table.values, np.where(setup.status == BELOW, EXACT, setup.status)
    corrections = Sample.ranked(values, status).corrections or ()
    rows = np.nan_to_num(fit.influence) @ gradient
    for j, correct in enumerate(corrections):
        # The cdf at a level is read at the observation below it. The largest has no spread
        # to show, so the one before stands in.
        usable = np.flatnonzero((status[:, j] == EXACT) & (values[:, j] < np.nanmax(values[:, j])))
        usable = usable[np.argsort(values[usable, j])]
        below = np.maximum(np.searchsorted(values[usable, j], levels[:, j], side="right") - 1, 0)
        slopes = np.zeros_like(rows)
        slopes[usable[below], np.arange(len(levels))] = np.nan_to_num(
            by_margin[j] / (u[j] * (1 - u[j]))
        )
        rows += correct(slopes)
    return np.array(
        [covariance_of_sum(column[:, None], fit.cov_type, fit.cov_kwds)[0, 0] for column in rows.T]
    )


@quiet
def profile_interval(fit: Fit, name: str, alpha: float) -> tuple[float, float]:
    fit.need_data("a profile interval")
    names = fit.layout.names
    if name not in names:
        raise ValueError(f"name must be one of the free parameters {names}; got {name!r}")
    index = names.index(name)
    if index < len(fit.layout.space.free) and "[" in name:
        raise ValueError("one entry of a matrix cannot be profiled; use conf_int() or bootstrap()")
    if fit.estimator != "mle" and not (fit.estimator == "pairwise" and not fit.setup.forms):
        raise ValueError(
            f"a profile needs a maximised likelihood, which estimator={fit.estimator!r} does not "
            "give; use 'mle', or bootstrap()"
        )
    if not np.isfinite(fit.llf):
        raise ValueError("the likelihood is unbounded, so it has no profile interval")
    estimate, error = float(fit.params[index]), float(np.sqrt(fit.cov[index, index]))
    inflation = fit.inflation[index] if np.isfinite(fit.inflation[index]) else 1.0
    critical = np.sqrt(stats.chi2.isf(alpha, 1) * inflation)

    def allowed(value: float) -> bool:
        try:
            (Layout if index < len(fit.layout.space.free) else Problem)(
                fit.setup, fit.fixed | {name: value}
            )
        except ValueError:
            return False
        return True

    irregular: list[float] = []

    @functools.cache
    def excess(value: float) -> float:
        try:
            held = Problem(fit.setup, fit.fixed | {name: value})
            solution = held.solve(fit.estimator, fit.scalars)
            llf = solution.llf
            if solution.estimator != fit.estimator:
                irregular.append(value)
        except ValueError:  # no likelihood at all at this value
            llf = -np.inf
        return float(
            min(np.sqrt(2 * max(fit.llf - llf, 0)) if llf < np.inf else np.inf, 1e3) - critical
        )

    start = float(np.clip(estimate, -1e3, 1e3)) if np.isinf(estimate) else estimate
    unit = error if error > 0 else 0.05 * (abs(start) or 1)
    low, high = (_find_end(excess, allowed, start, sign * critical * unit) for sign in (-1, 1))
    if any(low - 0.01 * unit <= value <= high + 0.01 * unit for value in irregular):
        warn(
            f"at some values of {name} the likelihood has no regular maximum, so the profile "
            "interval may be too narrow; compare with bootstrap()"
        )
    return low, high


def _find_end(
    excess: Callable[[float], float], allowed: Callable[[float], bool], start: float, step: float
) -> float:
    """Walk away from the estimate until the profile falls too far, or the range ends."""
    inner = start
    for doubling in range(14):
        outer = start + 1.2 * step * 2**doubling
        at_edge = not allowed(outer)
        if at_edge:
            valid = inner
            for _ in range(60):
                middle = (valid + outer) / 2
                valid, outer = (middle, outer) if allowed(middle) else (valid, middle)
            outer = round(valid, 12) + 0.0 if allowed(round(valid, 12)) else valid
        if excess(outer) > 0:
            return (
                float(optimize.brentq(excess, inner, outer, xtol=1e-5 * abs(step)))
                if excess(inner) < 0
                else inner
            )
        if at_edge:
            return float(outer)
        inner = outer
    return float(np.sign(step) * np.inf)
