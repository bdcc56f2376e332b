"""Events in which some of many variables exceed their levels."""

import itertools

import numpy as np

from .._numerics.arrays import Array, blocks, row_groups
from .._numerics.logspace import log_complement, log_softplus, log_sum
from .._numerics.points import Points
from .._numerics.quadrature import tanh_sinh_rule
from .._warnings import warn
from .base import Law, columns_of, log_prob_anywhere, marginal_log_prob

MAX_EXCEEDING = 12
_MAX_INTEGRALS = 3  # nested, each with _NODES nodes
_NODES = 41


def refine_likely_sf(law: Law, points: Points, log_sf: Array) -> Array:
    """Recompute a pair's log sf near 0 as log(1 - u1 - u2 + C), to keep its relative accuracy."""
    likely = np.flatnonzero(log_sf > -0.01)
    if likely.size:
        part = points.rows(likely)
        log_sf[likely] = np.log1p(
            np.exp(law.rows(likely).log_prob(part, "<<")) - np.exp(-part.x).sum(axis=0)
        )
    return log_sf


def log_orthant(law: Law, points: Points, event: str) -> Array:
    """Sum by inclusion and exclusion; where that cancels, integrate a density instead."""
    if event.count(">") > MAX_EXCEEDING:
        raise ValueError(
            f"the chance that {event.count('>')} variables all exceed their levels is a sum of 2^d "
            f"terms, and the limit is d = {MAX_EXCEEDING}; use marginal() for fewer variables, or "
            "estimate it from rvs()"
        )
    depth = _MAX_INTEGRALS if law.dim <= 5 else 1
    exact = law.precision < 1e-13 and not law.is_singular and not law.from_formula
    result, error = _log_orthant(law, points, event, depth if exact else 0)
    if "=" not in event and not law.is_singular and (error > result + np.log(0.01)).any():
        warn(
            "some joint exceedance probabilities are too small to compute reliably in this "
            "dimension: their absolute error is about "
            f"{np.exp(error[error > result - 5].max()):.0e}"
        )
    return result


def _log_orthant(law: Law, points: Points, event: str, depth: int) -> tuple[Array, Array]:
    """Give the log-probability and the log of its absolute error."""
    if ">" not in event:
        result = log_prob_anywhere(law, points, event)
        return result, result + np.log(law.precision)
    result, error = _alternating_sum(law, points, event)
    doubtful = np.flatnonzero(error > result + np.log(1e-7))
    if depth and doubtful.size:
        exceeding = np.array(columns_of(event, ">"))
        narrowest = exceeding[points.log_x[exceeding][:, doubtful].argmin(axis=0)]
        for (column,), rows in row_groups(narrowest[:, None]):
            for block in blocks(rows.size, 200):
                part = doubtful[rows[block]]
                result[part], error[part] = _integrate(law, points.rows(part), event, column, depth)
    return result, error


def _alternating_sum(law: Law, points: Points, event: str) -> tuple[Array, Array]:
    terms, signs = [], []
    for choice in itertools.product("*<", repeat=event.count(">")):
        terms.append(marginal_log_prob(law, points, event.replace(">", "{}").format(*choice)))
        signs.append((-1.0) ** choice.count("<"))
    first = terms[0]
    # The signs sum to 0, so each term enters as its small difference from the first.
    changes = np.expm1(np.array(terms[1:]) - first)
    total = np.fmax(np.array(signs[1:]) @ changes, 0.0)
    noise = np.sqrt((changes**2).sum(axis=0)) + (np.abs(first) + ("=" in event))
    return first + np.log(total), np.fmax(first + np.log((law.precision + 1e-14) * noise), -np.inf)


def _integrate(
    law: Law, points: Points, event: str, column: int, depth: int
) -> tuple[Array, Array]:
    """Integrate over the values above its level that one variable may take."""
    logit, log_weights = tanh_sinh_rule(_NODES, 2.8)
    log_width = points.columns([column]).log_complement[0]
    log_rest = (log_width - np.log1p(np.exp(logit))[:, None]).ravel()
    x, log_x = np.tile(points.x, _NODES), np.tile(points.log_x, _NODES)
    log_x[column] = log_softplus(log_rest - log_complement(log_rest))
    x[column] = np.exp(log_x[column])
    inner = event[:column] + "=" + event[column + 1 :]
    result, error = (
        log_sum(part.reshape(_NODES, -1) + log_weights[:, None]) + log_width
        for part in _log_orthant(law, Points(x, log_x), inner, depth - 1)
    )
    return result, error
