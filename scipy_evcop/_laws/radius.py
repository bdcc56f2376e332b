"""The radius of an Archimedean law: s = phi_inv(U) is a radius times a uniform direction."""

import math

import numpy as np

from .._generators.base import Generator
from .._numerics.arrays import Array
from .._numerics.logspace import log_complement, log_sum
from .._numerics.points import Points

_STEP = 0.08  # between logits near the centre of the table; further out they spread


class Radius:
    """The law of the sum of s over `dim` variables, as a table of its logit against log s."""

    def __init__(self, generator: Generator, dim: int) -> None:
        self._generator = generator
        self._dim = dim
        ends = generator.log_inverse(Points.from_logit(np.sinh(np.linspace(5.5, -5.5, 45))))
        nodes = np.unique(np.append(ends, ends.max() + math.log(dim) + 2))
        for _ in range(5):
            nodes = nodes[np.isfinite(nodes)]
            steps = np.diff(20 * np.arcsinh(self._logits_at(nodes) / 20)) / _STEP
            pieces = np.append(0, np.cumsum(np.clip(np.ceil(steps), 1, 12)))
            if steps.max() < 2:
                break
            nodes = np.interp(np.arange(pieces[-1] + 1), pieces, nodes)
        self._nodes, self._logits = nodes, self._logits_at(nodes)

    def _logits_at(self, log_s: Array) -> Array:
        *terms, last = (
            k * log_s + self._generator.log_derivative(k, log_s) - math.lgamma(k + 1)
            for k in range(self._dim + 1)
        )
        log_sf = np.minimum(log_sum(np.array(terms)), 0.0)
        # Where 1 - sf has no digits left, integrate the density, as a power between nodes.
        log_density, widths = np.fmax(last + math.log(self._dim), -1e4), np.diff(log_s)
        rise = np.fmax(np.abs(np.diff(log_density)), 1e-9)
        cells = np.maximum(log_density[1:], log_density[:-1]) + np.log(-np.expm1(-rise) / rise)
        small = np.logaddexp.accumulate(np.append(-np.inf, cells + np.log(widths)))
        logits = np.where(log_sf < -1e-6, log_complement(log_sf), small) - log_sf
        return np.fmax.accumulate(np.clip(logits, -700.0, 700.0))

    def logit_cdf(self, log_s: Array) -> Array:
        return np.interp(log_s, self._nodes, self._logits, left=-np.inf, right=np.inf)

    def log_quantile(self, logits: Array) -> Array:
        return np.interp(logits, self._logits, self._nodes)
