"""One column's parametric margin: its parameters, its likelihood, and where a fit starts."""

from __future__ import annotations

import functools
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from .._data.sample import ABOVE, BELOW, EXACT, MISSING
from .._fitting.likelihood import negative_total
from .._numerics.arrays import Array, as_floats
from .._numerics.logspace import log_complement, softplus
from .._numerics.optimize import Minimum, minimize_box
from .._numerics.points import Points
from .._parameters.domains import Axis
from .closed_forms import logit_and_density
from .margin import Margin
from .spliced import spliced

# Past these shapes the density is unbounded at an end of the support, and so is the likelihood.
_SHAPE_LIMITS = {"genextreme": (-5.0, 1.0), "genpareto": (-1.0, 10.0)}
_SHAPE_STARTS = {"genextreme": (0.0, -0.3, -0.8, 0.25), "genpareto": (0.0, 0.4, 1.0, -0.2)}


@dataclass(frozen=True)
class MarginForm:
    """What a margin is, apart from any data: enough to turn parameters into a scipy law."""

    law: Any  # a scipy family, or a frozen distribution that is held fixed
    covariates: tuple[str, ...] = ()
    body: tuple[Array, Array] | None = None  # the cdf up to a threshold, for a Pareto tail

    @property
    def is_free(self) -> bool:
        return isinstance(self.law, stats.rv_continuous)

    @property
    def shapes(self) -> list[str]:
        return self.law.shapes.replace(",", " ").split() if self.is_free and self.law.shapes else []

    @property
    def names(self) -> list[str]:
        if self.body is not None:
            return ["c", "scale"]
        return (
            [*self.shapes, "loc", "scale", *(f"loc_{name}" for name in self.covariates)]
            if self.is_free
            else []
        )

    def freeze(self, values: Array, exog: Array | None = None) -> Any:
        if self.body is not None:
            return spliced(*self.body, self.law(values[0], scale=values[1]))
        if not self.is_free:
            return self.law
        count = len(self.shapes)
        shift = values[count + 2 :] @ exog if exog is not None else 0.0
        return self.law(*values[:count], loc=values[count] + shift, scale=values[count + 1])


