"""The pairwise likelihood: its stacked pass against a plain loop, and its fits."""

import itertools

import numpy as np
import pytest

import scipy_evcop as ev
from scipy_evcop._data import stacks
from scipy_evcop._data.intervals import ABOVE, BELOW, MISSING
from scipy_evcop._data.sample import Sample
from scipy_evcop._families.base import parametrisation_of
from scipy_evcop._fitting.likelihood import Likelihood
from scipy_evcop._fitting.pairwise import Pairwise
from scipy_evcop._parameters.space import ParameterSpace

PLACES = np.array([[0, 0], [10, 0], [0, 30], [25, 20]])
BROWN, STUDENT = ev.brown_resnick(PLACES), ev.extremal_t(PLACES, anisotropy=True)


class PairByPair(Likelihood):
    @property
    def column_sets(self):
        return list(itertools.combinations(range(self.sample.dim), 2))

    def allows(self, z):
        return True


def messy_sample():
    """Rank columns that are censored below, censored and capped, tied, and partly missing."""
    values = BROWN(20, 1).rvs(60, 0)
    status = np.zeros(values.shape, np.int8)
    status[:, :2][values[:, :2] < 0.6] = BELOW
    status[values[:, 1] > 0.9, 1] = ABOVE
    status[::7, 3] = status[::5, 0] = MISSING
    values[:, :2] = np.clip(values[:, :2], 0.6, [1, 0.9])
    values[:, 2] = (3 * values[:, 2]).round()
    return Sample.ranked(values, status, "interval")


@pytest.mark.parametrize(
    "family",
    [
        BROWN,
        STUDENT,
        BROWN.reflect([1, 2]),
        ev.archimax(ev.clayton, BROWN).reflect(),
        ev.multivariate_t_ev,
        ev.bb1.reflect([0]),
        ev.archimax(ev.joe, ev.khoudraji(ev.gumbel(2, dim=4), [0.3, 0.6, 0.9, 1])),
    ],
    ids=lambda family: family.name[:40],
)
def test_the_stacked_pass_agrees_with_a_loop_over_pairs(family, monkeypatch):
    monkeypatch.setattr(stacks, "_STACKED_ROWS", 30)
    with np.errstate(all="ignore"):
        space = ParameterSpace(parametrisation_of(family, 4), {})
        z, free = space.centre, np.arange(len(space.axes)) != 2
        sample = messy_sample()
        stacked, looped = Pairwise(space, sample), PairByPair(space, sample)
        moving = np.ones((len(sample.points.x), 5), bool)
        found, expected = (
            [c(z), c.rows(z), *c.quadratic(z), *c.expand(z, free, 1e-3, moving, jointly=True)]
            for c in (stacked, looped)
        )
    for ours, theirs in zip(found, expected, strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=2e-4, atol=2e-4 * np.abs(theirs).max())
    assert found[0] == pytest.approx(expected[0], rel=1e-12)
