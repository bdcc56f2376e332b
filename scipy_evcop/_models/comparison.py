"""Fitting many families to the same data, and ranking them."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from .._data.tables import distinct, is_uniform, read_data
from .._families import archimedean, extreme_value, named, two_parameter
from .._families.base import fixed_dim_of
from .._families.family import Family, check_family
from .._fitting import estimators
from .._numerics.arrays import one_of, quiet
from .._uncertainty.fitted import fit_model
from .reading import read_model, read_observations

if TYPE_CHECKING:
    import pandas as pd

_COLUMNS = ["params", "llf", "aic", "bic", "tau", "chi_lower", "chi_upper", "note"]


def _default_families(values: Any) -> list[Family]:
    ev, plain = extreme_value, archimedean
    families = [
        named.independence,
        ev.gumbel,
        ev.galambos,
        plain.clayton,
        plain.frank,
        plain.joe,
        two_parameter.bb1,
        ev.gumbel.reflect(),
    ]
    if values.shape[1] > 2:
        return [*families, ev.multivariate_husler_reiss]
    families += [ev.husler_reiss, ev.t_ev, ev.tawn, ev.bilogistic, ev.coles_tawn]
    if np.corrcoef(values.argsort(axis=0).argsort(axis=0).T)[0, 1] < 0:
        families += [
            family.reflect([axis]) for family in (ev.gumbel, plain.clayton) for axis in (0, 1)
        ]
    return families


@quiet
def compare(
    data: Any,
    families: Iterable[Family] | None = None,
    criterion: str = "aic",
    *,
    margins: str = "ranks",
    nan_policy: str = "raise",
) -> pd.DataFrame:
    """Fit several families and rank them, the best first.

    Parameters
    ----------
    data : array_like or DataFrame, shape (n, d)
        Observations in any units.
    families : iterable of Family, optional
        By default, the common extreme-value and Archimedean families, with independence.
    criterion : {"aic", "bic"}
        What to rank by.
    margins, nan_policy
        As in `Family.fit`.

    Returns
    -------
    pandas.DataFrame
        Indexed by family name, with the columns ``params`` (a dict), ``llf``, ``aic``, ``bic``,
        ``tau``, ``chi_lower``, ``chi_upper`` and ``note``. A family that fails or ends on a
        boundary keeps its row, with the reason as its note. Singular families have no
        likelihood, so they come last. Beyond two columns, tau and chi are means over pairs;
        and if any family needs the pairwise likelihood, all use it, with its criteria.

    Examples
    --------
    >>> import scipy_evcop as ev
    >>> ev.compare(ev.datasets.fox_river(), [ev.clayton, ev.gumbel])[["aic", "tau"]].round(2)
               aic   tau
    family
    gumbel  -22.38  0.53
    clayton -19.42  0.47
    """
    import pandas as pd

    criterion, uniform = one_of(criterion, "criterion", ("aic", "bic")), is_uniform(margins)
    table = read_data(data, nan_policy, uniform=uniform)
    observed = read_observations(data, missing="drop")
    given = (
        _default_families(table.values)
        if families is None
        else [families]
        if isinstance(families, Family)
        else families
    )
    chosen = [check_family(family) for family in given]
    if not chosen:
        raise ValueError("families is empty; leave it out for a default set")
    dim = len(table.labels)
    defaults = [
        estimators.choose_method(read_model(observed, f).space, None)
        for f in chosen
        if fixed_dim_of(f) in (None, dim)
    ]
    if not defaults:
        read_data(data, nan_policy, dim=fixed_dim_of(chosen[0]), user=chosen[0].name)
    estimator = "pairwise" if dim > 2 and "pairwise" in defaults else "mle"
    rows = [_describe(observed, family, margins, estimator) for family in chosen]
    index = pd.Index(distinct([family.name for family in chosen]), name="family")
    return pd.DataFrame(rows, index, _COLUMNS).sort_values(criterion, kind="stable")


def _describe(data: Any, family: Family, margins: Any, estimator: str) -> dict[str, Any]:
    try:
        problem = read_model(data, family, margins)
        singular = problem.space.typical_law.is_singular
        fit = fit_model(problem, "distance" if singular else estimator)
        pairs = [fit.copula.marginal(pair) for pair in itertools.combinations(range(data.dim), 2)]
        known = {
            repr(pair): (pair.kendall_tau(), pair.chi(tail="lower"), pair.chi())
            for pair in {repr(p): p for p in pairs}.values()
        }
        tau, lower, upper = np.mean([known[repr(pair)] for pair in pairs], axis=0)
    except (ValueError, ArithmeticError) as error:
        return {"params": {}, "note": f"failed: {error}"}
    notes = [note for note in fit.notes if not note.startswith("the standard errors")]
    if singular:
        notes.insert(0, "singular: fitted by minimum distance, and not ranked by likelihood")
    elif estimator == "pairwise":
        notes.insert(0, "pairwise likelihood")
    criteria = [fit.information_criterion(penalty) for penalty in (2, np.log(fit.nobs))]
    return dict(
        zip(
            _COLUMNS,
            [fit.copula.params, fit.llf, *criteria, tau, lower, upper, "; ".join(notes)],
            strict=True,
        )
    )
