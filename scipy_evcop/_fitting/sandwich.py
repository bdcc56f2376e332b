"""The pieces of a covariance, for estimates that maximise sums of log-likelihood terms."""

import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .._data.sample import Sample
from .._numerics.arrays import Array
from .._numerics.points import Points


class Term(NamedTuple):
    """A log-likelihood by rows, whose score in the axes `solves` enters the equations."""

    solves: list[int]
    uses: list[int]  # every axis that it depends on
    rows: Callable[..., Array]  # of z, and of other points in place of the sample's
    sample: Sample | None = None


class Linearisation(NamedTuple):
    """An estimate's error is about `bread` times the sum of the rows of `scores`."""

    bread: Array
    scores: Array


def linearise(
    terms: Sequence[Term], z: Array, steps: Array, free: Array, size: int
) -> Linearisation:
    """Differentiate the estimating equations in the `free` axes, allowing for any ranking."""
    sensitivity, scores = np.zeros((z.size, z.size)), np.zeros((size, z.size))
    moves = np.diag(steps)
    for term in terms:
        solves, uses = ([i for i in axes if free[i]] for axes in (term.solves, term.uses))
        if not solves:
            continue

        def score(*points: Points, term: Term = term, solves: list[int] = solves) -> Array:
            changes = [
                term.rows(z + moves[i], *points) - term.rows(z - moves[i], *points) for i in solves
            ]
            return np.transpose(changes) / (2 * steps[solves])

        scores[:, solves] += score()
        if term.sample is not None:
            scores[:, solves] += term.sample.through_ranks(score, 0.1 * steps.max())
        sensitivity[np.ix_(solves, uses)] -= _second_differences(term, z, moves, solves, uses)
    return Linearisation(_inverse(sensitivity[np.ix_(free, free)]), scores[:, free])


def _second_differences(
    term: Term, z: Array, moves: Array, solves: list[int], uses: list[int]
) -> Array:
    centre = term.rows(z)

    def bend(move: Array) -> float:
        return float(np.sum(term.rows(z + move) + term.rows(z - move) - 2 * centre))

    bends = {(i, i): bend(moves[i]) for i in uses}
    for i, j in itertools.combinations(uses, 2):
        if i in solves or j in solves:
            bends[i, j] = bends[j, i] = (bend(moves[i] + moves[j]) - bends[i, i] - bends[j, j]) / 2
    return np.array([[bends[i, j] / (moves[i, i] * moves[j, j]) for j in uses] for i in solves])


def _inverse(matrix: Array) -> Array:
    """Invert, or give NaN where the equations do not pin the estimate down; never regularise."""
    diagonal = np.diag(matrix)
    if matrix.size and np.isfinite(matrix).all() and (diagonal > 1e-9).all():
        scale = np.outer(diagonal, diagonal) ** -0.5
        if np.linalg.eigvals(matrix * scale).real.min() > 1e-6:
            return np.linalg.inv(matrix * scale) * scale
    return np.full_like(matrix, np.nan)


def linearise_moments(jacobian: Array, effects: Callable[[Array], Array]) -> Linearisation:
    """Do the same for a least-squares match of statistics; `effects` projects each row's share."""
    scores = effects(jacobian)
    return Linearisation(
        _inverse(len(scores) * jacobian.T @ jacobian), scores - scores.mean(axis=0)
    )
