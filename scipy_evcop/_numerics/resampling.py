"""Running many seeded resamples, on one core or many, with the same result."""

import contextlib
import functools
import os
import pickle
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np

from .._warnings import warn
from .arrays import Array, T, as_count, blocks, quiet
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
def _mapper(
    workers: Workers, task: object, items: Sequence[Any]
) -> Iterator[Callable[..., Iterable[Any]]]:
    if callable(workers):
        yield workers
        return
    if as_count(workers, "workers", -1) == 0:
        raise ValueError(
            "workers must be a positive count, -1 for all cores, or a map-like callable; got 0"
        )
    if workers == 1 or len(items) < 2:
        yield map
        return
    try:
        pickle.dumps((task, items[0]))  # fail here, with the cause, and not inside a pool
    except (pickle.PicklingError, AttributeError) as error:
        raise pickle.PicklingError(
            f"workers={workers} cannot send this work to other processes ({error}); define "
            "functions with def at the top of a module, or leave workers out"
        ) from error
    pool = ProcessPoolExecutor(os.cpu_count() if workers == -1 else workers)
    try:
        yield pool.map
    finally:
        pool.shutdown(cancel_futures=True)


def run_all(
    task: Callable[[Any], T],
    items: Sequence[Any],
    workers: Workers = 1,
    progress: bool | None = None,
    unit: str = "",
    sizes: Sequence[int] | None = None,
) -> list[T]:
    """Call `task` on each item, of the given size; it must pickle to reach other processes."""
    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    sizes, results = sizes or [1] * len(items), []
    with contextlib.ExitStack() as stack:
        found = stack.enter_context(_mapper(workers, task, items))(task, list(items))
        bar = None
        if watched if progress is None else progress:
            from tqdm import tqdm

            delay = 0 if progress else _PATIENCE
            bar = stack.enter_context(tqdm(total=sum(sizes), delay=delay, unit=unit))
        for result, size in zip(found, sizes, strict=True):
            results.append(result.result() if hasattr(result, "result") else result)  # a future
            if bar is not None:
                bar.update(size)
    return results


def resample(
    task: Callable[[Rng], Any],
    count: int,
    rng: Seed,
    workers: Workers = 1,
    progress: bool | None = None,
) -> Array:
    """Call `task` with `count` generators, and stack the results."""
    job = functools.partial(_run_batch, task, as_generator(rng).integers(2**32, size=4).tolist())
    batches = list(blocks(count, -(-count // _BATCHES)))
    sizes = [batch.stop - batch.start for batch in batches]
    done = run_all(job, batches, workers, progress, " resamples", sizes)
    return np.array([result for batch in done for result in batch], dtype=float)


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
