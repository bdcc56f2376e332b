"""Margins fitted on ranks, whose tail beyond the data is a guess that warns at every use."""

from typing import Any

import numpy as np

from .margin import Margin
from .mirrored import Mirrored, mirrored
from .spliced import Spliced, spliced


def observed_range(margin: Margin) -> tuple[float, float]:
    """Give the range outside which a margin is a guess."""
    dist = getattr(margin.law, "dist", None)
    if isinstance(dist, Mirrored):
        low, high = observed_range(dist.margin)
        return -high, -low
    return -np.inf, dist.knots[-1] if isinstance(dist, Spliced) and dist.guessed_tail else np.inf


def accepting_guess(margin: Margin) -> Margin:
    """Give the same margin without its warning, for a caller that will judge for itself."""
    if np.isinf(observed_range(margin)).all():
        return margin
    dist: Any = margin.law.dist
    if isinstance(dist, Mirrored):
        return Margin(mirrored(accepting_guess(dist.margin).law))
    return Margin(spliced(dist.knots, dist.probabilities, dist.tail))
