"""What a model's data says against the way in which it is being used."""

import numpy as np

from .._checks.tail_kind import tail_objection
from .._data.dates import as_dates
from .._data.intervals import BELOW, MISSING
from .._data.observations import Observations
from .._data.ranks import to_uniform
from .._data.sample import has_heavy_tie
from .._fitting.model import JointModel
from .._numerics.arrays import Array, quiet
from .._uncertainty.fitted import FittedModel

_SERIAL = 0.45  # a correlation between neighbours that about halves the effective sample


@quiet
def doubts_about(model: JointModel, cov_type: str) -> list[str]:
    data, doubts = model.data, []
    for j, column in enumerate(data.table.values.T):
        if model.forms and model.ties == "auto" and has_heavy_tie(column, data.status[:, j]):
            doubts.append(
                f"{data.table.column(j)} is heavily tied, which a continuous margin cannot "
                "describe, so the dependence may be biased; censor the ties with threshold=, or "
                "fit on ranks, which takes them as intervals"
            )
        level = (
            np.nan if data.threshold is None or data.sampling else data.threshold[j] * data.signs[j]
        )
        if 0.5 <= abs(level - (data.signs[j] < 0)) < 1 and 0 < level < 1 and _is_low(data, j):
            doubts.append(
                f"threshold is in the data's units, and most of {data.table.column(j)} is beyond "
                f"{level:g}; if that was meant as a quantile, pass data.quantile({level:g})"
            )
    if cov_type not in ("HAC", "cluster") and data.step is not None and data.step < 0.99:
        correlation = _serial_correlation(data)
        if correlation > max(_SERIAL, 3.5 / np.sqrt(data.size)):
            doubts.append(
                f"neighbouring rows are strongly dependent (correlation {correlation:.2f}), "
                "so the standard errors and intervals are too small; pick independent events with "
                'peaks(), or fit with cov_type="HAC"'
            )
    return doubts


def _is_low(data: Observations, j: int) -> bool:
    """Tell whether a threshold that reads like a quantile leaves far more rows than that would."""
    assert data.threshold is not None
    exceeds, seen = data.exceedances(j)
    level = data.threshold[j] * data.signs[j]
    alike = (data.threshold * data.signs == level).all()
    return bool(
        alike
        and min(level, 1 - level) <= 0.2
        and exceeds.sum() > 2.5 * min(level, 1 - level) * seen.sum()
        and exceeds.sum() > 0.3 * seen.sum()
    )


def _serial_correlation(data: Observations) -> float:
    """Give the largest correlation of a column's ranks with the next day's, less any trend."""
    order = np.argsort(as_dates(data.table.index), kind="stable")
    largest = 0.0
    for column in data.table.values[order].T:
        seen = ~np.isnan(column)
        ranks = to_uniform(column[seen, None])[:, 0] - 0.5
        if data.exog:
            exog = data.exog.values[order][seen]
            ranks = _residuals(ranks, exog)
        largest = max(largest, ranks[1:] @ ranks[:-1] / (ranks @ ranks))
    return largest


def _residuals(values: Array, exog: Array) -> Array:
    design = (exog - exog.mean(axis=0)) / exog.std(axis=0)
    return values - design @ np.linalg.lstsq(design, values, rcond=None)[0]


@quiet
def doubt_about_tail(fit: FittedModel) -> str | None:
    """Say so if the data rejects the kind of tail that the fitted copula has."""
    data, space = fit.model.data, fit.model.space
    if not data.size or space.varies or data.censored is not None:
        return None
    values = data.levels
    if data.exog and fit.model.forms:
        values = np.where(data.status == MISSING, np.nan, fit.likelihood.dependence(fit.z).sample.u)
    quiet_share = (data.status == BELOW).sum(axis=0) / (data.status != MISSING).sum(axis=0)
    if data.exog and data.threshold is not None:
        return None  # moving rates leave no common level above which all rows are known
    return tail_objection(values, space.spec.build(space.unflatten(fit.scalars)), quiet_share)
