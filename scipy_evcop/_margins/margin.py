"""One interface over scipy's classic and new-style univariate distributions."""

from typing import Any

import numpy as np
from scipy import stats

from .._numerics.arrays import Array
from .._numerics.logspace import logit_of
from .._numerics.points import Points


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
        self.support = tuple(ends.tolist())
        self._logsf = law.logsf if classic else law.logccdf
        self._ppf, self._isf = (law.ppf, law.isf) if classic else (law.icdf, law.iccdf)

    def to_points(self, values: Array) -> Points:
        return Points.from_logit(logit_of(self.law.logcdf(values), self._logsf(values))[None])

    def from_points(self, points: Points) -> Array:
        x = points.x[0]
        low = x > 0.7
        values = np.empty_like(x)
        for rows, quantile, level in (
            (low, self._ppf, np.exp(-x)),
            (~low, self._isf, -np.expm1(-x)),
        ):
            if rows.any():
                values[rows] = quantile(level[rows])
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
    if not hasattr(law, "dist"):
        return repr(law)

    def short(value: Any) -> str:
        return str(value) if np.ndim(value) else f"{value:.6g}"

    arguments = [
        *map(short, law.args),
        *(f"{key}={short(value)}" for key, value in law.kwds.items()),
    ]
    return f"{law.dist.name}({', '.join(arguments)})"


def store_law(law: Any) -> Any:
    """Store scipy's own distributions by name, since its pickles hold its private state."""
    family = getattr(law, "dist", law)
    name = family.name if isinstance(family, stats.rv_continuous) else ""
    if type(getattr(stats, name, None)) is not type(family):
        return law
    return (name,) if family is law else (name, law.args, law.kwds)


def restore_law(stored: Any) -> Any:
    if not isinstance(stored, tuple):
        return stored
    family = getattr(stats, stored[0])
    return family(*stored[1], **stored[2]) if stored[1:] else family
