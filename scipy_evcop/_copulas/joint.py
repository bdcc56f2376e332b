"""A copula with margins: the joint distribution on the data's own scale."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from .._laws import levels
from .._margins.margin import Margin, describe
from .._margins.storing import restore_law, store_law
from .._numerics.arrays import Array, Values, as_count, as_floats, one_of, quiet, unwrap
from .._numerics.logspace import log_complement
from .._numerics.points import Points
from .._storage import public, stored_as
from .._warnings import warn
from .arguments import Axes, read_dimensions
from .conditional import condition
from .copula import Copula, law_of, rng_of
from .scaled import Scaled

Kind = Literal["and", "or", "kendall"]


@public
def joint(copula: Copula, margins: Any) -> Joint:
    """Join continuous margins with a copula.

    Parameters
    ----------
    copula : Copula
        A frozen copula.
    margins : sequence of distributions
        One frozen continuous scipy distribution for each column, classic or in the style of
        ``stats.Normal``; or a single one for all.

    Returns
    -------
    Joint
        The joint distribution. It works through the margins' ``logcdf`` and ``logsf``, so
        very rare events keep their digits.

    Examples
    --------
    >>> import scipy_evcop as ev
    >>> from scipy import stats
    >>> floods = ev.joint(ev.gumbel(2), [stats.gumbel_r(3, 1), stats.gumbel_r(12, 4)])
    >>> print(f"{floods.return_period([7.0, 28.0], kind='and'):.1f} years")
    93.2 years
    """
    if not isinstance(copula, Copula):
        raise TypeError(f"copula must be a frozen copula, such as gumbel(2.0); got {copula!r}")
    laws = list(margins) if isinstance(margins, Sequence | np.ndarray) else [margins] * copula.dim
    if len(laws) != copula.dim:
        raise ValueError(
            f"{copula!r} needs {copula.dim} margins, one for each column; got {len(laws)}"
        )
    return Joint(copula, [Margin(law, f"margin {j}") for j, law in enumerate(laws)])


def read_joint(copula: Copula, margins: list[Any], **context: Any) -> Joint:
    return Joint(copula, [Margin(restore_law(law)) for law in margins], **context)


def read_rate(rate: Any) -> float:
    value = as_floats(rate, "rate")
    if value.ndim or not 0 < value < np.inf:
        raise ValueError(
            f"rate, the observations in a year, must be a positive number; got {rate!r}"
        )
    return float(value)


class Joint(Scaled):
    """A distribution on the data's scale, made by `joint`."""

    def __init__(
        self,
        copula: Copula,
        margins: Sequence[Margin],
        labels: Sequence[Any] = (),
        thresholds: Sequence[float] = (),
    ) -> None:
        super().__init__(law_of(copula), margins, source=rng_of(copula))
        self._copula = copula
        # A fit also knows its columns' names, and where its model starts.
        self._labels, self._thresholds = list(labels), list(thresholds)

    def __repr__(self) -> str:
        return f"joint({self._copula!r}, [{', '.join(map(describe, self.margins))}])"

    def __reduce__(self) -> tuple[Any, ...]:
        return stored_as(
            "joint",
            copula=self._copula,
            margins=list(map(store_law, self.margins)),
            labels=self._labels,
            thresholds=self._thresholds,
        )

    @property
    def copula(self) -> Copula:
        """The copula."""
        return self._copula

    @property
    def margins(self) -> tuple[Any, ...]:
        """The frozen scipy distribution of each column."""
        return tuple(margin.law for margin in self._margins)

    def entropy(self) -> float:
        """Give the differential entropy: the margins' and the copula's together."""
        return self._copula.entropy() + float(sum(law.entropy() for law in self.margins))

    def marginal(self, dimensions: Axes) -> Any:
        """Give the distribution of some columns, in the order given."""
        columns = read_dimensions(dimensions, self.dim)
        if len(columns) == 1:
            return self.margins[columns[0]]
        parts: list[Sequence[Any]] = [self._margins, self._labels, self._thresholds]
        return Joint(self._copula.marginal(columns), *([p[j] for j in columns if p] for p in parts))

    def conditional(self, given: Mapping[int, float]) -> Any:
        """Give the distribution of the other columns, as `Copula.conditional` does."""
        return condition(self._law, self._margins, given, rng_of(self._copula))

    @quiet
    def return_period(self, x: ArrayLike, kind: Kind = "and", rate: float = 1) -> Values:
        """Give the mean time between events beyond `x`.

        Parameters
        ----------
        x : array_like, shape (..., d)
            Levels, in the data's units.
        kind : {"and", "or", "kendall"}
            The event: all variables exceed `x`; at least one does; or, for two variables, the
            joint cdf exceeds its value at `x`.
        rate : float
            Observations in a year: 1 for annual maxima, 365.25 for a daily series.
        """
        event, per_year, values = self._read_kind(kind), read_rate(rate), self._read_levels(x)
        log_chance = levels.log_exceedance(
            self._law, self._to_points(values.reshape(-1, self.dim)), event
        )
        return unwrap(np.exp(-log_chance).reshape(values.shape[:-1]) / per_year)

    def _read_levels(self, x: Any) -> Array:
        values = self._read(x)
        if self._thresholds and (values < self._thresholds).any():
            warn(
                f"the model describes levels above the thresholds, {self._thresholds}, and some "
                "of x lie below"
            )
        return values

    def _read_kind(self, kind: str) -> str:
        event = one_of(kind, "kind", ("and", "or", "kendall"))
        if event == "kendall":
            self._two("kind='kendall'")
        return event

    def _two(self, what: str) -> Any:
        if self.dim != 2:
            raise ValueError(
                f"{what} is for two variables, not {self.dim}; take .marginal([i, j]) first"
            )
        return self._law

    @quiet
    def return_curve(
        self, period: float, kind: Kind = "and", rate: float = 1, *, size: int = 200
    ) -> Array:
        """Trace the levels of two variables that share a return period.

        `kind` and `rate` are as in `return_period`. The result has shape ``(size, 2)``, with the
        first variable rising.
        """
        law, event = self._two("return_curve"), self._read_kind(kind)
        events = as_floats(period, "period") * read_rate(rate)
        if events.ndim or not 1 < events < np.inf:
            raise ValueError(
                f"period must be one number above 1 / rate = {1 / rate:g}; got {period!r}"
            )
        log_chance = -np.log(events)
        if event == "kendall":
            log_chance = self._matching_or_chance(float(log_chance))
        log_level = log_chance if event == "and" else log_complement(log_chance)
        return self._from_points(
            levels.contour(law, float(log_level), event == "and", as_count(size, "size", 2))
        )

    def _matching_or_chance(self, log_chance: float) -> Array:
        """Find log(1 - cdf) on the level curve that is passed with the given chance."""

        def excess(logit: float) -> float:
            chance = levels.kendall_law(self._law, Points.from_logit(np.array([[logit]])))[1][0]
            return float(np.log(max(chance, 1e-300)) - log_chance)

        if excess(-30.0) < 0:
            raise ValueError(
                "no level curve has a Kendall return period this short; ask for a longer one"
            )
        return Points.from_logit(
            np.array(optimize.brentq(excess, -30, 1 - log_chance, xtol=1e-11))
        ).log_complement
