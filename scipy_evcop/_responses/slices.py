"""A response of two variables, by quadrature.

On a slice, where the first variable is fixed, the response passes a level at a few values of the
second, and the conditional law gives the chance between them exactly. An adaptive rule adds up
the slices. Summits, along a slice and across slices, are found first and made nodes, so that
even a very small region about one is touched.
"""

import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special, stats

from .._laws.base import Law, log_prob_anywhere
from .._laws.conditioning import from_independent
from .._margins.margin import Margin
from .._numerics.arrays import Array, blocks
from .._numerics.points import Points
from .._numerics.refinement import edge_of, panel_nodes, refine_integrals, summit_of, turns
from .._numerics.roots import invert
from .base import Func, ResponseLaw, quantiles, require_numbers

_REACH = 60.0  # of the grid, in the logit of each variable
# The nodes lie off centre, since a response may well be singular at a median.
_EDGES = 6 * np.sinh(np.linspace(-1, 1.001, 57) * np.arcsinh(_REACH / 6))
_TRACKS = np.array([1e-9, 0.2, 0.5, 0.8, 1 - 1e-9])  # levels of conditional quantiles
_MAX_SUMMITS = 24
_LARGEST = 1e300  # stands for an infinite response, and its negative for NaN too


class Slices(NamedTuple):
    """The response along slices, at nodes between which it is monotone."""

    logits: Array  # of the first variable, for each slice
    first: Array  # its values
    second: Array  # (slices, nodes)
    heights: Array  # (slices, nodes)