class MarginFit:
    """A margin with its data. Its coordinates `z` do not depend on the data's units."""

    def __init__(
        self,
        form: MarginForm,
        name: str,
        column: Array,
        status: Array,
        exog: Array | None,
        fixed: Mapping[str, Any],
    ) -> None:
        self.form, self.name = form, name
        self._status = status
        self._count = len(form.shapes)
        self._column = np.where(status == MISSING, np.nanmedian(column), column)
        self._exog = exog if form.covariates else None
        self._fixed = {key: self._read_fixed(key, value) for key, value in fixed.items()}
        self.free = [i for i, key in enumerate(form.names) if key not in fixed]
        self._choose_coordinates()
        limits = _SHAPE_LIMITS.get(getattr(form.law, "name", ""), (-np.inf, np.inf))
        self.axes = [
            Axis(
                *(
                    (-25.0, 25.0)
                    if self._logged[i]
                    else limits
                    if i < self._count
                    else (-np.inf, np.inf)
                ),
                (),
            )
            for i in self.free
        ]
        self._cached = functools.lru_cache(maxsize=8)(self._evaluate)

    def _read_fixed(self, key: str, value: Any) -> float:
        number = as_floats(value, f"{self.name}.{key}")
        if number.ndim or not np.isfinite(number) or (key == "scale" and number <= 0):
            raise ValueError(
                f"{self.name}.{key} must be fixed at one finite{' positive' * (key == 'scale')} "
                f"number; got {value!r}"
            )
        return float(number)

    def _choose_coordinates(self) -> None:
        """Set `values = offset + basis @ z`, with exp(z) in place of z for positive parameters."""
        names, exact = self.form.names, self._column[self._status == EXACT]
        low, self._centre, high = np.quantile(exact, [0.25, 0.5, 0.75])
        self._spread = (high - low) or float(exact.std()) or 1.0
        self._logged = np.array(
            [
                key == "scale" or (i < self._count and self._is_positive(i))
                for i, key in enumerate(names)
            ],
            bool,
        )
        self._offset, self._basis = np.zeros(len(names)), np.eye(len(names))
        for i, key in enumerate(names):
            if key in ("loc", "scale"):
                self._basis[i, i], self._offset[i] = self._spread, self._centre * (key == "loc")
            elif i >= self._count and self._exog is not None:
                covariate = self._exog[:, i - self._count - 2]
                self._basis[i, i] = self._spread / covariate.std()
                # Centred, so that the slope and the intercept move independently.
                self._basis[self._count, i] = (
                    -self._basis[i, i] * covariate.mean() * ("loc" not in self._fixed)
                )
        self._held = np.zeros(len(names))
        if self._fixed:
            natural = np.array([self._fixed.get(key, 0.0) for key in names])
            held = [names.index(key) for key in self._fixed]
            self._held[held] = ((natural - self._offset) / np.diag(self._basis))[held]

    def _is_positive(self, index: int) -> bool:
        trial = np.ones(self._count)
        trial[index] = -0.25
        return bool(np.isnan(self.form.law.support(*trial)[0]))

    def values(self, z: Array) -> Array:
        standard = self._held.copy()
        standard[self.free] = np.where(self._logged[self.free], np.exp(z), z)
        values = self._offset + self._basis @ standard
        values[[self.form.names.index(key) for key in self._fixed]] = list(self._fixed.values())
        return values

    def locate(self, values: Array) -> Array:
        standard = np.linalg.solve(self._basis, values - self._offset) if values.size else values
        return np.where(self._logged, np.log(standard), standard)[self.free]

    def evaluate(self, z: Array) -> tuple[Points, Array]:
        """Give the column on the uniform scale, and the log-density of each exact value."""
        return self._cached(tuple(z.tolist()))

    def _arguments(self, values: Array) -> tuple[Any, ...]:
        """Give scipy's shapes, loc and scale."""
        if self.form.body is not None:
            return values[0], self.form.body[0][-1], values[1]
        loc = values[self._count] + (
            0.0 if self._exog is None else self._exog @ values[self._count + 2 :]
        )
        return *values[: self._count], loc, values[self._count + 1]

    def _evaluate(self, z: tuple[float, ...]) -> tuple[Points, Array]:
        law, column = self.form.law, self._column
        if self.form.is_free:
            logit, log_density = logit_and_density(
                law, column, *self._arguments(self.values(np.array(z)))
            )
        else:
            margin = Margin(law)
            logit, log_density = margin.to_points(column).logit[0], margin.logpdf(column)
        if self.form.body is not None:
            log_rate = np.log1p(-self.form.body[1][-1])
            log_sf = log_rate - softplus(logit)
            logit, log_density = log_complement(log_sf) - log_sf, log_density + log_rate
        points = Points.from_logit(np.where(self._status == MISSING, 0.0, logit)[None])
        return points, np.where(self._status == EXACT, log_density, 0.0)

    def rows(self, z: Array) -> Array:
        """Give the log-likelihood of each row under this margin alone."""
        points, log_density = self.evaluate(z)
        if not self._status.any():
            return log_density
        return np.select(
            [self._status == BELOW, self._status == ABOVE],
            [-points.x[0], points.log_complement[0]],
            log_density,
        )

    def quantiles(self, z: Array, points: Points) -> Array:
        """Map a uniform sample, one value for each row, to the data's scale."""
        values = self.values(z)
        if self._exog is None:
            return Margin(self.form.freeze(values)).from_points(points)
        return (
            Margin(self.form.freeze(values)).from_points(points)
            + self._exog @ values[self._count + 2 :]
        )

    def fit(self, guess: Array | None = None) -> Minimum:
        def objective(z: Array) -> float:
            return negative_total(self.rows(z))

        low, high = (np.array([axis[end] for axis in self.axes]) for end in (0, 1))
        starts = [
            np.clip(z, low, high)
            for z in ([] if guess is None else [guess])
            if np.isfinite(objective(z))
        ]
        if not starts or getattr(self.form.law, "name", "") in _SHAPE_STARTS:  # which are cheap
            starts += [np.clip(self.locate(values), low, high) for values in self._starts()]
        start = min(starts, key=objective)
        if not np.isfinite(objective(start)):
            raise ValueError(
                f"the margin of {self.name!r} gives some of its values a density of 0 or NaN; "
                "check that its support covers the data, and that any fixed parameters are valid"
            )
        return minimize_box(objective, start, low, high)

    def _starts(self) -> Sequence[Array]:
        """Match quantiles at a few shapes, then rescale each so that one covers the data."""
        names = self.form.names
        if not self.free:
            return [self.values(np.empty(0))]
        slopes, residuals = np.zeros(0), self._column
        if self._exog is not None:
            held = np.array([self._fixed.get(key, np.nan) for key in names[self._count + 2 :]])
            slopes = np.linalg.lstsq(
                self._exog - self._exog.mean(axis=0), self._column - self._centre, rcond=None
            )[0]
            slopes = np.where(np.isnan(held), slopes, held)
            residuals = self._column - self._exog @ slopes
        exact = residuals[
            self._status == EXACT if self.form.body is not None else self._status != MISSING
        ]
        guesses = [np.concatenate([guess, slopes]) for guess in self._guesses(exact)]
        widened = [
            np.where(np.array(names) == "scale", guess * factor, guess)
            for guess in guesses
            for factor in (1 + 1e-5, 1 - 1e-5, 3, 30)
        ]
        return [
            np.array([self._fixed.get(key, v) for key, v in zip(names, guess, strict=True)])
            for guess in widened
        ]

    def _guesses(self, exact: Array) -> list[list[float]]:
        law = self.form.law
        if law.name not in _SHAPE_STARTS:
            return [self._scipy_guess(exact)]
        guesses = []
        for shape in [self._fixed["c"]] if "c" in self._fixed else _SHAPE_STARTS[law.name]:
            if self.form.body is not None:
                guesses.append(
                    [shape, np.median(exact - self.form.body[0][-1]) / law.median(shape)]
                )
                continue
            low, middle, high = law.ppf([0.25, 0.5, 0.75], shape)
            scale = (stats.iqr(exact) or self._spread) / (high - low)
            loc = (
                exact.min() - 0.01 * scale
                if law.name == "genpareto"
                else np.median(exact) - scale * middle
            )
            guesses.append([shape, loc, scale])
        return guesses

    def _scipy_guess(self, exact: Array) -> list[float]:
        """Ask scipy, on standardised data, since its fits fail in silence far from unit scale."""
        centre, unit = self._fixed.get("loc", float(np.median(exact))), self._spread
        standard = {"loc": lambda v: (v - centre) / unit, "scale": lambda v: v / unit}
        keywords = {
            f"f{key}" if key in standard else f"f{i}": standard.get(key, float)(self._fixed[key])
            for i, key in enumerate(self.form.names[: self._count + 2])
            if key in self._fixed
        }
        if len(keywords) == self._count + 2:
            return [self._fixed[key] for key in self.form.names[: self._count + 2]]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                *shapes, loc, scale = self.form.law.fit((exact - centre) / unit, **keywords)
            except (ValueError, RuntimeError) as error:
                raise ValueError(
                    f"{self.form.law.name} cannot be fitted to {self.name!r}: {error}"
                ) from None
        # A fit may put the end of the support exactly on the least value.
        return [*shapes, centre + unit * loc - 1e-6 * min(unit, unit * scale), unit * scale]

    def flaw(self, at: Array) -> tuple[str, list[str]] | None:
        """Say why the likelihood has no regular maximum here, and for which parameters."""
        if not self.free:
            return None
        *shapes, loc, scale = self._arguments(self.values(at))
        low, high = self.form.law.support(*shapes)
        standard = ((self._column - loc) / scale)[self._status == EXACT]
        free = [self.form.names[i] for i in self.free]
        at_limit = any(
            not axis.low + 1e-3 < z < axis.high - 1e-3
            for axis, z in zip(self.axes, at, strict=True)
        )
        if at_limit or high - standard.max() < 1e-4 or scale < 1e-4 * self._spread:
            return (
                f"the likelihood of the margin of {self.name!r} is unbounded, or greatest at an "
                "edge of its range, as is common in very small samples; the estimates are not "
                "reliable. Fix its shape"
            ), free
        end = "loc" if "loc" in free else "scale" if low else None
        if end and standard.min() - low < 1e-4:
            return (
                f"the margin of {self.name!r} starts at its least value, where the likelihood may "
                "be unbounded and the usual theory fails; fix where it starts, as in "
                f"fix_{end}={int(end == 'scale')}"
            ), [end]
        if "loc" in free and abs(np.mean(loc) - self._centre) > 30 * self._spread:
            return (
                f"the margin of {self.name!r} is running off towards a limiting family, along "
                "which its parameters are not identified; fix its loc, or choose another family"
            ), free
        return None

    def irregular_axes(self, at: Array) -> Array:
        flaw = self.flaw(at)
        return np.array([bool(flaw and self.form.names[i] in flaw[1]) for i in self.free], bool)

    def remarks(self, at: Array) -> list[str]:
        if flaw := self.flaw(at):
            return [flaw[0]]
        if 0 not in self.free or self.form.law.name not in _SHAPE_LIMITS:
            return []
        shape = self.values(at)[0]
        if shape * (1 if self.form.law.name == "genextreme" else -1) <= 0.5:
            return []
        return [
            f"{self.name}.c is {shape:.2f}, a tail so short that the usual standard errors do not "
            "hold; use bootstrap()"
        ]
