"""One interface over scipy's classic and new-style univariate distributions."""

from typing import Any

import numpy as np
from scipy import stats

from .._numerics.arrays import Array
from .._numerics.logspace import logit_of
from .._numerics.points import Points
from .derived import Derived
from .far_tails import MarginTail, trusted_depth


class Margin:
    """A frozen continuous distribution, as a map to and from the unit interval."""

    def __init__(self, law: Any, name: str = "each margin") -> None:
        if isinstance(law, stats.rv_continuous) and not law.shapes:
            law = law()
        classic = isinstance(getattr(law, "dist", None), stats.rv_continuous)
        modern = all(hasattr(law, m) for m in ("icdf", "iccdf", "logccdf")) and not isinstance(
            law, type
        )
        # A discrete law of the new kind shows itself by a cdf that jumps past a level.
        if not (classic or modern) or (modern and np.any(law.cdf(law.icdf(0.371)) > 0.371 + 1e-6)):
            raise TypeError(
                f"{name} must be a frozen continuous scipy distribution, such as "
                f"stats.genextreme(0.1, loc=3) or stats.Normal(); got {describe(law)}"
            )
        ends = np.array(law.support(), dtype=float)
        if ends.shape != (2,) or np.isnan(ends).any():
            raise ValueError(f"{name} must have valid, scalar parameters; got {describe(law)}")
        self.law = law
        self.support = float(ends[0]), float(ends[1])
        depth = trusted_depth(law)
        self.atoms: Array = law.atoms if isinstance(law, Derived) else np.empty(0)
        logsf = law.logsf if classic else law.logccdf
        ppf, isf = (law.ppf, law.isf) if classic else (law.icdf, law.iccdf)
        self._lower = MarginTail(law.logcdf, ppf, law.logpdf, self.support[0], -1, depth)
        self._upper = MarginTail(logsf, isf, law.logpdf, self.support[1], 1, depth)

    def to_points(self, values: Array, *, strict: bool = False) -> Points:
        """Map a row of values through the cdf; if `strict`, through P(X < x)."""
        if strict and self.atoms.size:
            values = np.where(np.isin(values, self.atoms), np.nextafter(values, -np.inf), values)
        logit = logit_of(self._lower.log_chance(values), self._upper.log_chance(values))
        return Points.from_logit(logit[None])

    def from_points(self, points: Points) -> Array:
        low = points.x[0] > 0.7
        values = np.empty(points.size)
        if low.any():
            values[low] = self._lower.quantile(-points.x[0, low])
        if not low.all():
            values[~low] = self._upper.quantile(points.rows(~low).log_complement[0])
        return values

    def logpdf(self, values: Array) -> Array:
        return np.where(
            np.isinf(values), -np.inf, self.law.logpdf(np.where(np.isinf(values), 0, values))
        )


UNIFORM = Margin(stats.uniform())


def describe(law: Any) -> str:
    """Write a scipy distribution as its call."""
    if isinstance(law, stats.rv_continuous | stats.rv_discrete):
        return f"the family {law.name}"
    if isinstance(law, Derived) or not hasattr(law, "dist"):
        return repr(law)

    def short(value: Any) -> str:
        return str(value) if np.ndim(value) else f"{value:.6g}"

    arguments = [
        *map(short, law.args),
        *(f"{key}={short(value)}" for key, value in law.kwds.items()),
    ]
    return f"{law.dist.name}({', '.join(arguments)})"