class SlicedResponse(ResponseLaw):
    tolerance = 0.01
    reach = 27.0

    def __init__(self, law: Law, margins: Sequence[Margin], func: Func) -> None:
        super().__init__(law, margins, func)
        for count in (129, 1025):
            self._logits = 2 * np.sinh(np.linspace(-1.001, 1, count) * np.arcsinh(_REACH / 2))
            self._nodes = self._values(1, self._logits)
            self._grid = self._slices(panel_nodes(_EDGES))
            self._masses = self._cell_masses()
            self._ripples = self._find_ripples()
            if self._ripples[-1].sum() < 1e-6:
                break
        self._undefined = self._chance_of_nan()
        self._sorted = self._sort_cells()
        summits, peaks = self._summits()
        if summits.size:
            self._grid = self._slices(panel_nodes(np.union1d(_EDGES, summits)))
        # The response may end at a peak, short of where it would under independence.
        extremes = [self._grid.heights.min(), self._grid.heights.max()]
        self._ends = np.unique(extremes + ([peaks.min(), peaks.max()] if peaks.size else []))

    def _values(self, column: int, logits: Array) -> Array:
        points = Points.from_logit(logits.reshape(1, -1))
        return quantiles(self.margins[column], points).reshape(logits.shape)

    def _call(self, first: Array, second: Array) -> Array:
        data = np.empty((2, *np.broadcast_shapes(first.shape, second.shape)))
        data[0], data[1] = first, second
        return self.func(data.reshape(2, -1).T).reshape(data.shape[1:])

    def _heights(self, first: Array, second: Array) -> Array:
        return np.fmin(np.fmax(self._call(first, second), -_LARGEST), _LARGEST)

    def _slices(self, logits: Array) -> Slices:
        first = self._values(0, logits)
        second = np.tile(self._nodes, (first.size, 1))
        heights = self._heights(first[:, None], second)
        row, column, sign = turns(heights)
        if row.size:
            place, top = summit_of(
                lambda y: sign[:, None] * self._heights(first[row, None], y),
                second[row, column - 1],
                second[row, column + 1],
                sections=8,
                rounds=14,
            )
            better = top > sign * heights[row, column]
            node = row[better], column[better]
            second[node], heights[node] = place[better], (sign * top)[better]
        return Slices(logits, first, second, heights)

    def _cell_masses(self) -> Array:
        """Give the rough chance of the cell about every other node of every other slice."""
        first, cuts = self._grid.logits[::2], self._logits[1::2]
        points = Points.from_logit(np.array([first.repeat(cuts.size), np.tile(cuts, first.size)]))
        log_cdf = log_prob_anywhere(self.law, points, "=<").reshape(first.size, -1)
        within = np.fmax(
            np.diff(np.exp(log_cdf), prepend=0.0, append=1.0),
            np.diff(np.expm1(log_cdf), prepend=-1.0, append=0.0),
        )
        masses = np.fmax(within, 0.0) * (_logistic(first) * np.gradient(first))[:, None]
        return masses / masses.sum()

    def _find_ripples(self) -> tuple[Array, Array, Array]:
        """Give the least and greatest height, and the chance, wherever nodes are too sparse."""
        heights = self._grid.heights[::2]
        row, column, _ = turns(heights)
        close = np.flatnonzero((row[2:] == row[:-2]) & (column[2:] - column[:-2] <= 4))
        ends = heights[row[close], column[close]], heights[row[close], column[close + 1]]
        return np.minimum(*ends), np.maximum(*ends), self._masses[row[close], column[close] // 2]

    def _chance_of_nan(self) -> float:
        if self._grid.heights.min() > -_LARGEST:
            return 0.0
        first, second = self._grid.first[::2], self._nodes[::2]
        lost = self._masses * np.isnan(self._call(first[:, None], second))
        row, column = np.unravel_index(lost.argmax(), lost.shape)
        require_numbers(lost.sum(), np.array([first[row], second[column]]))
        return float(lost.sum())

    def _sort_cells(self) -> tuple[Array, Array]:
        """Give the cells' heights in order, and the rough logit of the cdf at each."""
        held = self._masses > 0
        heights, masses = self._grid.heights[::2, ::2][held], self._masses[held]
        order = np.argsort(heights)
        heights, masses = heights[order], masses[order]
        below, above = np.cumsum(masses), np.cumsum(masses[::-1])[::-1]
        return heights, np.log(below - masses / 2) - np.log(above - masses / 2)

    def _summits(self) -> Array:
        """Give the slices and heights of peaks: overall, or along the copula's curves."""

        def envelope(logits: Array, track: Array) -> Array:
            heights = self._slices(logits).heights
            return np.where(track == 0, heights.max(axis=1), heights.min(axis=1))

        def along_curves(logits: Array, track: Array) -> Array:
            def below(second: Array) -> Array:
                points = Points.from_logit(
                    np.array([logits.repeat(second.shape[1]), second.ravel()])
                )
                log_cdf = log_prob_anywhere(self.law, points, "=<").reshape(second.shape)
                return log_cdf < np.log(_TRACKS[track, None])

            ends = np.full(logits.size, _REACH)
            second = edge_of(below, -ends, ends, rounds=17)
            return self._heights(self._values(0, logits), self._values(1, second))

        nodes, heights = self._grid.logits, self._grid.heights
        track, column, sign = turns(np.array([heights.max(axis=1), heights.min(axis=1)]))
        outward = sign == 1 - 2 * track
        found = [_climb(envelope, nodes, track[outward], column[outward], sign[outward])]
        if not self.law.has_full_support:
            nodes = nodes[np.abs(nodes) < 17][::2]
            table = along_curves(
                np.tile(nodes, _TRACKS.size), np.arange(_TRACKS.size).repeat(nodes.size)
            )
            table, tracks = np.unique(table.reshape(_TRACKS.size, -1), axis=0, return_index=True)
            track, column, sign = turns(table)
            found.append(_climb(along_curves, nodes, tracks[track], column, sign))
        return np.hstack(found)

    def _chances(self, slices: Slices, which: Array, levels: Array) -> Array:
        """Give the chances of lying below and above each level, on the slice chosen for it."""
        above = slices.heights[which] > levels[:, None]
        case, node = np.nonzero(above[:, 1:] != above[:, :-1])
        entering, row = above[case, node + 1], which[case]
        whole, part = above[:, -1].astype(float), np.zeros(levels.size)
        if case.size:
            crossing = edge_of(
                lambda y: self._heights(slices.first[row, None], y) > levels[case, None],
                slices.second[row, node + entering],
                slices.second[row, node + ~entering],
                rounds=10 if self.law.has_full_support else 16,
            )
            # A curve of mass that lies on the level itself is not above it, however it rounds.
            inward = np.where(entering, 1.0, -1.0)
            crossing += 4 * inward * np.abs(np.spacing(crossing))
            bounds = self._logits[np.clip([node - 1, node + 2], 0, self._logits.size - 1)]
            logits = np.fmin(
                np.fmax(self.margins[1].to_points(crossing).logit[0], bounds[0]), bounds[1]
            )
            logits += 1e-14 * inward * (1 + np.abs(logits))
            points = Points.from_logit(np.array([slices.logits[row], logits]))
            cdf = np.exp(log_prob_anywhere(self.law, points, "=<"))
            # Near 1, the cdf enters as 1 - sf, and the ones cancel exactly.
            high = cdf > 0.999
            if high.any():
                cdf[high] = -np.exp(log_prob_anywhere(self.law, points.rows(high), "=>"))
            whole -= np.bincount(case, inward * high, levels.size)
            part -= np.bincount(case, inward * cdf, levels.size)
        chances = np.clip([(1 - whole) - part, whole + part], 0.0, 1.0)
        return chances * _logistic(slices.logits[which])

    def logit_cdf(self, levels: Array) -> tuple[Array, Array]:
        result = np.empty((2, levels.size))
        for block in blocks(levels.size, 24):
            result[:, block] = self._integrate(levels[block])
        return result[0], result[1]

    def _integrate(self, levels: Array) -> tuple[Array, Array]:
        nodes = self._grid.logits
        which = np.tile(np.arange(nodes.size), levels.size)
        sides = self._chances(self._grid, which, levels.repeat(nodes.size))
        sides = sides.reshape(2, levels.size, -1)
        upper = (sides * np.gradient(nodes)).sum(axis=-1).argmin(axis=0)

        def integrand(logits: Array, row: Array) -> Array:
            each = np.arange(row.size)
            return self._chances(self._slices(logits), each, levels[row])[upper[row], each]

        smaller, error = refine_integrals(
            integrand, nodes, sides[upper, np.arange(levels.size)], 2e-4
        )
        low, high, chance = self._ripples
        error += ((low <= levels[:, None]) & (levels[:, None] <= high)) @ chance
        error += self._undefined * (1 - upper) + np.exp(-_REACH) * (smaller > 0)
        return special.logit(smaller) * (1 - 2 * upper), np.fmax(error / smaller, 0.0)

    @functools.cached_property
    def _ladder(self) -> Array:
        """Give levels whose logits are about 1 apart at most, over the whole range."""
        heights, logits = self._sorted
        rough = heights[np.minimum(np.searchsorted(logits, np.arange(-60, 61)), heights.size - 1)]
        ends = self._ends[:, None]
        steps = (ends - rough[60]) * np.exp(-np.arange(1.0, 60.0, 1.5))
        outward = (rough[60] + steps).ravel()
        outward = outward[(outward < rough[57]) | (outward > rough[63])]
        return np.unique(np.concatenate([rough, outward, (ends - steps).ravel(), ends.ravel()]))

    def quantile(self, logits: Array) -> tuple[Array, Array]:
        result = np.full((2, logits.size), np.nan)
        heights, (ordered, rough) = self._grid.heights, self._sorted
        plateaus = np.unique(heights[1:, 1:][heights[1:, 1:] == heights[:-1, :-1]])
        # A search would need 50 halvings to find an atom, so try those that are near.
        low, high = (np.interp(logits + step, rough, ordered)[:, None] for step in (-0.3, 0.3))
        row, atom = np.nonzero((low <= plateaus) & (plateaus <= high) & (abs(plateaus) < _LARGEST))
        if row.size:
            levels = plateaus[atom]
            (at, errors), before = (
                self.logit_cdf(levels),
                self.logit_cdf(np.nextafter(levels, -np.inf))[0],
            )
            held = (before < logits[row]) & (logits[row] <= at)
            result[:, row[held]] = levels[held], errors[held]
        if (rest := np.isnan(result[0])).any():
            result[:, rest] = self._search(logits[rest])
        return result[0], result[1]

    def _search(self, logits: Array) -> tuple[Array, Array]:
        ladder, (heights, rough) = self._ladder, self._sorted
        if ladder.size == 1:
            return np.full(logits.size, ladder[0]), np.zeros(logits.size)
        rungs = np.arange(ladder.size)
        low, start, high = (np.interp(logits + step, rough, heights) for step in (-0.5, 0, 0.5))
        last_rung, last_logit = np.full((2, logits.size), np.nan)
        errors = np.zeros(logits.size)

        def climb(rung: Array, active: Array) -> tuple[Array, Array]:
            level, before = np.interp([rung, last_rung[active]], rungs, ladder)
            logit, errors[active] = self.logit_cdf(level)
            rise, steps = logit - last_logit[active], rung - last_rung[active]
            last_rung[active], last_logit[active] = rung, logit
            # Nearby, the logit is smoother in the level than in the uneven rungs.
            slope = np.where(np.isnan(steps), 1 / (high - low)[active], rise / (level - before))
            slope *= np.diff(ladder)[np.minimum(rung.astype(int), rungs[-2])]
            return logit, np.where(np.abs(steps) > 1, rise / steps, slope)

        rung = invert(climb, logits, 0, rungs[-1], np.interp(start, ladder, rungs), 1e-3)
        levels = np.interp(rung, rungs, ladder)
        # Bisection ends a hair from an atom, whose exact level is a rung.
        levels = np.where(
            np.abs(rung - rung.round()) < 1e-7, ladder[rung.round().astype(int)], levels
        )
        levels = np.where(np.abs(levels) < _LARGEST, levels, levels * np.inf)
        return levels, np.where(np.abs(logits) < _REACH - 6, errors, np.inf)

    def weighted_points(self, logit: float) -> tuple[Points, Array]:
        spread = stats.logistic(scale=max(1.0, 0.6 * abs(logit)))
        logits = spread.ppf(stats.qmc.Sobol(2, rng=0).random(2**14).T)
        weights = (_logistic(logits) / spread.pdf(logits)).prod(axis=0) / logits.shape[1]
        useful = np.abs(logits).max(axis=0) < abs(logit) + 12
        return from_independent(self.law, Points.from_logit(logits[:, useful])), weights[useful]


def _logistic(logits: Array) -> Array:
    return special.expit(logits) * special.expit(-logits)


def _climb(
    curves: Callable[[Array, Array], Array], nodes: Array, track: Array, column: Array, sign: Array
) -> Array:
    """Locate the extrema of `curves(logits, track)` beside the given nodes, central ones first."""
    kept = np.argsort(np.abs(nodes[column]), kind="stable")[:_MAX_SUMMITS]
    if not kept.size:
        return np.empty((2, 0))
    track, column, sign = track[kept], column[kept], sign[kept, None]
    places, tops = summit_of(
        lambda s: sign * curves(s.ravel(), track.repeat(s.shape[1])).reshape(s.shape),
        nodes[column - 1],
        nodes[column + 1],
        sections=64,
        rounds=4,
    )
    return np.array([places, sign[:, 0] * tops])
