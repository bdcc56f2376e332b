"""The extreme-value copula estimated without a model."""

from typing import Any

import numpy as np

from .._copulas.copula import Copula, Provenance, make_copula
from .._data.ranks import to_uniform
from .._data.tables import is_uniform, read_data
from .._fitting.pickands import METHODS, pickands_curve
from .._fitting.projection import project_linear, project_smooth
from .._laws.extreme_value import extreme_value_law
from .._numerics.arrays import as_count, as_floats, one_of, quiet
from .._storage import stored_as
from .._tails.base import Tail
from .._tails.discrete import discrete_tail
from .._tails.limits import Independence
from .._tails.spline import Spline
from .._warnings import warn
from .named import extreme_value_parts


@quiet
def empirical_ev(
    data: Any,
    method: str = "ols",
    grid: int = 401,
    eps: float = 1e-3,
    smooth: bool = False,
    margins: str = "ranks",
    *,
    nan_policy: str = "raise",
) -> Copula:
    """Estimate an extreme-value copula of two variables without a model.

    The raw Pickands function is projected onto the valid ones by least squares.

    Parameters
    ----------
    data : array_like or DataFrame, shape (n, 2)
        Observations in any units.
    method : {"ols", "cfg", "pickands"}
        The raw estimator, as in `estimate_pickands`.
    grid, eps : int, float
        It is evaluated at `grid` points from `eps` to ``1 - eps``.
    smooth : bool
        By default A is linear between the points, so the copula is singular. With True, A is
        a convex cubic spline, and the copula has a proper density.
    margins : {"ranks", "uniform"}
        Whether to rank the data, or take it as uniform already.
    nan_policy : {"raise", "omit"}
        Whether rows with a missing value are an error, or are dropped.

    Returns
    -------
    Copula
        A full copula, which samples exactly and can be the tail of `archimax`.

    Examples
    --------
    >>> import scipy_evcop as ev
    >>> u = ev.gumbel.rvs(2, size=20_000, random_state=0)
    >>> print(f"{ev.empirical_ev(u, smooth=True).kendall_tau():.1f}")
    0.5
    """
    uniform, method = is_uniform(margins), one_of(method, "method", METHODS)
    margin = as_floats(eps, "eps")
    if margin.ndim or not 0 <= margin < 0.5:
        raise ValueError(f"eps must be a number with 0 <= eps < 0.5; got {eps!r}")
    t = np.linspace(margin, 1 - margin, as_count(grid, "grid", 3))
    table = read_data(data, nan_policy, dim=2, user="empirical_ev", uniform=uniform, min_rows=3)
    u = to_uniform(table.values, uniform)
    if np.corrcoef(u.T)[0, 1] * np.sqrt(len(u)) < -3:
        warn(
            "the data is negatively dependent, which no extreme-value copula is, so the estimate "
            "is near independence; negate one column, and reflect the result in it"
        )
    raw = pickands_curve(u, t, method)
    if not np.isfinite(raw).all() or raw.min() <= 0:
        raise ValueError(
            f"method={method!r} gives no usable curve for these {len(u)} rows; try method='cfg'"
        )
    text = f"empirical_ev(<{len(u)} rows>, method={method!r}{', smooth=True' if smooth else ''})"
    table_of_a = np.array(project_smooth(t, raw, u)) if smooth else project_linear(t, raw)
    return read_empirical(text, bool(smooth), table_of_a.tolist())


@quiet
def read_empirical(text: str, smooth: bool, table: list[list[float]]) -> Copula:
    """Make the copula from two rows: a spline's knots and A'', or the loadings of its shocks."""
    first, second = np.array(table)
    tail: Tail
    if not smooth:
        tail = discrete_tail(first, second)
    else:
        tail = Spline(first, second) if second.any() else Independence()
    stored = stored_as("empirical_ev", text=text, smooth=smooth, table=table)
    return make_copula(extreme_value_law(tail), Provenance(text, stored, {}, extreme_value_parts))
