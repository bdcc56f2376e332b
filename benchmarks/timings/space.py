"""Fits at many sites, beside R's SpatialExtremes if Rscript (or the one in RSCRIPT) has it."""

import io
import os
import subprocess
import tracemalloc
import warnings
from collections.abc import Iterator

import numpy as np

import scipy_evcop as ev

from .clock import Timing, best_time

SWISS_RAIN = (
    "data(rainfall); write.table(rbind(t(coord[, 1:2]), rain), col.names = F, row.names = F)"
)
PEER_FIT = """
data(rainfall)
z <- apply(rain, 2, function(x) -1 / log(rank(x) / (length(x) + 1)))
cat(min(replicate({repeats}, sum(system.time(fitmaxstab(z, coord[, 1:2], "{model}"))[1:2]))))
"""


def run_r(code: str) -> np.ndarray | None:
    command = [os.environ.get("RSCRIPT", "Rscript"), "-e", f"library(SpatialExtremes); {code}"]
    try:
        output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        return None
    return np.loadtxt(io.StringIO(output))


def simulate(sites: int, years: int) -> tuple[np.ndarray, np.ndarray]:
    rng = np.random.default_rng(0)
    coords = 100 * rng.random((sites, 2))
    return coords, ev.brown_resnick(coords)(36, 0.62).rvs(years, rng)


def standard_errors(data: np.ndarray, family: ev.Family) -> object:
    return ev.CopulaModel(data, family).fit().bse


def measure() -> Iterator[Timing]:
    swiss = run_r(SWISS_RAIN)
    if swiss is None:
        print("SpatialExtremes is absent, so simulated data stands in for its Swiss rainfall")
    coords, rain = simulate(79, 47) if swiss is None else (swiss[:2].T, swiss[2:])
    for make, model, repeats, goal in (
        (ev.brown_resnick, "brown", 3, 2),
        (ev.extremal_t, "tpowexp", 1, 4),
    ):
        job = f"{make.__name__} with standard errors, 79 sites by 47 years"
        seconds = best_time(lambda make=make: standard_errors(rain, make(coords)), 3)
        peer = None if swiss is None else run_r(PEER_FIT.format(model=model, repeats=repeats))
        if peer is None:
            yield Timing(job, seconds)
        else:
            yield Timing(job, seconds, "SpatialExtremes", float(peer), goal)

    coords, maxima = simulate(500, 50)
    tracemalloc.start()
    seconds = best_time(lambda: standard_errors(maxima, ev.brown_resnick(coords)), 1)
    megabytes = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    job = "brown_resnick with standard errors, 500 sites by 50 years"
    yield Timing(job, seconds, goal=30, megabytes=megabytes)
    yield Timing("Sampling those 500 sites by 50 years", best_time(lambda: simulate(500, 50), 1))

    _, floods = simulate(31, 428)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ev.CopulaWarning)  # of the search for a valid matrix
        seconds = best_time(lambda: standard_errors(floods, ev.multivariate_husler_reiss), 3)
    job = "multivariate_husler_reiss with standard errors, 31 gauges by 428 floods"
    yield Timing(job, seconds, goal=3)
