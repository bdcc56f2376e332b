"""Pictures of a fitted model on the data's own scale."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import stats

from .._copulas.copula import law_of
from .._copulas.joint import Joint, Kind
from .._data.intervals import BELOW, EXACT, MISSING
from .._data.sample import Sample
from .._data.tables import read_data
from .._laws.extreme_value import own_tail
from .._margins.margin import Margin
from .._numerics.arrays import quiet
from .._numerics.points import Points
from .._uncertainty.fitted import FittedModel
from . import _canvas as canvas
from ._angles import pickands
from ._shapes import contour
from ._tails import chi

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_EVENTS = {
    "and": "both levels exceeded",
    "or": "either level exceeded",
    "kendall": "Kendall's definition",
}


def return_curves(
    model: Any,
    data: Any = None,
    *,
    periods: Sequence[float] = (10, 50, 100),
    kind: Kind = "and",
    rate: float = 1,
    exog: Any = None,
    nan_policy: str = "raise",
    ax: Axes | None = None,
) -> Axes:
    """Draw the pairs of levels that share each return period, over the data.

    Parameters
    ----------
    model : CopulaResults or Joint
        A fit, whose own data is shown, or a joint distribution of two variables.
    data : array_like or DataFrame, optional
        Other data to show.
    periods : sequence of float
        The return periods, in years.
    kind, rate, exog
        As in `CopulaResults.return_period`.
    ax : Axes, optional
    """
    if not isinstance(model, Joint) and not hasattr(model, "_fit"):
        raise TypeError(f"model must be a fit's result or a joint distribution; got {model!r:.60}")
    law = model if isinstance(model, Joint) else model.distribution_at(exog)
    table = None if isinstance(model, Joint) else model._fit.model.data.table
    if data is not None:
        table = read_data(data, nan_policy, dim=2, user="this picture")
    curves = [(period, law.return_curve(period, kind, rate)) for period in np.ravel(periods)]
    ax = canvas.get_axes(ax)
    points = (
        np.empty((0, 2)) if table is None else table.values[~np.isnan(table.values).any(axis=1)]
    )
    if len(points):
        canvas.draw_points(ax, points, canvas.DATA_COLOUR, "observations")
    for period, curve in curves:
        ax.plot(*curve.T, linewidth=2, label=f"{period:g} years")
    # The arms of a curve run on without end, so the view is set by its bend and by the data.
    middles = np.array([curve[len(curve) // 2] for _, curve in curves])
    corners = np.array(
        [curve.max(axis=0) if kind == "and" else curve.min(axis=0) for _, curve in curves]
    )
    median = [Margin(margin).from_points(Points(np.array([[0.7]])))[0] for margin in law.margins]
    seen = np.vstack([points, middles, corners, median])
    low, span = seen.min(axis=0), np.ptp(seen, axis=0)
    limits = np.array([low - 0.05 * span, low + 1.3 * span])
    ax.set(xlim=limits[:, 0], ylim=limits[:, 1])
    names = ["x1", "x2"] if table is None else table.names
    canvas.label(ax, names[0], names[1], f"Return periods: {_EVENTS[kind.lower()]}")
    canvas.legend(
        ax,
        loc="upper left" if kind == "and" else "lower right",
        ncols=2 if kind == "and" else 1,
        frameon=True,
    )
    return ax


def diagnostics(result: Any, *, fig: Figure | None = None) -> Figure:
    """Draw a fit's checks: a QQ plot for each fitted margin, the Pickands function, and chi.

    A copula that is not extreme-value gets density contours in place of the Pickands function.
    Beyond two columns, the dependence shown is that of the first two.

    Parameters
    ----------
    result : CopulaResults
    fig : Figure, optional
    """
    if not hasattr(result, "_fit"):
        raise TypeError(f"result must come from CopulaModel.fit(); got {result!r:.60}")
    import pandas as pd

    fit: FittedModel = result._fit
    fit.need_data("the diagnostic panel")
    count = len(fit.model.forms) + 2
    rows = -(-count // 2)
    fig = canvas.get_figure(fig, (9.5, 3.9 * rows))
    axes = [fig.add_subplot(rows, 2, i + 1) for i in range(count)]
    for j in range(count - 2):
        _draw_quantiles(axes[j], fit, j)
    pair = fit.copula.marginal([0, 1])
    data = pd.DataFrame(_without_trend(fit)[:, :2], columns=fit.model.data.table.names[:2]).dropna()
    if own_tail(law_of(pair)) is None:
        contour(pair, data, ax=axes[-2])
    else:
        pickands(pair, data=data, ax=axes[-2])
    chi(pair, data=data, ax=axes[-1])
    return fig


def _without_trend(fit: FittedModel) -> Any:
    """Move each row to where it would be at the covariates' means."""
    values, exog = fit.model.data.table.values.copy(), fit.model.data.exog
    for j, form in enumerate(fit.model.forms):
        if exog is not None and form.varying:
            slopes = fit.scalars[fit.model.parts[j + 1]][-len(form.covariates) :]
            values[:, j] -= (exog.values - exog.values.mean(axis=0)) @ slopes
    return values


@quiet
def _draw_quantiles(ax: Axes, fit: FittedModel, j: int) -> None:
    setup, name = fit.model.data, fit.model.data.table.names[j]
    margin = fit.at_estimate(setup.exog.values.mean(axis=0) if setup.exog else None).margin(0, j)
    column, status = _without_trend(fit)[:, [j]], setup.status[:, [j]]
    exact, count = status[:, 0] == EXACT, np.sum(status != MISSING)
    # Ties are spread over their ranks, and censored values count towards the positions.
    untied = stats.rankdata(np.nan_to_num(column, nan=np.inf), "ordinal", axis=0).astype(float)
    positions = np.sort(Sample.ranked(untied, np.where(status == BELOW, EXACT, status)).u[exact, 0])

    def quantiles(u: Any) -> Any:
        return margin.from_points(Points(-np.log(u)[None]))

    fitted, rank = quantiles(positions), positions * (count + 1)
    low, high = (
        quantiles(stats.beta.ppf(level, rank, count + 1 - rank)) for level in (0.025, 0.975)
    )
    observed = np.sort(column[exact, 0])
    ax.fill_between(fitted, low, high, color="0.85", linewidth=0, label="95% band")
    ax.plot(fitted[[0, -1]], fitted[[0, -1]], color="C0", linewidth=2, label="perfect fit")
    canvas.draw_points(ax, np.column_stack([fitted, observed]), canvas.DATA_COLOUR)
    both = np.concatenate([fitted, observed])
    if both.min() > 0 and both.max() > 8 * np.median(
        both
    ):  # a heavy tail would leave one visible point
        ax.set(xscale="log", yscale="log")
    trend = " (trend removed)" if fit.model.forms[j].varying else ""
    canvas.label(ax, f"fitted quantile of {name}", f"{name}{trend}", f"Margin of {name}")
    canvas.legend(ax, loc="upper left")
