"""What the law of a response provides, however it is computed."""

import abc
from collections.abc import Callable, Sequence

import numpy as np
from scipy import special

from .._laws.base import Law
from .._margins.margin import Margin
from .._numerics.arrays import Array
from .._numerics.cost import note_simulation
from .._numerics.points import Points
from .._numerics.refinement import panel_nodes, refine_integrals

Func = Callable[[Array], Array]

_NEGLIGIBLE = 1e-8  # a chance of NaN that changes no answer by more than its stated error
_STEP = 2.5  # between the logits of the quantiles that give the far tail its shape


class ResponseLaw(abc.ABC):
    """The law of `func(X)`. Probabilities travel as logits of the cdf, so both tails keep digits.

    Each answer comes with its relative error, which for a level is that of its probability.
    """

    tolerance: float  # the relative error aimed at
    reach: float  # the logit beyond which the upper tail is extrapolated

    def __init__(self, law: Law, margins: Sequence[Margin], func: Func) -> None:
        note_simulation("a response")
        self.law = law
        self.margins = margins
        self.func = func

    @abc.abstractmethod
    def logit_cdf(self, levels: Array) -> tuple[Array, Array]:
        """Give the logit of P(func <= level) at finite levels, and the smaller side's error."""

    @abc.abstractmethod
    def quantile(self, logits: Array) -> tuple[Array, Array]:
        """Give the least levels at which `logit_cdf` reaches finite logits, and the errors."""

    @abc.abstractmethod
    def weighted_points(self, logit: float) -> tuple[Points, Array]:
        """Give points with weights that stand for the law, many of them near that quantile."""

    def ends(self, upper: Array) -> Array:
        """Estimate ends of the support, as the limits of far quantiles that are closing in."""
        sides = np.where(upper, 1.0, -1.0)
        near, middle, far = (self.quantile(sides * self.reach * k / 3)[0] for k in (1, 2, 3))
        ratio = np.nan_to_num((far - middle) / (middle - near), posinf=1.0)
        return np.where(ratio <= 0.5, far + (far - middle) * ratio / (1 - ratio), sides * np.inf)

    def data_at(self, points: Points) -> Array:
        """Give points on the data's scale, with shape (n, d)."""
        return np.transpose(
            [quantiles(margin, points.columns([j])) for j, margin in enumerate(self.margins)]
        )

    def shortfall(self, logits: Array) -> tuple[Array, Array]:
        """Give the mean beyond each quantile, and its error as a share of the mean excess."""
        beyond, start = special.expit(-logits), np.maximum(logits, 0.0)
        far = np.maximum(self.reach, start + 1)
        wanted = np.column_stack(
            [logits, start, start + 1, far[:, None] - _STEP * np.arange(3, -1, -1)]
        )
        distinct, position = np.unique(wanted, return_inverse=True)
        levels, errors = (a[position.reshape(wanted.shape)].T for a in self.quantile(distinct))
        level, centre, further, end = levels[0], levels[1], levels[2], levels[-1]
        scale = np.where(further > centre, further - centre, np.fmax(end - level, 1e-300) * 1e-6)
        # From the median, if that is higher, so that no large terms cancel.
        above = self._area(centre, end, scale, lambda logit, _: special.expit(-logit))
        below = self._area(
            centre, level, scale, lambda logit, row: special.expit(logit) - (1 - beyond[row])
        )
        rough, rest = (
            special.expit(-far) * _mean_excess(levels[3:], first, errors[-1]) for first in (0, 1)
        )
        doubt = np.abs(rest - rough) + rest * errors[-1] + above * errors[1:3].max(axis=0)
        return centre + (above + rest - below) / beyond, np.where(
            np.isinf(rest) & np.isinf(rough) | (doubt == 0),
            0.0,
            np.nan_to_num(doubt / (above + rest + below), nan=np.inf),
        )

    def _area(
        self, start: Array, end: Array, scale: Array, height: Callable[[Array, Array], Array]
    ) -> Array:
        """Integrate a function of `logit_cdf` over levels, in steps that grow from `start`."""
        area, rows = np.zeros(start.size), np.flatnonzero((start != end) & np.isfinite(end - start))
        if not rows.size:
            return area
        step = np.sign(end - start) * scale

        def integrand(y: Array, position: Array) -> Array:
            row = rows[position]
            logit = self.logit_cdf(start[row] + step[row] * np.expm1(y))[0]
            return np.maximum(height(logit, row), 0.0) * scale[row] * np.exp(y)

        spans = np.log1p(np.abs(end - start) / scale)[rows, None]
        nodes = panel_nodes(spans * np.linspace(0, 1, 5) ** 1.5)
        values = integrand(nodes.ravel(), np.arange(rows.size).repeat(nodes.shape[1]))
        area[rows] = refine_integrals(integrand, nodes, values.reshape(nodes.shape), 1e-3)[0]
        return area


def _mean_excess(levels: Array, first: int, error: Array) -> Array:
    """Give the mean excess over the last level, of the Pareto tail through three of them."""
    lower, upper = np.diff(levels[first : first + 3], axis=0)
    shape = np.log(upper / lower) / _STEP
    scale = (levels[-1] - levels[-2]) / (_STEP * special.exprel(-shape * _STEP))
    excess = np.where(shape < 0.999 - np.minimum(error, 0.02), scale / (1 - shape), np.inf)
    return np.where(np.isinf(levels[-1]), np.inf, np.where((lower > 0) & (upper > 0), excess, 0.0))


def quantiles(margin: Margin, points: Points) -> Array:
    """Give a margin's quantiles, held finite where its own formulas give out."""
    values = margin.from_points(points)
    lost = ~np.isfinite(values)
    if lost.any():
        logits = np.clip(points.logit[:, lost], -36.0, 36.0)
        values[lost] = margin.from_points(Points.from_logit(logits))
    return values


def require_numbers(chance: float, example: Array) -> None:
    """Refuse a response that is NaN with more than a negligible chance."""
    if chance > _NEGLIGIBLE:
        raise ValueError(
            f"func gives NaN with a chance of about {chance:.1g}, for instance at x = "
            f"{np.array2string(example, precision=4, separator=', ', threshold=8)}; define it "
            "wherever the margins reach, with np.maximum or np.where"
        )


def running_logits(weights: Array) -> Array:
    """Give the logit of the weight before the middle of each of some ordered points."""
    below, above = np.cumsum(weights), np.cumsum(weights[::-1])[::-1]
    return np.log(below - weights / 2) - np.log(above - weights / 2)
