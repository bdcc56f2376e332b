"""Evaluating a scipy family many times over, as a likelihood does."""

from typing import Any

import numpy as np

from .._numerics.arrays import Array
from .._numerics.logspace import log_complement, log_exponential_cdf, logit_of


def logit_and_density(family: Any, values: Array, *arguments: Any) -> tuple[Array, Array]:
    """Give the logit of the cdf and the log-density, from scipy's shapes, loc and scale.

    The two extreme-value margins are written out: scipy's argument checks would take most of
    a fit's time.
    """
    if family.name not in ("genextreme", "genpareto"):
        log_cdf, log_sf = family.logcdf(values, *arguments), family.logsf(values, *arguments)
        return logit_of(log_cdf, log_sf), family.logpdf(values, *arguments)
    shape, loc, scale = arguments
    xi = -shape if family.name == "genextreme" else shape
    z = (values - loc) / scale
    reduced = np.log1p(np.maximum(xi * z, -1)) / xi if abs(xi) > 1e-200 else z
    log_density = -(1 + xi) * reduced - np.log(scale)
    if family.name == "genextreme":
        logit, log_density = (
            -np.exp(-reduced) - log_exponential_cdf(-reduced),
            log_density - np.exp(-reduced),
        )
    else:
        logit = np.where(z > 0, log_complement(reduced) + reduced, -np.inf)
        log_density = np.where(z >= 0, log_density, -np.inf)
    return logit, np.where(np.isinf(reduced), -np.inf, log_density)
