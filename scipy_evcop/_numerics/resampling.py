"""Running many seeded resamples, on one core or many, with the same result."""

import contextlib
import functools
import os
import pickle
import sys
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np

from .._warnings import warn
from .arrays import Array, as_count, blocks, quiet
from .random import Rng, Seed, as_generator

Workers = int | Callable[..., Iterable[Any]]

_BATCHES = 100  # few enough to send to a cluster, and many enough for a progress bar
_PATIENCE = 2.0  # seconds before a progress bar appears unasked


@quiet
def _run_batch(task: Callable[[Rng], Any], entropy: list[int], batch: slice) -> list[Any]:
    # Each resample has a stream of its own, so the workers cannot affect its numbers.
    seeds = (
        np.random.SeedSequence(entropy, spawn_key=(i,)) for i in range(batch.start, batch.stop)
    )
    return [task(np.random.default_rng(seed)) for seed in seeds]


@contextlib.contextmanager
def _mapper(workers: Workers, task: object) -> Iterator[Callable[..., Iterable[Any]]]:
    if callable(workers):
        yield workers
        return
    if as_count(workers, "workers", -1) == 0:
        raise ValueError(
            "workers must be a positive count, -1 for all cores, or a map-like callable; got 0"
        )
    if workers == 1:
        yield map
        return
    pickle.dumps(task)  # fail here, with the cause, and not inside a pool
    pool = ProcessPoolExecutor(os.cpu_count() if workers == -1 else workers)
    try:
        yield pool.map
    finally:
        pool.shutdown(cancel_futures=True)


def resample(
    task: Callable[[Rng], Any],
    count: int,
    rng: Seed,
    workers: Workers = 1,
    progress: bool | None = None,
) -> Array:
    """Call `task` `count` times and stack the results; it must pickle to reach other processes."""
    from tqdm import tqdm

    job = functools.partial(_run_batch, task, as_generator(rng).integers(2**32, size=4).tolist())
    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    shown = watched if progress is None else progress
    results: list[Any] = []
    with _mapper(workers, task) as mapper:
        batches = mapper(job, list(blocks(count, -(-count // _BATCHES))))
        bar = (
            tqdm(total=count, delay=0 if progress else _PATIENCE, unit=" resamples")
            if shown
            else None
        )
        for batch in batches:
            done = batch.result() if hasattr(batch, "result") else batch  # Dask's map gives futures
            results += done
            if bar is not None:
                bar.update(len(done))
        if bar is not None:
            bar.close()
    return np.array(results, dtype=float)


def report_failures(draws: Array) -> Array:
    """Warn of resamples that could not be fitted, which are NaN, and tell which are sound."""
    sound = ~np.any(np.isnan(draws.reshape(len(draws), -1)), axis=1)
    if not sound.all():
        warn(f"{(~sound).sum()} of {len(draws)} resamples could not be fitted, and are left out")
    return sound


def simulated_pvalue(statistic: float, null: Array) -> float:
    """Give the share of resamples at least as large, counting the data itself as one."""
    null = null[report_failures(null)]
    return float(1 + np.sum(null >= statistic - 1e-9 * abs(statistic))) / (1 + null.size)
