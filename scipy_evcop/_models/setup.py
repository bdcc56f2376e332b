"""A model's data and options, and the form in which they are stored."""

from __future__ import annotations

import functools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import stats

from .._data.sample import ABOVE, BELOW, EXACT, MISSING, Sample
from .._data.tables import (
    Table,
)
from .._families.family import Family
from .._margins.parametric import MarginForm
from .._margins.spliced import empirical_body
from .._margins.storing import restore_law, store_law
from .._numerics.arrays import Array


@dataclass(frozen=True)
class Setup:
    """A model's data and options. After `without_data`, its tables have no rows."""

    family: Family
    table: Table
    margins: str | tuple[Any, ...]  # "ranks", "uniform", or a scipy law for each column
    exog: Table | None = None
    threshold: Array | None = None
    censored: Array | None = None
    kept: Array | None = None  # which of the user's rows remain, if some were dropped
    bodies: tuple[Any, ...] | None = None  # what outlives the data of Pareto-tailed margins

    @property
    def nobs(self) -> int:
        return len(self.table.values)

    @property
    def dim(self) -> int:
        return self.table.values.shape[1]

    @functools.cached_property
    def status(self) -> Array:
        status = np.full(self.table.values.shape, EXACT, np.int8)
        if self.censored is not None:
            status[self.censored] = ABOVE
        if self.threshold is not None:
            status[self.table.values <= self.threshold] = BELOW
        status[np.isnan(self.table.values)] = MISSING
        return status

    @property
    def levels(self) -> Array:
        """The values as the likelihood sees them: those below a threshold are raised to it."""
        return (
            self.table.values
            if self.threshold is None
            else np.maximum(self.table.values, self.threshold)
        )

    def nonparametric_sample(self) -> Sample:
        status = self.status if self.status.any() else None
        if self.margins == "uniform":
            return Sample(np.nan_to_num(self.levels, nan=0.5), status)
        return Sample.ranked(self.levels, status)

    def empirical_cdf(self, j: int) -> tuple[Array, Array, Array]:
        """Give a column's distinct values and the cdf there, by Kaplan-Meier and over n + 1."""
        seen = self.status[:, j] != MISSING
        column, censored = self.table.values[seen, j], self.status[seen, j] == ABOVE
        cdf = stats.ecdf(stats.CensoredData.right_censored(column, censored)).cdf
        rises = np.diff(cdf.probabilities, prepend=0) > 0
        values, counts = np.unique(column[~censored], return_counts=True)
        return values, cdf.probabilities[rises] * column.size / (column.size + 1), counts

    def _body(self, j: int) -> tuple[Array, Array] | None:
        law = self.margins[j]
        if self.threshold is None or not (
            isinstance(law, stats.rv_continuous) and law.name == "genpareto"
        ):
            return None
        if self.bodies is not None:
            return self.bodies[j]
        status = self.status[self.status[:, j] != MISSING, j]
        at_threshold = 1 - np.sum(status != BELOW) / (status.size + 1)
        return empirical_body(*self.empirical_cdf(j), self.threshold[j], at_threshold)

    @functools.cached_property
    def forms(self) -> list[MarginForm]:
        if isinstance(self.margins, str):
            return []
        covariates = tuple(self.exog.distinct_names) if self.exog else ()
        return [
            MarginForm(
                law, covariates if isinstance(law, stats.rv_continuous) else (), self._body(j)
            )
            for j, law in enumerate(self.margins)
        ]

    def take(self, rows: Array) -> Setup:
        censored = None if self.censored is None else self.censored[rows]
        return replace(
            self,
            table=self.table.take(rows),
            exog=self.exog and self.exog.take(rows),
            censored=censored,
            kept=None,
        )

    def with_values(self, values: Array, censored: Array | None) -> Setup:
        return replace(self, table=replace(self.table, values=values), censored=censored)

    def without_data(self) -> Setup:
        return replace(self.take(np.arange(0)), bodies=tuple(form.body for form in self.forms))

    def __reduce__(self) -> tuple[Any, ...]:
        return functools.partial(Setup.from_state, **self.state()), ()

    def state(self) -> dict[str, Any]:
        """Give what is stored: arrays, plain values and public names only."""

        def of_table(table: Table | None) -> dict[str, Any] | None:
            if table is None:
                return None
            # Row labels serve messages only, and pandas' own pickles change between versions.
            index = table.index if isinstance(table.index, range) else np.asarray(table.index)
            if isinstance(index, np.ndarray) and index.dtype == object:
                index = np.array([str(label) for label in index])
            return vars(table) | {"index": index}

        margins = (
            self.margins
            if isinstance(self.margins, str)
            else [store_law(law) for law in self.margins]
        )
        return {
            "family": self.family,
            "table": of_table(self.table),
            "margins": margins,
            "exog": of_table(self.exog),
            **{name: getattr(self, name) for name in ("threshold", "censored", "kept", "bodies")},
        }

    @staticmethod
    def from_state(
        table: dict[str, Any], margins: Any, exog: dict[str, Any] | None, **rest: Any
    ) -> Setup:
        laws = margins if isinstance(margins, str) else tuple(restore_law(law) for law in margins)
        return Setup(
            table=Table(**table), margins=laws, exog=Table(**exog) if exog else None, **rest
        )
