"""Reading and checking everything that a user says about a model."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import stats

from .._copulas.arguments import by_label
from .._data.sample import BELOW, EXACT, MISSING
from .._data.tables import (
    Table,
    check_shape,
    check_values,
    is_uniform,
    missing_error,
    read_table,
)
from .._families.family import Family
from .._margins.margin import Margin, describe
from .._numerics.arrays import Array, as_floats, one_of
from .setup import Setup

_MIN_EXCEEDANCES = 3


def check_family(family: Any) -> Family:
    if not isinstance(family, Family):
        hint = (
            "; to hold its parameters, use fix_<name>= when fitting"
            if hasattr(family, "params")
            else ""
        )
        raise TypeError(f"family must be a copula family, such as gumbel, not {family!r:.60}{hint}")
    return family


def read_setup(
    data: Any, family: Any, margins: Any, exog: Any, threshold: Any, censored: Any, missing: str
) -> Setup:
    policy = one_of(missing, "missing", ("raise", "drop", "use"))
    family, table = check_family(family), read_table(data)
    check_shape(table, dim=family._fixed_dim, user=family.name)
    laws = _read_margins(margins, table)
    setup = Setup(
        family,
        table,
        laws,
        _read_exog(exog, table, laws),
        _read_threshold(threshold, table),
        _read_censored(censored, table),
    )
    setup = _handle_missing(setup, policy)
    check_values(setup.table, uniform=laws == "uniform")
    _check_exog(setup)
    _check_censoring(setup)
    return setup


def _read_margins(margins: Any, table: Table) -> str | tuple[Any, ...]:
    if isinstance(margins, str):
        return "uniform" if is_uniform(margins) else "ranks"
    width = len(table.labels)
    if isinstance(margins, Mapping):
        margins = [margins.get(label) for label in table.labels]
    laws = tuple(margins) if isinstance(margins, Sequence) else (margins,) * width
    if len(laws) != width:
        raise ValueError(
            f"margins must hold one distribution for each of the {width} columns; got {len(laws)}"
        )
    for j, law in enumerate(laws):
        if isinstance(law, str | type | stats.rv_discrete):
            raise TypeError(
                f"the margin of {table.column(j)} must be a continuous scipy family with a fit "
                "method, such as stats.genextreme or stats.norm, or a frozen distribution; got "
                f"{describe(law)}"
            )
        if not isinstance(law, stats.rv_continuous):
            Margin(law, f"the margin of {table.column(j)}")
    return laws


def _check_rows(other: Table, table: Table, name: str) -> None:
    if len(other.values) != len(table.values):
        raise ValueError(
            f"{name} must have a row for each of the data's {len(table.values)}; got "
            f"{len(other.values)}"
        )
    if (
        hasattr(other.index, "equals")
        and hasattr(table.index, "equals")
        and not other.index.equals(table.index)
    ):
        raise ValueError(
            f"the index of {name} differs from the data's; align them, or pass {name}.to_numpy() "
            "to match rows by position"
        )


def _read_exog(exog: Any, table: Table, laws: str | tuple[Any, ...]) -> Table | None:
    if exog is None:
        return None
    if not any(isinstance(law, stats.rv_continuous) for law in laws):
        raise ValueError(
            "exog shifts the margins' locations, so it needs a scipy family as margins, such as "
            "stats.genextreme"
        )
    if hasattr(exog, "nlevels"):  # a pandas Index, such as the data's own years
        exog = {exog.name or "x0": np.asarray(exog)}
    covariates = read_table(exog, "exog", vector_is_column=True)
    _check_rows(covariates, table, "exog")
    return covariates


def _check_exog(setup: Setup) -> None:
    if setup.exog is None:
        return
    values = setup.exog.values
    if any(form.body for form in setup.forms):
        raise ValueError(
            "a Pareto tail starts at its threshold, so exog has no location to shift; remove the "
            "trend first"
        )
    if np.isinf(values).any():
        raise ValueError(
            f"exog is infinite in {setup.table.row(int(np.isinf(values).any(axis=1).argmax()))}"
        )
    if constant := np.flatnonzero(np.ptp(values, axis=0) == 0).tolist():
        raise ValueError(
            f"{setup.exog.column(constant[0])} of exog is constant; leave it out, since each "
            "margin's loc is its intercept"
        )
    if np.linalg.matrix_rank((values - values.mean(axis=0)) / values.std(axis=0)) < values.shape[1]:
        raise ValueError("the columns of exog are collinear; leave out the redundant ones")


def _read_threshold(threshold: Any, table: Table) -> Array | None:
    if threshold is None:
        return None
    levels = as_floats(by_label(threshold, table.labels), "threshold")
    if levels.shape not in ((), (len(table.labels),)) or not np.isfinite(levels).all():
        raise ValueError(
            f"threshold must hold one finite number for each of the {len(table.labels)} columns, "
            f"in the data's units; got {threshold!r}"
        )
    return np.broadcast_to(levels, len(table.labels)).copy()


def _read_censored(censored: Any, table: Table) -> Array | None:
    if censored is None:
        return None
    flags = read_table(censored, "censored", vector_is_column=True)
    if flags.values.shape != table.values.shape or not np.isin(flags.values, (0, 1)).all():
        raise ValueError(
            f"censored must be a boolean array of the data's shape, {table.values.shape}, true "
            f"where the real value is at least the one recorded; got shape {np.shape(censored)}. "
            "For one column, use np.c_[flags, np.zeros(n)]"
        )
    _check_rows(flags, table, "censored")
    return read_table(by_label(censored, table.labels)).values.astype(bool)


def _handle_missing(setup: Setup, policy: str) -> Setup:
    absent = np.isnan(setup.table.values)
    if absent.any() and policy == "raise":
        raise missing_error(
            setup.table,
            "pass missing='drop' to drop those rows, or missing='use' to keep their other values",
        )
    dropped = np.all(absent, axis=1) if policy == "use" else np.any(absent, axis=1)
    if setup.exog is not None and np.isnan(setup.exog.values).any():
        if policy == "raise":
            raise missing_error(setup.exog, "pass missing='drop' to drop those rows", "exog")
        dropped |= np.isnan(setup.exog.values).any(axis=1)
    return replace(setup.take(~dropped), kept=~dropped) if dropped.any() else setup


def _check_censoring(setup: Setup) -> None:
    if not setup.status.any():
        return
    for j in range(setup.dim):
        exact = np.sum(setup.status[:, j] == EXACT)
        if exact < _MIN_EXCEEDANCES:
            cause = (
                "above its threshold"
                if setup.threshold is not None
                else "that are neither censored nor missing"
            )
            raise ValueError(
                f"{setup.table.column(j)} has only {exact} values {cause}, and at least "
                f"{_MIN_EXCEEDANCES} are needed"
            )
    for j, flags in enumerate(() if setup.censored is None else setup.censored.T):
        unknown = setup.table.values[flags & (setup.status[:, j] == BELOW), j]
        if unknown.size:
            raise ValueError(
                f"{setup.table.column(j)} has {unknown.size} censored values at or below its "
                "threshold, so it is unknown whether they exceed it; set them to NaN and pass "
                f"missing='use', or use a threshold below {unknown.min():g}"
            )
    if ((setup.status != MISSING).sum(axis=1) > 1).sum() < 2:
        raise ValueError(
            "fewer than 2 rows have more than one value, so nothing can be said about dependence"
        )
