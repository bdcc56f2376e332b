"""What the benchmarks share: timing, and writing their tables into the docs.

Import this before NumPy, so that everything runs on one thread.
"""

import os
import platform
import re
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from importlib import metadata
from pathlib import Path

for variable in (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "OPENTURNS_NUM_THREADS",
):
    os.environ[variable] = "1"

ROOT = Path(__file__).parents[1]


def best_time(func, repeats=9, budget=1.5):
    """Give the shortest of several runs, in seconds, stopping once the budget is spent."""
    times = []
    while len(times) < repeats and sum(times) < budget:
        start = time.perf_counter()
        func()
        times.append(time.perf_counter() - start)
    return min(times)


def verdict(met):
    return "met" if met else "**missed**"


def table(headers, rows):
    return "\n".join(
        "| " + " | ".join(map(str, row)) + " |" for row in [headers, ["---"] * len(headers), *rows]
    )


def machine(*packages):
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    vectors = " with AVX-512" if info.exists() and "avx512f" in info.read_text() else ""
    versions = ", ".join(
        f"{name} {metadata.version(name)}" for name in ("numpy", "scipy", *packages)
    )
    processor = model[1] if model else platform.machine()
    return f"{processor}{vectors}, one thread; Python {platform.python_version()}, {versions}."


def publish(name, text):
    """Print a result, and with --write put it between its markers in the docs."""
    print(f"\n{name}\n{text}", flush=True)
    if "--write" not in sys.argv:
        return
    pattern = re.compile(rf"(<!-- begin {name} -->\n).*?(<!-- end {name} -->)", re.DOTALL)
    for page in (ROOT / "docs").glob("*.md"):
        content = page.read_text(encoding="utf-8")
        if pattern.search(content):
            page.write_text(
                pattern.sub(lambda m: f"{m[1]}{text}\n{m[2]}", content), encoding="utf-8"
            )


def run(*studies):
    """Run the studies named on the command line, or all of them."""
    wanted = [word for word in sys.argv[1:] if not word.startswith("--")]
    for study in studies:
        if not wanted or study.__name__ in wanted:
            publish(study.__name__, study())


def replicate(func, count, *arguments):
    """Stack func(seed, *arguments) over the seeds 0 to count - 1, using every core."""
    with ProcessPoolExecutor(initializer=warnings.simplefilter, initargs=("ignore",)) as pool:
        columns = ([argument] * count for argument in arguments)
        return list(pool.map(func, range(count), *columns, chunksize=max(1, count // 40)))
