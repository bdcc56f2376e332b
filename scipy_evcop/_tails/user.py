"""Tails given by a user's own formula, for A or for l."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable

import numpy as np
from scipy import special, stats

from .._numerics.arrays import Array
from .._numerics.combinatorics import log_partition_sums
from .._numerics.formula import Formula
from .._numerics.logspace import softplus
from .._numerics.random import Rng
from .angle import GhoudiTail, find_kinks
from .base import Columns, Derivatives, Tail

_REACH = 34.0  # beyond this r, 1 - t has no digits left
_NUMERICAL_REACH = 12.0  # and finite differences have none beyond this
_NEGLIGIBLE = 1e-18  # stands for a variable left out, since formulas may fail at 0
_SLACK = 1e-9


class UserTail(GhoudiTail):
    """What tails from both kinds of formula share."""

    has_exact_limits = False

    def __init__(self, formula: Formula) -> None:
        self.formula = formula
        self.precision = 1e-8 if formula.obstacle else 1e-14
        self.max_density_dim = formula.max_order
        self._reach = _NUMERICAL_REACH if formula.obstacle else _REACH

    def _slopes(self, r: Array) -> tuple[Array, Array, Array]:
        """Give l_x, l_y and A''."""
        raise NotImplementedError

    def _pickands(self, t: Array) -> Array:
        raise NotImplementedError

    def derivatives(self, r: Array) -> Derivatives:
        # The nudge takes the limit from above at a kink, whichever side the formula picks.
        slope_x, slope_y, curvature = self._refined_slopes(
            np.clip(r + 2e-15, -self._reach, self._reach)
        )
        bend = np.log(np.maximum(curvature, 0)) - softplus(-r) - 2 * softplus(r)
        return Derivatives(np.log(np.clip(slope_x, 0, 1)), np.log(np.clip(slope_y, 0, 1)), bend)

    def _refined_slopes(self, r: Array) -> tuple[Array, Array, Array]:
        slope_x, slope_y, curvature = self._slopes(r)
        # Far from the middle a formula may overflow; l is then max(x, y) to every digit.
        broken = ~np.isfinite(slope_x + slope_y + curvature)
        if broken.any():
            slope_x, slope_y = np.where(broken, r >= 0, slope_x), np.where(broken, r < 0, slope_y)
            curvature = np.where(broken, 0.0, curvature)
        return slope_x, slope_y, curvature

    @functools.cached_property
    def kinks(self) -> Array:
        return np.empty(0) if self.formula.obstacle else find_kinks(self, 15.0)

    def check(self) -> None:
        """Raise ValueError, naming the point, unless the formula is a valid tail."""
        near_end = np.geomspace(1e-6, 1e-3, 12, endpoint=False)
        t = np.concatenate([near_end, np.linspace(1e-3, 1 - 1e-3, 999), 1 - near_end[::-1]])
        values = self._pickands(t)
        violation = np.fmax(values - 1, np.maximum(t, 1 - t) - values)
        if not np.isfinite(values).all() or violation.max() > _SLACK:
            at = np.argmax(np.where(np.isfinite(values), violation, np.inf))
            raise ValueError(
                f"A(t) must lie within its bounds, max(t, 1 - t) <= A(t) <= 1, but "
                f"A({t[at]:.6g}) = {values[at]:.6g}"
            )
        share = (t[1:-1] - t[:-2]) / (t[2:] - t[:-2])
        above_chord = values[1:-1] - (1 - share) * values[:-2] - share * values[2:]
        if above_chord.max() > 1e-12:
            at = np.argmax(above_chord) + 1
            raise ValueError(f"A(t) must be convex, but is not at t = {t[at]:.6g}")
        if self.formula.obstacle:
            self._check_smooth(t[12:-12], values[12:-12])

    @staticmethod
    def _check_smooth(t: Array, values: Array) -> None:
        """Refuse a kink, which finite differences would smear into a false density."""
        turns = np.diff(values, 2)
        at = np.flatnonzero(turns[2:-2] > 20 * (turns[:-4] + turns[4:]) + 1e-9)
        if at.size:
            raise ValueError(
                f"A(t) has a kink at t = {t[at[0] + 3]:.3g}, which numerical derivatives cannot "
                "follow; write it with NumPy functions such as np.maximum and np.where"
            )


class PickandsFormula(UserTail):
    def __init__(self, formula: Formula, *, swapped: bool = False) -> None:
        super().__init__(formula)
        self.swapped = swapped

    def _pickands(self, t: Array) -> Array:
        return self.formula(1 - t if self.swapped else t)

    def _slopes(self, r: Array) -> tuple[Array, Array, Array]:
        t = special.expit(-r if self.swapped else r)
        value, slope, _, curvature = self.formula.partials(t, (0, 0))
        first, second = value + (1 - t) * slope, value - t * slope
        return (second, first, curvature) if self.swapped else (first, second, curvature)

    def log_stdf(self, log_x: Array) -> Array:
        r = log_x[0] - log_x[1]
        value = self._pickands(special.expit(np.clip(r, -_REACH, _REACH)))
        growth = np.fmax(np.log(value) + softplus(-np.abs(r)), 0.0)
        return log_x.max(axis=0) + np.where(np.abs(r) < _REACH, growth, 0.0)

    def _refined_slopes(self, r: Array) -> tuple[Array, Array, Array]:
        *slopes, curvature = super()._refined_slopes(r)
        # A small slope is a difference of numbers near 1, but A'' may still have its digits.
        for slope, side in zip(slopes, (-1, 1), strict=True):
            small = np.flatnonzero(
                (slope < 1e-6) & (curvature > 0) & (self.formula.obstacle is None)
            )
            if small.size:
                summed = self._sum_curvature(r[small], side)
                slope[small] = np.where(np.abs(summed - slope[small]) < 1e-14, summed, slope[small])
        return slopes[0], slopes[1], curvature

    def _sum_curvature(self, r: Array, side: int) -> Array:
        """Integrate a slope's density from r outwards, by Gauss-Laguerre on its own scale."""

        def density(at: Array) -> Array:
            inside = np.clip(at, -_REACH, _REACH)
            values = self._slopes(inside.ravel())[2].reshape(at.shape)
            return np.nan_to_num(values) * special.expit(side * at) ** 2 * special.expit(-side * at)

        decay = np.fmax(np.log(density(r) / density(r + side * 0.01)) / 0.01, 0.1)
        nodes, weights = special.roots_laguerre(16)
        return (weights * np.exp(nodes)) @ density(r + side * nodes[:, None] / decay) / decay

    def marginal(self, columns: Columns) -> Tail:
        return (
            self if columns == (0, 1) else PickandsFormula(self.formula, swapped=not self.swapped)
        )


