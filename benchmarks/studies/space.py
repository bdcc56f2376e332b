"""The coverage of 95% intervals for processes in space, on the ranks of 30 sites by 50 years."""

import functools
import warnings

import numpy as np

import scipy_evcop as ev

from .cells import Study


def covers(make, truth: tuple[float, ...], rng: np.random.Generator) -> tuple[bool, ...]:
    family = make(100 * rng.random((30, 2)))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ev.CopulaWarning)  # a missing interval counts as a miss
        result = ev.CopulaModel(family(*truth).rvs(50, rng), family).fit()
        low, high = np.transpose(np.asarray(result.conf_int()))
    return tuple(((low <= truth) & (truth <= high)).tolist())


def study(make, names: tuple[str, ...], truths: list[tuple[float, ...]], samples: int) -> Study:
    cells = {f"{make.__name__}{truth}": functools.partial(covers, make, truth) for truth in truths}
    return Study(make.__name__, cells, names, (False,) * len(names), samples, pooled=True)


STUDIES = [
    study(ev.brown_resnick, ("range", "smooth"), [(36, 0.62), (30, 1), (20, 1.5), (100, 1)], 400),
    study(ev.extremal_t, ("df", "range", "smooth"), [(4, 150, 1), (1, 40, 1)], 200),
]
