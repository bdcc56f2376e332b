"""The likelihood of one column's margin, on axes that do not depend on the data's units."""

from __future__ import annotations

import copy
import functools
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._data.intervals import ABOVE, BELOW, EXACT, MISSING
from .._margins.closed_forms import has_closed_form, tail_index_sign
from .._margins.flaws import has_kink, standard_support
from .._margins.margin import Margin
from .._margins.parametric import MarginForm
from .._margins.starts import matched_starts, moment_start, scipy_start
from .._numerics.arrays import Array, as_floats
from .._numerics.logspace import log_exponential_cdf
from .._numerics.newton import Quadratic, newton
from .._numerics.optimize import Minimum, minimize_box
from .._numerics.stencil import stencil
from .._parameters.domains import Axis
from .._parameters.varying import whitening
from .likelihood import negative_total

# Below a tail index of -1 the density is unbounded at the end of the support.
_SHAPE_LIMITS = {-1: (-5.0, 1.0), 1: (-1.0, 10.0), 0: (-np.inf, np.inf)}
SHORT_TAIL = -0.5  # below this tail index, a likelihood is not regular and may be unbounded
_TOUCHING = 1e-4  # the distance, in scales, at which a value is on the end of the support


class Flaw(NamedTuple):
    """Why a likelihood has no regular maximum, and the parameters concerned."""

    reason: str
    names: list[str]


