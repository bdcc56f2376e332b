"""Mixtures to draw from in place of a law, and how they learn where a rare event lies."""

import numpy as np
from scipy import special, stats

from .arrays import Array, blocks
from .random import Rng

_SPREAD = 3.5  # of a stray coordinate
_LEAST_VARIANCE = 0.3


def allot(shares: Array, size: int, rng: Rng) -> Array:
    """Give `size` positions in `shares`, in order, each about as often as its share asks."""
    total = np.cumsum(shares)
    return np.searchsorted(total, (np.arange(size) + rng.random()) / size * total[-1])


def mixture_weights(log_ratios: Array, shares: Array) -> tuple[Array, Array]:
    """Give each draw's importance weight, and the part that each component had in drawing it.

    `log_ratios`, of shape (draws, components), holds each component's density over the law's.
    """
    parts = np.exp(np.minimum(log_ratios, 650.0)) * shares
    weights = 1 / parts.sum(axis=1)
    return weights, parts * weights[:, None]


def better_shares(parts: Array, terms: Array) -> Array:
    """Favour the components behind the largest terms; each column of `terms` sums to an estimate.

    The first component is the law itself, and keeps enough of a share to bound the weights.
    """
    strain = ((terms / np.fmax(terms.sum(axis=0), 1e-300)) ** 2).sum(axis=1) @ parts
    if not strain.sum() > 0:
        return parts.mean(axis=0)
    shares = 0.6 * strain / strain.sum() + 0.25 * parts.mean(axis=0) + 0.05 / strain.size
    shares[0] += 0.1
    return shares / shares.sum()


class NormalMixture:
    """Stands in for independent standard normal variables, with components aimed at events.

    Two components are always there: the law itself, and one in which a few coordinates stray far,
    which finds any event that one or two variables can cause alone.
    """

    def __init__(self, dim: int) -> None:
        self._dim = dim
        self._stray = 1.3 / dim
        self._aims: dict[float, tuple[Array, Array, Array]] = {}

    def draw(self, size: int, rng: Rng) -> tuple[Array, Array]:
        """Give draws of shape (size, dim), and weights whose mean is about 1."""
        fixed = np.array([0.1, 0.1] if self._aims else [0.4, 0.6])
        aims = [(fixed, np.zeros((2, self._dim)), np.ones((2, self._dim)))]
        aims += [(0.8 / len(self._aims) * s, m, v) for s, m, v in self._aims.values()]
        shares, means, variances = map(np.concatenate, zip(*aims, strict=True))
        uniform = stats.qmc.Sobol(self._dim + 1, rng=rng).random(size) + 2.0**-31
        chosen = np.searchsorted(np.cumsum(shares)[:-1], uniform[:, 0])
        z = means[chosen] + np.sqrt(variances)[chosen] * special.ndtri(uniform[:, 1:])
        strays = np.flatnonzero(chosen == 1)
        z[strays] *= np.where(rng.random((strays.size, self._dim)) < self._stray, _SPREAD, 1.0)
        wide = np.exp(z * z * (0.5 - 0.5 / _SPREAD**2)) / _SPREAD
        log_stray = np.log(1 - self._stray + self._stray * wide).sum(axis=1)
        weights = np.empty(size)
        for block in blocks(size, 500):
            log_ratios = _log_ratios(z[block], means, variances)
            log_ratios[:, 1] = log_stray[block]
            weights[block] = 1 / (np.exp(np.minimum(log_ratios, 650.0)) @ shares)
        return z, weights

    def aim(self, name: float, z: Array, weights: Array, rng: Rng) -> None:
        """Fit components to weighted draws of an event, in place of any of the same name."""
        weights = np.minimum(weights, weights.sum() / np.sqrt(4 * weights.size))
        effective = weights.sum() ** 2 / (weights**2).sum()
        z = z[allot(weights, 2000, rng)]
        count = int(np.clip(effective / (4 * self._dim), 1, 12))
        means = z[rng.choice(len(z), count, replace=False)]
        shares, variances = np.full(count, 1 / count), np.ones_like(means)
        for _ in range(12):
            parts = special.softmax(_log_ratios(z, means, variances) + np.log(shares), axis=1)
            sizes = parts.sum(axis=0)[:, None] + 1
            shares, means = sizes[:, 0] / sizes.sum(), parts.T @ z / sizes
            variances = np.maximum((parts.T @ z**2 + 1) / sizes - means**2, _LEAST_VARIANCE)
        # Departures from the law that noise could explain would each cost some efficiency.
        noise = 1 / (min(effective, len(z)) * shares[:, None])
        self._aims[name] = (
            shares,
            _shrunk(means, noise),
            np.exp(_shrunk(np.log(variances), 2 * noise)),
        )


def _shrunk(estimates: Array, variance: Array) -> Array:
    return estimates * np.fmax(1 - 2 * variance / estimates**2, 0.0)


def _log_ratios(z: Array, means: Array, variances: Array) -> Array:
    constant = (means**2 / variances + np.log(variances)).sum(axis=1) / 2
    slopes = np.hstack([means / variances, 0.5 - 0.5 / variances])
    return np.hstack([z, z * z]) @ slopes.T - constant
