"""Conditional distributions: scipy's own kind for one variable, and a law for several."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import stats

from .._laws.base import Law, log_prob_anywhere
from .._laws.conditioning import LastGivenRest
from .._margins.margin import Margin
from .._numerics.arrays import Array, quiet
from .._numerics.logspace import log_complement
from .._numerics.points import Points
from .._numerics.quadrature import integrate
from .._warnings import warn
from .arguments import Axes, Source, read_dimensions, read_given
from .scaled import Scaled


@quiet
def condition(law: Law, margins: Sequence[Margin], given: Any, rng: Source) -> Any:
    """Give the distribution of the columns that `given` leaves out."""
    columns, values = read_given(given, law.dim)
    known = Points.stack(
        [margins[j].to_points(v[None]) for j, v in zip(columns, values, strict=True)]
    )
    for j, value, log_x in zip(columns, values, known.log_x[:, 0], strict=True):
        if not np.isfinite(log_x):
            raise ValueError(
                f"the value given for column {j} must lie strictly inside its range, "
                f"({margins[j].support[0]:g}, {margins[j].support[1]:g}), where it has a density; "
                f"got {value:g}"
            )
    rest = tuple(j for j in range(law.dim) if j not in columns)
    if not np.isfinite(_log_evidence(law.marginal(columns + rest), known)).all():
        raise ValueError(f"the values {given!r} cannot occur together: their density is 0")
    return _conditional(law.marginal(columns + rest), [margins[j] for j in rest], known, rng)


def _log_evidence(law: Law, known: Points) -> Array:
    count = len(known.x)
    return log_prob_anywhere(law.with_atoms().marginal(tuple(range(count))), known, "=" * count)


@quiet
def _conditional(law: Law, margins: Sequence[Margin], known: Points, rng: Source) -> Any:
    if len(margins) > 1:
        return Conditional(law, margins, known, rng)
    low, high = margins[0].support
    frozen = OneVariable(a=low, b=high, name="conditional", seed=rng)()
    # Freezing copies the distribution through its constructor, so its parts go in afterwards.
    frozen.dist.last, frozen.dist.margin = LastGivenRest(law, known), margins[0]
    return frozen


class Conditional(Scaled):
    """The distribution of several variables, given the values of the others."""

    _known: Points

    def _log_law_prob(self, points: Points, sign: str) -> Array:
        law = self._law.with_atoms()
        event = "=" * len(self._known.x) + sign * self.dim
        log_prob = log_prob_anywhere(law, Points.stack([self._known, points]), event)
        return law.without_atoms(log_prob - _log_evidence(self._law, self._known))

    def marginal(self, dimensions: Axes) -> Any:
        """Give the distribution of some of the remaining variables, numbered from 0."""
        columns, count = read_dimensions(dimensions, self.dim), len(self._known.x)
        law = self._law.marginal((*range(count), *(count + j for j in columns)))
        return _conditional(
            law, [self._margins[j] for j in columns], self._known, self._default_source
        )


class OneVariable(stats.rv_continuous):
    """The distribution of one variable, given the values of the others."""

    last: LastGivenRest
    margin: Margin

    @quiet
    def _log_prob(self, x: Array, sign: str) -> Array:
        return self.last.log_prob(self.margin.to_points(np.ravel(x)), sign).reshape(np.shape(x))

    def _logcdf(self, x: Array) -> Array:
        return self._log_prob(x, "<")

    def _logsf(self, x: Array) -> Array:
        return self._log_prob(x, ">")

    @quiet
    def _logpdf(self, x: Array) -> Array:
        return np.fmax(self._log_prob(x, "=") + self.margin.logpdf(x), -np.inf)

    def _cdf(self, x: Array) -> Array:
        return np.exp(self._logcdf(x))

    def _sf(self, x: Array) -> Array:
        return np.exp(self._logsf(x))

    @quiet
    def _pdf(self, x: Array) -> Array:
        return np.exp(self._logpdf(x))

    @quiet
    def _quantile(self, logit: Array) -> Array:
        level = Points.from_logit(np.ravel(logit)[None])
        return self.margin.from_points(self.last.quantile(level)).reshape(np.shape(logit))

    @quiet
    def _ppf(self, q: Array) -> Array:
        return self._quantile(np.log(q) - np.log1p(-q))

    @quiet
    def _isf(self, q: Array) -> Array:
        return self._quantile(np.log1p(-q) - np.log(q))

    @quiet
    def _moment_about(self, centre: float, order: int) -> float:
        """Integrate over quantiles, which counts atoms as well."""
        logits = np.array([-4.0, 4.0])
        # One atom may hold nearly all the mass, and leave no spread to measure by.
        least = 1e-3 * np.ptp(self.margin.from_points(Points.from_logit(logits[None] / 4)))
        unit = max(np.abs(self._quantile(logits) - centre).max(), least)

        def integrand(v: Array, _: Array | None = None) -> Array:
            level = Points.from_logit(np.sinh(v))
            weight = np.exp(log_complement(level.x) - level.x) * np.cosh(v)
            return ((self._quantile(np.sinh(v)) - centre) / unit) ** order * weight

        edges = np.linspace(-5.5, 5.5, 9)
        ends = integrand(edges[[0, -1]])
        if not (np.abs(ends) < 1e-5).all():
            warn(
                f"moment {order} of this conditional distribution is infinite, or too "
                "heavy-tailed to compute"
            )
            return float(np.sum(np.where(np.abs(ends) < 1e-5, 0.0, ends * np.inf)))
        return float(integrate(integrand, edges, 1e-9)[0] * unit**order)

    def _munp(self, n: int) -> float:
        return self._moment_about(0.0, int(n))

    def _stats(self, moments: str = "mv") -> tuple[float, float | None, None, None]:
        median = float(self._quantile(np.zeros(1))[0])
        mean = median + self._moment_about(median, 1)
        return mean, self._moment_about(mean, 2) if moments != "m" else None, None, None
