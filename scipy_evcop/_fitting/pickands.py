"""Nonparametric estimates of the Pickands function, in O(n log n) for any number of t."""

from typing import Any

import numpy as np

from .._data.ranks import to_uniform
from .._data.tables import is_uniform, read_data
from .._numerics.arrays import Array, Values, as_probabilities, one_of, quiet, unwrap

METHODS = ("pickands", "cfg", "ols")


def estimate_pickands(
    data: Any, t: Any, method: str = "cfg", *, margins: str = "ranks", nan_policy: str = "raise"
) -> Values:
    """Estimate the Pickands function without a model.

    The raw curve equals 1 at both ends, but need not be convex or within the bounds;
    `empirical_ev` projects it onto a valid one.

    Parameters
    ----------
    data : array_like or DataFrame, shape (n, 2)
        Observations in any units.
    t : array_like
        Shares of the first column, from 0 to 1.
    method : {"cfg", "pickands", "ols"}
        The estimator of Capéraà, Fougères and Genest (1997), of Pickands (1981), or the
        least-squares one of Gudendorf and Segers (2011).
    margins : {"ranks", "uniform"}
        Whether to rank the data, or take it as uniform already.
    nan_policy : {"raise", "omit"}
        Whether rows with a missing value are an error, or are dropped.

    Returns
    -------
    float or ndarray
        The estimate at each `t`.

    Examples
    --------
    >>> import scipy_evcop as ev
    >>> print(f"{ev.estimate_pickands(ev.datasets.fox_river(), 0.5):.2f}")
    0.69
    """
    uniform, method = is_uniform(margins), one_of(method, "method", METHODS)
    shares = as_probabilities(t, "t")
    table = read_data(
        data, nan_policy, dim=2, user="a Pickands estimate", uniform=uniform, min_rows=3
    )
    curve = pickands_curve(to_uniform(table.values, uniform), shares.ravel(), method)
    return unwrap(curve.reshape(shares.shape))


@quiet
def pickands_curve(u: Array, t: Array, method: str = "cfg") -> Array:
    """Estimate A from uniform data, through xi(t) = min(x / t, y / (1 - t))."""
    x = -np.log(u.T)
    log_x = np.log(x)
    r = log_x[0] - log_x[1]
    order = np.argsort(r)
    inner = np.clip(t, 1e-300, 1 - 1e-16)
    # Rows with r below logit(t) take xi from x, and the others from y.
    cut = np.searchsorted(r[order], np.log(inner) - np.log1p(-inner))

    def split_sums(first: Array, second: Array) -> tuple[Array, Array]:
        return np.append(0.0, np.cumsum(first[order]))[cut], np.append(
            np.cumsum(second[order][::-1])[::-1], 0.0
        )[cut]

    if method == "pickands":
        from_x, from_y = split_sums(*x / len(r))
        curve = 1 / (
            from_x / inner + from_y / (1 - inner) - t * x[0].mean() - (1 - t) * x[1].mean() + 1
        )
    else:
        weights = np.full(len(r), 1 / len(r))
        if method == "ols":  # the weights that give a regression's intercept
            design = np.vstack([np.ones(len(r)), -log_x - np.euler_gamma])
            weights = np.linalg.pinv(design @ design.T, rcond=1e-13)[0] @ design
        share_x, share_y = split_sums(weights, weights)
        mean_log_xi = (
            sum(split_sums(*log_x * weights)) - share_x * np.log(inner) - share_y * np.log1p(-inner)
        )
        curve = np.exp(t * (log_x[0] @ weights) + (1 - t) * (log_x[1] @ weights) - mean_log_xi)
    return np.where((t == 0) | (t == 1), 1.0, curve)