class StdfFormula(UserTail):
    """The formula takes `width` variables, of which this tail keeps `columns`."""

    def __init__(
        self,
        formula: Formula,
        width: int,
        columns: Columns,
        conditional_sampler: Callable[[Tail, int, Rng], Array],
    ) -> None:
        super().__init__(formula)
        self.width = width
        self.columns = columns
        self.dim = len(columns)
        self._conditional_sampler = conditional_sampler

    def _arguments(self, log_x: Array) -> Array:
        """Give the formula's arguments, scaled so that the largest is 1."""
        x = np.full((log_x.shape[1], self.width), _NEGLIGIBLE**2)
        x[:, self.columns] = np.maximum(np.exp(log_x - log_x.max(axis=0)), _NEGLIGIBLE).T
        return x

    def _pickands(self, t: Array) -> Array:
        return self.stdf(np.array([t, 1 - t]))

    def _slopes(self, r: Array) -> tuple[Array, Array, Array]:
        x = self._arguments(np.array([r, np.zeros_like(r)]))
        _, slope_x, slope_y, mixed = self.formula.partials(x, self.columns)
        first, second = x[:, self.columns].T
        return slope_x, slope_y, -mixed * (first + second) ** 3 / (first * second)

    def log_stdf(self, log_x: Array) -> Array:
        return log_x.max(axis=0) + np.log(self.formula(self._arguments(log_x)))

    def _signed_partials(self, log_x: Array, columns: Columns) -> dict[Columns, Array]:
        """Give (-1)^(k+1) times each partial of order k within `columns`, at the scaled point."""
        parts = self.formula.partials(self._arguments(log_x), [self.columns[j] for j in columns])
        return {
            tuple(j for i, j in enumerate(columns) if mask >> i & 1): -((-1) ** mask.bit_count())
            * part
            for mask, part in enumerate(parts)
            if mask
        }

    @staticmethod
    def _rescaled(log_x: Array, block: Columns, partial: Array) -> Array:
        return np.log(np.fmax(partial, 0)) - (len(block) - 1) * log_x.max(axis=0)

    def _log_partial(self, log_x: Array, columns: Columns) -> Array:
        return self._rescaled(log_x, columns, self._signed_partials(log_x, columns)[columns])

    def log_partition_sums(self, log_x: Array, columns: Columns) -> Array:
        partials = self._signed_partials(log_x, columns)
        return log_partition_sums(
            lambda block: self._rescaled(log_x, block, partials[block]), columns
        )

    def marginal(self, columns: Columns) -> Tail:
        kept = tuple(self.columns[j] for j in columns)
        return StdfFormula(self.formula, self.width, kept, self._conditional_sampler)

    @functools.cached_property
    def is_singular(self) -> bool:
        pairs = itertools.combinations(range(self.dim), 2)
        return any(self.marginal(pair).kinks.size for pair in pairs)

    def with_atoms(self) -> Tail:
        if self.dim > 2 and self.is_singular:
            raise ValueError(
                "a formula with kinks can be sampled and conditioned in two variables only; "
                "khoudraji(comonotone(dim=d), weights) builds common shocks in any dimension"
            )
        return self

    def sample(self, size: int, rng: Rng) -> Array:
        if self.dim == 2:
            return super().sample(size, rng)
        return self._conditional_sampler(self, size, rng)

    def check(self) -> None:
        x = np.exp(4 * stats.qmc.Halton(self.dim, rng=0).random(200) - 4)
        scaling = np.abs(self.formula(3 * x) / self.formula(x) - 3)
        if not (scaling < 1e-7).all():
            at = np.round(x[np.argmax(np.nan_to_num(scaling, nan=np.inf))], 4).tolist()
            raise ValueError(f"l must be homogeneous, l(c x) = c l(x), but is not at x = {at}")
        if self.dim == 2:
            super().check()
            return
        for pair in itertools.combinations(range(self.dim), 2):
            try:
                StdfFormula(self.formula, self.width, pair, self._conditional_sampler).check_pair()
            except ValueError as error:
                raise ValueError(f"for variables {pair}, {error}") from None
        order = min(self.dim, self.formula.max_order)
        for block, partial in self._signed_partials(np.log(x.T), tuple(range(order))).items():
            scaled = partial * np.prod(x[:, block] / x.max(axis=1, keepdims=True), axis=1)
            if scaled.min() < -1e3 * self.precision:
                raise ValueError(
                    f"l is not a stable tail dependence function: its derivative in variables "
                    f"{block} has the wrong sign at x = {np.round(x[scaled.argmin()], 4).tolist()}"
                )

    def check_pair(self) -> None:
        super().check()
