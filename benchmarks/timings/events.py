"""Picking events from long records."""

import tracemalloc
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import signal

import scipy_evcop as ev

from .clock import Timing, best_time

BUOY = Path(__file__).parents[3] / "shared" / "data" / "buoy.csv.gz"


def hourly_record(rows: int) -> pd.DataFrame:
    """Simulate two persistent columns, each with a reading in a hundred missing."""
    rng = np.random.default_rng(0)
    values = signal.lfilter([0.2], [1, -0.98], rng.standard_normal((2, rows))).T
    values[rng.random(values.shape) < 0.01] = np.nan
    return pd.DataFrame(values, np.datetime64("1000-01-01", "s") + 3600 * np.arange(rows))


def against_pyextremes() -> Iterator[Timing]:
    try:
        from pyextremes import get_extremes
    except ImportError:
        print("pyextremes is not installed, so peaks is not compared with it")
        return
    if not BUOY.exists():
        print("the buoy record is absent, so peaks is not compared with pyextremes")
        return
    buoy = pd.read_csv(BUOY, index_col=0, parse_dates=True)
    yield Timing(
        "peaks of both columns of an hourly buoy record, 175,320 rows",
        best_time(lambda: ev.peaks(buoy, [4, 10], run="48h")),
        "pyextremes, one column",
        best_time(lambda: get_extremes(buoy["hs_m"], "POT", threshold=4, r="48h")),
        goal=1,
    )


def measure() -> Iterator[Timing]:
    yield from against_pyextremes()
    record = hourly_record(10_000_000)
    jobs = {
        "peaks": lambda: ev.peaks(record, quantile=0.995, run="48h"),
        "block_maxima": lambda: ev.block_maxima(record),
        "extremal_index": lambda: ev.extremal_index(record, quantile=0.995),
    }
    size = record.memory_usage().sum() / 1e6
    for name, job in jobs.items():
        tracemalloc.start()
        job()
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        title = f"{name} of 10 million rows ({size:.0f} MB)"
        yield Timing(title, best_time(job, 2), goal=10, megabytes=peak)