class MarginLikelihood:
    """Takes one vector of coordinates `z`, or a batch of them on the first axis."""

    def __init__(
        self,
        form: MarginForm,
        name: str,
        column: Array,
        status: Array,
        weights: Array,
        exog: Array | None,
        fixed: Mapping[str, Any],
    ) -> None:
        self.form, self.name, self._exog = form, name, exog
        self._fixed = {key: self._read_fixed(key, value) for key, value in fixed.items()}
        self.free = [i for i, key in enumerate(form.names) if key not in fixed]
        self.step = 2e-5 if has_closed_form(form.law) else 1e-4
        exact = np.sort(column[status == EXACT])
        low, self._centre, high = exact[[exact.size // 4, exact.size // 2, -1 - exact.size // 4]]
        self._spread = (high - low) or float(exact.std()) or 1.0
        # Standardising must not round away the distance from a fixed start of the support.
        self._origin = self._fixed.get("loc", form.tail.threshold if form.tail else self._centre)
        self._ordered = (exact - self._origin) / self._spread
        self._observe(column, status, weights)
        self._choose_coordinates()

    def _observe(self, column: Array, status: Array, weights: Array) -> None:
        self.status, self.weights, self._exact = status, weights, status == EXACT
        self._all_exact, self._missing = not status.any(), np.flatnonzero(status == MISSING)
        self.column = np.where(status == MISSING, self._centre, column)
        self._standard = (self.column - self._origin) / self._spread
        vars(self).pop("_held_terms", None)

    def on_rows(self, column: Array, status: Array, weights: Array) -> MarginLikelihood:
        """Give the likelihood of other values, on the same axes."""
        other = copy.copy(self)
        other._observe(column, status, weights)
        return other

    def _read_fixed(self, key: str, value: Any) -> float:
        number = as_floats(value, f"{self.name}.{key}")
        if number.ndim or not np.isfinite(number) or (key == "scale" and number <= 0):
            raise ValueError(
                f"{self.name}.{key} must be fixed at one finite{' positive' * (key == 'scale')} "
                f"number; got {value!r}"
            )
        return float(number)

    def _choose_coordinates(self) -> None:
        """Make the parameters, with positive ones in logs, `offset + z @ basis`."""
        form, names, count = self.form, self.form.names, len(self.form.names)
        offset, basis = np.zeros(count), np.eye(count)
        self._logged, limits = np.zeros(count, bool), [(-np.inf, np.inf)] * count
        self._predictors = []  # of the standardised column, each as a constant and a design
        for role, logged in zip(form.roles, form.logged, strict=True):
            unit = self._spread if role == "loc" else 1.0
            shift = {"loc": self._origin, "scale": np.log(self._spread)}.get(role, 0.0)
            i = names.index(role) if role in names else None
            constant, design = np.zeros(1), np.zeros((count, 1))
            if i is None or role in self._fixed:
                value = form.settled(role) if i is None else self._fixed[role]
                value = np.log(value) if logged else value
                constant += (value - shift) / unit
            else:
                value, basis[i, i], design[i] = shift, unit, 1.0
                if logged or role not in ("loc", "scale"):
                    limits[i] = (-25, 25) if logged else _SHAPE_LIMITS[tail_index_sign(form.law)]
            if i is not None:
                offset[i], self._logged[i] = value, logged
            if slopes := np.array(
                [names.index(key) for key in form.slope_names(role)], int
            ).tolist():
                assert self._exog is not None
                # Centred and uncorrelated, so that all the axes move independently.
                pivot = self._exog.mean(axis=0) * (role not in self._fixed)
                pivot = form.tail.centre if form.tail and i is None else pivot
                held = np.array([self._fixed.get(names[k], np.nan) for k in slopes])
                own, centred = np.isnan(held), self._exog - pivot
                moved, white = np.array(slopes)[own], whitening(centred[:, own])
                offset[slopes], basis[np.ix_(moved, moved)] = np.nan_to_num(held), unit * white.T
                constant = constant + centred @ offset[slopes] / unit
                design = np.tile(design, len(centred))
                design[moved] = (centred[:, own] @ white).T
                if i is not None:
                    offset[i] -= pivot @ offset[slopes]
                    basis[moved, i] = -unit * pivot[own] @ white
            self._predictors.append((constant, design[self.free]))
        self._offset, self._basis = offset, basis[self.free]
        self.axes = [Axis(*limits[i], ()) for i in self.free]
        self.low, self.high = np.reshape([limits[i] for i in self.free], (-1, 2)).T

    def values(self, z: Array) -> Array:
        linear = self._offset + z @ self._basis
        values = np.where(self._logged, np.exp(linear), linear)
        for key, value in self._fixed.items():
            values[..., self.form.names.index(key)] = value
        return values

    def value_slopes(self, z: Array) -> Array:
        return (self._basis * np.where(self._logged, self.values(z), 1.0)).T

    def locate(self, values: Array) -> Array:
        linear = np.where(self._logged, np.log(values), values) - self._offset
        return np.linalg.solve(self._basis[:, self.free].T, linear[self.free])

    def predictors(self, z: Array) -> list[Array]:
        return [constant + z @ design for constant, design in self._predictors]

    @functools.cached_property
    def _held_terms(self) -> tuple[Array, Array]:
        margin = Margin(self.form.law)
        return margin.to_points(self.column).log_x[0], margin.logpdf(self.column)

    def evaluate(self, z: Array) -> tuple[Array, Array]:
        """Give each row's log x, and the log-density of each exact value."""
        if self.form.is_free:
            log_x, density = self.form.evaluate(self.predictors(z), self._standard)
            density -= math.log(self._spread)
        else:
            log_x, density = (term + np.zeros((*z.shape[:-1], 1)) for term in self._held_terms)
        if self._all_exact:
            return log_x, density
        log_x[..., self._missing] = 0.0
        return log_x, np.where(self._exact, density, 0.0)

    def quantiles(self, z: Array, log_x: Array) -> Array:
        """Map a uniform sample, with a value for each row, to the data's scale."""
        standard = self.form.quantile(self.predictors(z), log_x)
        return self._origin + self._spread * standard

    def log_terms(self, log_x: Array, density: Array) -> Array:
        """Give each row's log-likelihood under this margin alone."""
        if self._all_exact:
            return density
        terms = np.where(self.status == BELOW, -np.exp(log_x), density)
        capped = self.status == ABOVE
        terms[..., capped] = log_exponential_cdf(log_x[..., capped])
        return terms

    def __call__(self, z: Array) -> float:
        return negative_total(self.log_terms(*self.evaluate(z)), self.weights)

    def nearby(self, z: Array) -> tuple[Array, Array]:
        """Evaluate at every point of the stencil around z."""
        return self.evaluate(z + self.step * stencil(z.size).offsets)

    def quadratic(self, z: Array) -> Quadratic:
        terms, near = self.log_terms(*self.nearby(z)), stencil(z.size)
        totals = (terms[z.size] - terms) @ self.weights
        value = negative_total(terms[z.size], self.weights)
        return Quadratic(value, near.slopes(totals, self.step), near.hessian(totals, self.step))

    def quick_start(self) -> Array:
        """Give a start that is nearly always good enough for Newton steps."""
        form = self.form
        plain = not self._fixed and not form.varying and has_closed_form(form.law)
        if plain and (form.tail or (tail_index_sign(form.law) < 1 and BELOW not in self.status)):
            start = np.array(moment_start(form, self._ordered))
            if np.isfinite(self(start)):
                return start
        return self._best_of(self._starts(by_scipy=False)).z if self.free else np.empty(0)

    def fit(self, guess: Array | None = None) -> Minimum:
        """Take Newton steps from the best start; if they fail, try harder."""
        starts = np.empty((1, 0)) if not self.free else self._starts(by_scipy=False)
        best = self._best_of(starts if guess is None else np.vstack([guess, starts]))
        if self.free and np.isfinite(best.value):
            best = newton(self, self.quadratic, best.z, self.low, self.high, give_up=self._touches)
        if self.free and not (best.converged and best.least_bend > 1e-3 and not self.flaw(best.z)):
            if not has_closed_form(self.form.law):
                best = self._best_of(np.vstack([best.z, self._starts(by_scipy=True)]))
            rough = (
                np.isfinite(best.value)
                and self._touches(best.z)
                and not has_closed_form(self.form.law)
            )
            best = minimize_box(self, best.z, self.low, self.high, rough=bool(rough))
        if not np.isfinite(best.value):
            raise ValueError(
                f"the margin of {self.name!r} gives some of its values a density of 0 or NaN; "
                "check that its support covers the data, and that any fixed parameters are valid. "
                "threshold= censors values that are too small for it"
            )
        return best

    def _best_of(self, starts: Array) -> Minimum:
        starts = np.clip(starts, self.low, self.high)
        chunks = np.array_split(
            starts, min(len(starts), 1 + len(starts) * self.weights.size // 200_000)
        )
        totals = np.concatenate([self.log_terms(*self.evaluate(z)) @ self.weights for z in chunks])
        values = np.where(np.isfinite(totals), -totals, np.inf)
        return Minimum(starts[values.argmin()], values.min(), not self.free)

    def _starts(self, by_scipy: bool) -> Array:
        """Take out any trend in location by least squares, and start the other slopes from 0."""
        form, zero = self.form, np.zeros(len(self.free))
        names = [form.names[i] for i in self.free]
        roles, centre = form.roles[: len(form.roles) - bool(form.tail)], self.predictors(zero)
        rows = self._exact if form.tail else self.status != MISSING
        constant, design = self._predictors[roles.index("loc")]
        residuals, trend = (
            self._standard,
            [names.index(n) for n in form.slope_names("loc") if n in names],
        )
        if design.shape[1] > 1:
            residuals = residuals - (constant - constant.mean())
            centred = design[trend][:, rows] - design[trend][:, rows].mean(axis=1, keepdims=True)
            zero[trend] = np.linalg.lstsq(centred.T, residuals[rows], rcond=None)[0]
            residuals = residuals - zero @ design
        held = np.array(
            [np.nan if r in names else p.mean() for r, p in zip(roles, centre, strict=False)]
        )
        logged = form.logged[: len(roles)]
        held = np.where(logged, np.exp(held), held)
        values = np.repeat(residuals[rows], self.weights[rows].astype(int))
        found = (
            scipy_start(form.law, values, held)
            if by_scipy
            else matched_starts(form, np.sort(values), held)
        )
        starts = np.tile(zero, (len(found), 1))
        for role, column in zip(roles, np.where(logged, np.log(found), found).T, strict=True):
            if role in names:
                starts[:, names.index(role)] = column
        return starts

    def gaps(self, z: Array) -> tuple[Array, Array]:
        """Give each row's distance, in scales, from each end of the support; inf if not exact."""
        if self.form.is_free:
            shapes, loc, scale, _ = self.form.arguments(self.predictors(z))
            low, high = standard_support(self.form.law, shapes)
            standard, low = (self._standard - loc) / scale, -np.inf if self.form.tail else low
        else:
            low, high = (np.array(Margin(self.form.law).support) - self._origin) / self._spread
            standard = self._standard
        return np.where(self._exact, standard - low, np.inf), np.where(
            self._exact, high - standard, np.inf
        )

    def on_fixed_ends(self) -> tuple[Array, Array]:
        """Tell which rows lie on an end of the support that no free parameter moves."""
        if self.form.is_free and "loc" not in self._fixed:
            return np.zeros((2, self.column.size), bool)  # type: ignore[return-value]
        trials = [self.gaps(np.full(len(self.free), z)) for z in (0.11, 0.23)]
        return tuple((np.abs(trials) < 1e-15).all(axis=0))  # type: ignore[return-value]

    def on_fitted_ends(self, z: Array, log_x: Array) -> tuple[Array, Array]:
        """Tell which rows are so near an end that their uniform value is an artefact."""
        rare = np.log(1e-3 / self.weights.sum())
        low, high = np.exp(log_x) > -rare, log_x < rare
        if not (low.any() or high.any()):
            return low, high
        below, above = self.gaps(z)
        return low & (below < _TOUCHING), high & (above < _TOUCHING)

    def _touches(self, z: Array) -> bool:
        below, above = self.gaps(z)
        return bool(
            above.min() < _TOUCHING or ("loc" not in self._fixed and below.min() < _TOUCHING)
        )

    def flaw(self, z: Array) -> Flaw | None:
        if not self.free:
            return None
        form, free = self.form, [self.form.names[i] for i in self.free]
        shapes, loc, scale, _ = form.arguments(self.predictors(z))
        below, above = self.gaps(z)
        at_limit = ((z < self.low + 1e-3) | (z > self.high - 1e-3)).any()
        if at_limit or above.min() < _TOUCHING or scale.min() < 1e-4:
            return Flaw(
                f"the likelihood of the margin of {self.name!r} is unbounded, or greatest at an "
                "edge of its range, as is common in very small samples; the estimates are not "
                "reliable. Fix its shape",
                free,
            )
        if below.min() < _TOUCHING:
            starts_at_loc = not np.any(standard_support(form.law, shapes)[0])
            end = "loc" if "loc" in free else None if starts_at_loc else "scale"
            if end:
                return Flaw(
                    f"the margin of {self.name!r} starts at its least value, where the likelihood "
                    "may be unbounded and the usual theory fails; fix where it starts, as in "
                    f"fix_{end}={int(end == 'scale')}",
                    [end] if starts_at_loc or end == "scale" else free,
                )
        if "loc" in free and abs(loc.mean()) > 30:
            return Flaw(
                f"the margin of {self.name!r} is running off towards a limiting family, along "
                "which its parameters are not identified; fix its loc, or choose another family",
                free,
            )
        return None

    def is_plainly_regular(self, z: Array) -> bool:
        """Rule out any flaw of a closed form at little cost; if this fails, there may be none."""
        rooted = tail_index_sign(self.form.law) == 1 and not self.form.tail  # at loc, like expon
        return not rooted and SHORT_TAIL < self.tail_index(z) < 2 and np.abs(z).max(initial=0) < 5

    def tail_index(self, z: Array) -> float:
        """Give the least xi of a GEV or Pareto margin whose shape is free, and otherwise 0."""
        sign = tail_index_sign(self.form.law) * (0 in self.free)
        return float((sign * self.predictors(z)[0]).min()) if sign else 0.0

    def is_kinked(self, z: Array) -> bool:
        if not self.free or has_closed_form(self.form.law):
            return False
        return has_kink(
            self.form.law, [s.mean() for s in self.form.arguments(self.predictors(z))[0]]
        )
