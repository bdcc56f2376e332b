"""What the benchmarks share: writing their tables into the docs.

Import this before NumPy, so that everything runs on one thread.
"""

import os
import platform
import re
import sys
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


def check_goal(label, met, goal):
    """Say on the console when a goal is missed; the docs give only what was measured."""
    if not met:
        print(f"Goal missed: {label} ({goal:.3g})", file=sys.stderr, flush=True)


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


def is_wanted(*names):
    """Tell whether the command line asks for one of these names, or for everything."""
    wanted = {word for word in sys.argv[1:] if not word.startswith("--")}
    return not wanted or bool(wanted & set(names))
