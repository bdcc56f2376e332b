"""New data like a model's own: the same size, ties, gaps and censoring."""

import numpy as np
from scipy import stats

from .._data.sample import MISSING
from .._models.problem import Problem
from .._models.setup import Setup
from .._numerics.arrays import Array
from .._numerics.points import Points
from .._numerics.random import Rng


def simulate(problem: Problem, scalars: Array, rng: Rng) -> Setup:
    """Draw from the fitted model."""
    setup, z = problem.setup, problem.locate(scalars)
    points = problem.space.spec.build(problem.space.unflatten(scalars)).sample(setup.nobs, rng)
    if setup.margins == "ranks":
        return _rank_for_rank(setup, np.where(setup.status == MISSING, np.nan, -points.x.T))
    values = points.uniform().copy()
    for j, (margin, own) in enumerate(problem.each_margin(z)):
        values[:, j] = margin.quantiles(own, Points(points.x[[j]]))
    values[setup.status == MISSING] = np.nan
    if setup.censored is None:
        return setup.with_values(values, None)
    limits = np.transpose([_draw_limits(setup, j, rng) for j in range(setup.dim)])
    return setup.with_values(np.minimum(values, limits), values > limits)


def _rank_for_rank(setup: Setup, sample: Array) -> Setup:
    """Hand out each column's own values, with their censoring, in the order of the sample."""
    values = np.empty_like(sample)
    censored = None if setup.censored is None else np.empty_like(setup.censored)
    for j, column in enumerate(setup.table.values.T):
        source, target = np.argsort(column), np.argsort(sample[:, j])
        values[target, j] = column[source]
        if censored is not None and setup.censored is not None:
            censored[target, j] = setup.censored[source, j]
    return setup.with_values(values, censored)


def _draw_limits(setup: Setup, j: int, rng: Rng) -> Array:
    """Draw censoring limits from their Kaplan-Meier estimate, in which exact values censor them."""
    assert setup.censored is not None
    seen = setup.status[:, j] != MISSING
    if not setup.censored[seen, j].any():
        return np.full(setup.nobs, np.inf)
    cdf = stats.ecdf(
        stats.CensoredData.right_censored(setup.table.values[seen, j], ~setup.censored[seen, j])
    ).cdf
    return np.append(cdf.quantiles, np.inf)[
        np.searchsorted(cdf.probabilities, rng.random(setup.nobs))
    ]
