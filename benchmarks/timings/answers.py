"""Design values with their intervals, for 35 annual maxima."""

from collections.abc import Iterator

from scipy import stats

import scipy_evcop as ev

from .clock import Timing, best_time


def load(x):
    return x[:, 0] + 2 * x[:, 1]


def measure() -> Iterator[Timing]:
    from matplotlib.figure import Figure

    data = ev.joint(ev.gumbel(2), stats.genextreme(-0.1)).rvs(35, rng=0)
    result = ev.CopulaModel(data, ev.gumbel, margins=stats.genextreme).fit()
    jobs = {
        "A return curve's whole band": (lambda: result.return_curve(100), 10),
        "A design event with its interval": (lambda: result.design_event(100), 2),
        "A load's return level with its interval": (lambda: result.return_level(load, 100), 5),
        "Three bands, drawn": (lambda: ev.plot.return_curves(result, ax=Figure().subplots()), 10),
    }
    for name, (job, goal) in jobs.items():
        yield Timing(f"{name}, 35 rows", best_time(job, 2), goal=goal)
