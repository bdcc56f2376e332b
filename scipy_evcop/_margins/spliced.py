"""A margin that follows the data up to some level, and a fitted tail above it."""

from typing import Any

import numpy as np
from scipy import stats

from .._numerics.arrays import Array
from .._warnings import warn


def spliced(knots: Array, probabilities: Array, tail: Any, *, guessed_tail: bool = False) -> Any:
    """Freeze a law whose cdf joins the given points, and whose excess over the last is `tail`."""
    frozen = Spliced(a=knots[0], b=knots[-1] + tail.support()[1], name="spliced")()
    # Freezing copies the distribution through its constructor, so its parts go in afterwards.
    vars(frozen.dist).update(
        knots=knots, probabilities=probabilities, tail=tail, guessed_tail=guessed_tail
    )
    return frozen


def empirical_knots(values: Array, cdf: Array) -> tuple[Array, Array]:
    """Start the cdf from 0, one average spacing below the least of some distinct values."""
    spacing = np.ptp(values) / len(values) or max(abs(values[0]), 1.0) * 1e-3
    return np.append(values[0] - spacing, values), np.append(0.0, cdf)


class Spliced(stats.rv_continuous):
    """The empirical distribution, interpolated, with a parametric upper tail."""

    knots: Array
    probabilities: Array
    tail: Any
    guessed_tail: bool

    def _logsf(self, x: Array) -> Array:
        excess = np.maximum(x - self.knots[-1], 0)
        self._check_range(excess > 0)
        return np.log1p(-np.interp(x, self.knots, self.probabilities)) + self.tail.logsf(excess)

    def _check_range(self, beyond: Array) -> None:
        if self.guessed_tail and beyond.any():
            warn(
                "ranks say nothing about levels above the largest observation, "
                f"{self.knots[-1]:g}, so this is a guess; fit margins=stats.genextreme, or "
                "stats.genpareto with threshold="
            )

    def _sf(self, x: Array) -> Array:
        return np.exp(self._logsf(x))

    def _cdf(self, x: Array) -> Array:
        return -np.expm1(self._logsf(x))

    def _pdf(self, x: Array) -> Array:
        slopes = np.diff(self.probabilities) / np.diff(self.knots)
        body = slopes[np.clip(np.searchsorted(self.knots, x) - 1, 0, slopes.size - 1)]
        return np.where(
            x > self.knots[-1],
            (1 - self.probabilities[-1]) * self.tail.pdf(x - self.knots[-1]),
            body,
        )

    def _isf(self, q: Array) -> Array:
        share = np.minimum(q / (1 - self.probabilities[-1]), 1)
        self._check_range(share < 1)
        return np.interp(1 - q, self.probabilities, self.knots) + self.tail.isf(share)

    def _ppf(self, q: Array) -> Array:
        return self._isf(1 - q)
