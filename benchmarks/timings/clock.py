"""What a timing is, and how it is taken."""

import time
from collections.abc import Callable
from typing import NamedTuple


class Timing(NamedTuple):
    """Our CPU seconds for a job, beside a peer's if there is one."""

    job: str
    seconds: float
    peer: str = ""
    peer_seconds: float | None = None
    goal: float | None = None  # the least ratio to the peer; without one, the most seconds
    megabytes: float | None = None


def best_time(job: Callable[[], object], repeats: int = 5, budget: float = 5.0) -> float:
    """Give the least CPU time of several runs, stopping once `budget` seconds are spent."""
    times: list[float] = []
    while len(times) < repeats and sum(times) < budget:
        start = time.process_time()
        job()
        times.append(time.process_time() - start)
    return min(times)
