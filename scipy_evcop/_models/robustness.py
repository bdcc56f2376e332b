"""Reading statsmodels' `cov_type` and `cov_kwds`."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._data.observations import Observations
from .._numerics.arrays import as_count
from .._uncertainty.covariance import Robustness

_COV_TYPES = ("nonrobust", "HC0", "HC1", "HC2", "HC3", "HAC", "cluster")
_KEYWORDS = {
    "HAC": {"maxlags", "kernel", "use_correction"},
    "cluster": {"groups", "use_correction"},
}


def read_robustness(
    cov_type: Any, cov_kwds: Mapping[str, Any] | None, data: Observations
) -> Robustness:
    kinds = {kind.lower(): kind for kind in _COV_TYPES}
    if str(cov_type).lower() not in kinds:
        raise ValueError(
            f"cov_type must be one of {', '.join(map(repr, _COV_TYPES))}; got {cov_type!r}"
        )
    kind, keywords = kinds[cov_type.lower()], dict(cov_kwds or {})
    if unknown := set(keywords) - _KEYWORDS.get(kind, set()):
        raise ValueError(f"cov_type={kind!r} takes no cov_kwds named {sorted(unknown)}")
    if kind == "HAC":
        if "maxlags" not in keywords:
            raise ValueError(
                "cov_type='HAC' needs the longest lag of dependence, as in cov_kwds={'maxlags': 5}"
            )
        keywords["maxlags"] = as_count(keywords["maxlags"], "maxlags", 0)
        if keywords.get("kernel", "bartlett") not in ("bartlett", "uniform"):
            raise ValueError(f"kernel must be 'bartlett' or 'uniform'; got {keywords['kernel']!r}")
    if kind == "cluster":
        groups = np.asarray(keywords.get("groups", ()))
        if data.kept is not None and groups.shape == data.kept.shape:
            groups = groups[data.kept]
        if groups.shape != (data.size,) or np.unique(groups).size < 2:
            raise ValueError(
                "cov_type='cluster' needs cov_kwds={'groups': ...}, a label for each row, "
                "with at least two groups"
            )
        keywords["groups"] = np.unique(groups, return_inverse=True)[1]
    return Robustness(kind, keywords)
