"""The bootstrap of a fit."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np
import pandas as pd

from .._numerics.arrays import Array, as_count, as_level, quiet
from .._numerics.random import Rng, Seed
from .fitted import Fit
from .problem import Problem
from .resampling import Workers, report_failures, resample
from .setup import Setup
from .simulation import resample_rows


class BootstrapResult(tuple[Array, Array, Array]):
    """statsmodels' ``(mean, std, results)``, with a row of `results` for each resample."""

    names: list[str]

    @property
    def mean(self) -> Array:
        return self[0]

    @property
    def std(self) -> Array:
        return self[1]

    @property
    def results(self) -> Array:
        return self[2]

    @quiet
    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Give percentile intervals of level ``1 - alpha``, a row for each parameter."""
        levels = np.array([0.5, -0.5]) * as_level(alpha, "alpha") + [0, 1]
        # Interpolation next to an infinite estimate would give NaN.
        method: Any = "linear" if np.isfinite(self.results).all() else "inverted_cdf"
        return pd.DataFrame(np.quantile(self.results, levels, axis=0, method=method).T, self.names)


def _draw_rows(size: int, cov_kwds: dict[str, Any], rng: Rng) -> Array:
    if "groups" in cov_kwds:
        groups = cov_kwds["groups"]
        repeats = np.bincount(
            rng.integers(groups.max() + 1, size=groups.max() + 1), minlength=groups.max() + 1
        )
        return np.repeat(np.arange(size), repeats[groups])
    length = min(cov_kwds.get("maxlags", 0) + 1, size)
    starts = rng.integers(size, size=-(-size // length))
    return (starts[:, None] + np.arange(length)).ravel()[:size] % size


def _refit(
    setup: Setup,
    fixed: dict[str, Any],
    estimator: str,
    scalars: Array,
    cov_kwds: dict[str, Any],
    width: int,
    rng: Rng,
) -> Array:
    try:
        problem = Problem(resample_rows(setup, _draw_rows(setup.nobs, cov_kwds, rng), rng), fixed)
        return problem.scalars(problem.solve(estimator, scalars).z)[problem.free]
    except ValueError:
        return np.full(width, np.nan)


@quiet
def run(fit: Fit, nrep: int, rng: Seed, workers: Workers, progress: bool | None) -> BootstrapResult:
    fit.need_data("a bootstrap")
    task = functools.partial(
        _refit, fit.setup, fit.fixed, fit.estimator, fit.scalars, fit.cov_kwds, fit.params.size
    )
    draws = resample(task, as_count(nrep, "nrep", 1), rng, workers, progress)
    draws = draws[report_failures(draws)]
    if not len(draws):
        raise ValueError("no resample could be fitted; the data has too few distinct rows")
    spread = np.where(np.isinf(draws).any(axis=0), np.inf, draws.std(axis=0))
    result = BootstrapResult((draws.mean(axis=0), spread, draws))
    result.names = list(fit.layout.names)
    return result
