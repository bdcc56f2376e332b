"""From the linearised estimate to its covariance, with statsmodels' robust kinds."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._data.sample import BELOW, MISSING
from .._fitting.estimators import boundary_scalars
from .._models.problem import Problem, Solution
from .._models.setup import Setup
from .._numerics.arrays import Array, as_count, quiet

_COV_TYPES = ("nonrobust", "HC0", "HC1", "HC2", "HC3", "HAC", "cluster")
_KEYWORDS = {
    "HAC": {"maxlags", "kernel", "use_correction"},
    "cluster": {"groups", "use_correction"},
}


def read_cov_type(
    cov_type: Any, cov_kwds: Mapping[str, Any] | None, setup: Setup
) -> tuple[str, dict[str, Any]]:
    kinds = {kind.lower(): kind for kind in _COV_TYPES}
    if str(cov_type).lower() not in kinds:
        raise ValueError(
            f"cov_type must be one of {', '.join(map(repr, _COV_TYPES))}; got {cov_type!r}"
        )
    kind, keywords = kinds[cov_type.lower()], dict(cov_kwds or {})
    if unknown := set(keywords) - _KEYWORDS.get(kind, set()):
        raise ValueError(f"cov_type={kind!r} takes no cov_kwds named {sorted(unknown)}")
    if kind == "HAC":
        if "maxlags" not in keywords:
            raise ValueError(
                "cov_type='HAC' needs the longest lag of dependence, as in cov_kwds={'maxlags': 5}"
            )
        keywords["maxlags"] = as_count(keywords["maxlags"], "maxlags", 0)
        if keywords.get("kernel", "bartlett") not in ("bartlett", "uniform"):
            raise ValueError(f"kernel must be 'bartlett' or 'uniform'; got {keywords['kernel']!r}")
    if kind == "cluster":
        groups = np.asarray(keywords.get("groups", ()))
        if setup.kept is not None and groups.shape == setup.kept.shape:
            groups = groups[setup.kept]
        if groups.shape != (setup.nobs,) or np.unique(groups).size < 2:
            raise ValueError(
                "cov_type='cluster' needs cov_kwds={'groups': ...}, a label for each row, "
                "with at least two groups"
            )
        keywords["groups"] = np.unique(groups, return_inverse=True)[1]
    return kind, keywords


def covariance_of_sum(rows: Array, kind: str, keywords: Mapping[str, Any]) -> Array:
    """Estimate the covariance of the sum of centred rows."""
    count, width = rows.shape
    if kind not in _KEYWORDS or not width:
        return rows.T @ rows * (count / (count - width) if kind == "HC1" else 1)
    from statsmodels.stats import sandwich_covariance as sandwich

    if kind == "HAC":
        weights = (
            sandwich.weights_uniform
            if keywords.get("kernel") == "uniform"
            else sandwich.weights_bartlett
        )
        total = sandwich.S_hac_simple(rows, min(keywords["maxlags"], count - 1), weights)
        return total * (count / (count - width) if keywords.get("use_correction", False) else 1)
    groups = keywords["groups"].max() + 1
    correction = groups / (groups - 1) * (count - 1) / (count - width)
    return sandwich.S_crosssection(rows, keywords["groups"]) * (
        correction if keywords.get("use_correction", True) else 1
    )


class Uncertainty(NamedTuple):
    cov: Array  # NaN for a parameter on a boundary
    on_boundary: Array  # for each free parameter
    inflation: Array  # each variance over the one that the likelihood's curvature implies
    effective_count: float  # of parameters, for information criteria
    influence: Array | None  # each row's share of the error, kept for ranked data only
    rate_cov: Array | None  # of the log rates at which the thresholds are exceeded


@quiet
def uncertainty(
    problem: Problem, solution: Solution, kind: str, keywords: Mapping[str, Any]
) -> Uncertainty:
    setup, estimator = problem.setup, solution.estimator
    (bread, scores), jacobian = problem.linearise(solution)
    meat = covariance_of_sum(scores, kind, keywords)
    naive = jacobian @ bread @ jacobian.T
    influence = None
    if estimator == "mle" and setup.margins != "ranks" and kind == "nonrobust":
        cov = naive.copy()
    else:
        cov = jacobian @ bread @ meat @ bread.T @ jacobian.T
        influence = scores @ (jacobian @ bread).T if setup.margins == "ranks" else None
    own = boundary_scalars(problem.space, solution.copula)[problem.space.free]
    on_boundary = np.concatenate([own, solution.on_boundary[len(problem.space.axes) :]])
    unknown = on_boundary | (
        (np.arange(on_boundary.size) < own.size) & (not solution.copula.identified)
    )
    cov = (cov + cov.T) / 2
    cov[unknown] = cov[:, unknown] = np.nan
    count = float(len(problem.axes))
    if estimator == "pairwise":
        count = _composite_count(problem, solution, bread, meat)
    return Uncertainty(
        cov,
        on_boundary,
        np.diag(cov) / np.diag(naive),
        count,
        influence,
        _rate_cov(setup, kind, keywords),
    )


def _composite_count(problem: Problem, solution: Solution, bread: Array, meat: Array) -> float:
    """Give tr(H^-1 J), which replaces the number of parameters in a composite criterion."""
    own = int((~solution.copula.on_boundary).sum())
    others = len(problem.axes) - len(problem.space.axes)
    # Each margin enters d - 1 of the pairs.
    return float(np.trace(bread[:own, :own] @ meat[:own, :own])) + others * (problem.setup.dim - 1)


def _rate_cov(setup: Setup, kind: str, keywords: Mapping[str, Any]) -> Array | None:
    tailed = np.array([form.body is not None for form in setup.forms], bool)
    if not tailed.any():
        return None
    seen = setup.status != MISSING
    exceeds = seen & (setup.status != BELOW)
    return covariance_of_sum(
        (exceeds / exceeds.sum(axis=0) - seen / seen.sum(axis=0)) * tailed, kind, keywords
    )
