"""What a file can leave in a table besides observations: codes, totals and unsplit fields."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from .._numerics.arrays import Array

# What archives write for a missing value, with either sign: runs of one digit, the ends of 16-bit
# integers, and the fill values of climate models and netCDF.
_CODE = re.compile(r"9{2,}(\.9+)?|9\.9{2,}|8{3,}|7{4,}|3276[78]|65535|1e\+(20|3\d)|9\.96921e\+36")
_SUMMARY = re.compile(r"\W*((grand |sub)?totals?|sum|all|mean|average)\W*", re.IGNORECASE)


def _is_code(value: float) -> bool:
    size = abs(value)
    return bool(_CODE.fullmatch(f"{size:.0f}" if 1e6 < size < 1e12 else f"{size:.7g}"))


def missing_value_code(column: Array, low: float, high: float) -> str | None:
    """Describe a code such as -999 that lies far from the rest of a column with this range."""
    codes = []
    while low < high and (ends := [end for end in (low, high) if _is_code(end)]):
        codes += [(end, np.count_nonzero(column == end)) for end in ends]
        column = column[~np.isin(column, ends) & ~np.isnan(column)]
        if not column.size:
            return None
        low, high = column.min(), column.max()
    for code, count in codes:
        # A cap, or a large value that happens to look like a code, has the rest close behind it.
        far = max(low - code, code - high) > (high - low) * (1 if count > 1 else 10)
        if low < high and (far or (code < 0 <= low and len(column) >= 20)):
            return (
                f"holds {code:.10g} in {count} of its rows, and otherwise lies between {low:g} and "
                f"{high:g}; if that is a code for a missing value, replace it with NaN, as "
                f"pandas.read_csv(..., na_values=[{code:.10g}]) does"
            )
    return None


def summary_rows(labels: Any) -> list[int]:
    """Find the rows at the foot of a table that are labelled "Total" or the like."""
    size = len(labels)
    if getattr(getattr(labels, "dtype", None), "kind", "") not in ("O", "U"):
        return []
    foot = list(labels.iloc[-3:] if hasattr(labels, "iloc") else labels[-3:])
    return [
        i
        for i, label in enumerate(foot, size - len(foot))
        if isinstance(label, str) and _SUMMARY.fullmatch(label) and foot.count(label) == 1
    ]


def ends_in_its_sum(values: Array) -> bool:
    """Tell whether the last row is the sum of the others, to within rounding."""
    if len(values) < 6 or not values[-1].all():
        return False
    slack = 1e-3 if values.shape[1] > 1 else 1e-6  # one column could match by chance
    return all(abs(np.nansum(column[:-1]) / column[-1] - 1) < slack for column in values.T)


def check_fields_were_split(frame: Any, name: str) -> None:
    """Refuse a pandas frame that was read from a file with the wrong separator."""
    if frame.shape[1] > 1 or not len(frame):
        return
    header = "".join(map(str, [*frame.index.names, *frame.columns]))
    row = "".join(map(str, [frame.index[0], *frame.iloc[0]]))
    for separator in ";\t|,":
        if separator in header and separator in row and not (separator == "," and frame.shape[1]):
            raise ValueError(
                f"{name} was not split into columns: its fields are still joined by "
                f"{separator!r}. Read the file with pandas.read_csv(..., sep={separator!r})"
                + (", and decimal=',' if it has decimal commas" if separator == ";" else "")
            )
    if not frame.shape[1]:
        raise ValueError(
            f"{name} has {len(frame)} rows but no columns; if it came from a file, give "
            "pandas.read_csv its separator, such as sep=';'"
        )
