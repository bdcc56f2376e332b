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


def best_time(job: Callable[[], object], repeats: int = 5) -> float:
    """Give the least CPU time of several runs."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        job()
        times.append(time.process_time() - start)
    return min(times)
