"""Speed and accuracy beside the other packages: `make bench`."""

import report  # isort: skip

import importlib
import pkgutil
import sys
import tracemalloc
import warnings

import numpy as np
import peers
import timings
from scipy import stats
from timings.clock import best_time

import scipy_evcop as ev

sys.path.append(str(report.ROOT / "tests"))
import cases
import definitions
import formulas

SIZE = 200_000
FAMILIES = {
    "gumbel": (2,), "clayton": (2,), "tawn": (2, 0.7, 0.9), "galambos": (1.3,),
    "asym_galambos": (1.5, 0.7, 0.9), "husler_reiss": (1.8,), "t_ev": (4, 0.7),
    "bb7": (2, 1.5), "bb8": (3, 0.7),
}  # fmt: skip
DENSITY_ONLY = ("bb7", "bb8")
TARGETS = {"logpdf": 2, "cdf": 1.2, "rvs": 20, ("rvs", "gumbel"): 3, ("rvs", "clayton"): 1.5}


def nanoseconds(func, size=SIZE):
    return 1e9 * best_time(func, 60, 0.5) / size


def agrees(copula, peer, operation, u):
    """Check that a peer computes the same thing, on ordinary points."""
    if operation == "rvs":
        sample, at = np.asarray(peer.rvs(4000)), np.array([[0.3, 0.8], [0.8, 0.3], [0.5, 0.5]])
        return np.allclose(
            (sample[:, None] <= at).all(axis=2).mean(axis=0), copula.cdf(at), atol=0.04
        )
    try:
        theirs = np.ravel(getattr(peer, operation)(peer.prepare(u[:500])))
    except TypeError:  # statsmodels has no derivatives for its extremal t
        return False
    return np.quantile(np.abs(theirs - getattr(copula, operation)(u[:500])), 0.95) < 1e-3


def time_peer(peer, operation, u):
    if operation != "rvs":
        points = peer.prepare(u)
        return nanoseconds(lambda: getattr(peer, operation)(points))
    size = SIZE if best_time(lambda: peer.rvs(2000), 2) < 0.02 else SIZE // 10
    return nanoseconds(lambda: peer.rvs(size), size)


def against_peers():
    rows, rng = [], np.random.default_rng(0)
    for operation in ("logpdf", "cdf", "rvs"):
        for name, params in FAMILIES.items():
            if name in DENSITY_ONLY and operation != "logpdf":
                continue
            copula = getattr(ev, name)(*params)
            u = copula.rvs(SIZE, 0)
            offered = {k: p for k, p in peers.peers(name, params).items() if getattr(p, operation)}
            times = {
                k: time_peer(p, operation, u)
                for k, p in offered.items()
                if agrees(copula, p, operation, u)
            }
            arguments = (SIZE, rng) if operation == "rvs" else (u,)
            ours = nanoseconds(lambda c=copula, o=operation, a=arguments: getattr(c, o)(*a))
            cells = [
                f"{times[k]:,.0f}" if k in times else "fails" if k in offered else ""
                for k in peers.PACKAGES
            ]
            rows.append(
                comparison(
                    f"`{operation}` {name}",
                    ours,
                    cells,
                    min(times.values()),
                    TARGETS.get((operation, name), TARGETS[operation]),
                )
            )
    rows += [fit_row(name) for name in ("gumbel", "tawn")]
    return report.table(["ns per point", "ours", *peers.PACKAGES, "ratio"], rows)


def comparison(label, ours, cells, fastest, target):
    report.check_goal(label, fastest / ours >= target, target)
    return [label, f"{ours:,.0f}", *cells, f"{fastest / ours:.1f}"]


def fit_row(name, size=50_000):
    family = getattr(ev, name)
    data = family.rvs(*FAMILIES[name], size=size, random_state=0)
    u = np.asfortranarray(ev.pseudo_observations(data))
    assert (
        family.nnlf(family.fit(data), data)
        <= family.nnlf(peers.fit_pyvinecopulib(name, u), data) + 1e-3
    )
    theirs = nanoseconds(lambda: peers.fit_pyvinecopulib(name, u), size)
    return comparison(
        f"`fit` {name}",
        nanoseconds(lambda: family.fit(data), size),
        ["", f"{theirs:,.0f}", "", ""],
        theirs,
        2,
    )


def other_samplers():
    u, rng = ev.gumbel(2).rvs(SIZE, 0), np.random.default_rng(0)
    unit = nanoseconds(lambda: ev.gumbel(2).logpdf(u))
    closed = [
        ev.mixed(0.8), ev.asym_mixed(0.3, 0.2), ev.bilogistic(0.3, 0.7), ev.coles_tawn(0.7, 4),
        ev.marshall_olkin(1, 2, 3), ev.bc2(0.8, 0.3), ev.frank(5), ev.joe(3), ev.bb1(1, 2),
        ev.bb4(1, 1), ev.bb5(2, 1), ev.bb6(2, 2), ev.bb2(1, 1), ev.bb3(2, 1),
        ev.bb7(2, 1.5), ev.bb8(3, 0.7), ev.bb9(2, 1.5), ev.bb10(1.5, 0.8),
        ev.archimax(ev.frank(0.8), ev.asym_galambos(0.35, 0.65, 0.3)),
        ev.archimax(ev.clayton(-0.4), ev.tawn(2, 0.7, 1)),
    ]  # fmt: skip
    solved = [
        ev.frank(-5), ev.gumbel_barnett(0.6), ev.archimax(ev.frank(-3), ev.husler_reiss(1.5)),
        ev.empirical_ev(u, smooth=True),
        ev.from_pickands(formulas.logistic, {"theta": (1, np.inf)}, name="own_gumbel")(2),
        ev.from_pickands(formulas.husler_reiss, {"theta": (0, np.inf)}, name="own_husler_reiss")(2),
        ev.from_pickands(formulas.shocks, {"a": (0, 1), "b": (0, 1)}, name="own_kinked")(0.4, 0.7),
    ]  # fmt: skip
    rows = []
    for limit, copulas in ((25, closed), (100, solved)):
        for copula in copulas:
            ratio = nanoseconds(lambda c=copula: c.rvs(SIZE, rng)) / unit
            report.check_goal(repr(copula), ratio < limit, limit)
            rows.append([f"`{copula!r}`", f"{ratio:.0f}"])
    return report.table(["`rvs`", "time, in gumbel `logpdf`s"], rows)


def extra_megabytes(func):
    tracemalloc.start()
    result = func()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return (peak - getattr(result, "nbytes", 0)) / 1e6


def budgets():
    rows = []

    def add(label, value, limit, unit):
        report.check_goal(label, value <= limit, limit)
        rows.append([label, f"{value:.3g} {unit}"])

    def microseconds(func):
        return 1e4 * best_time(lambda: [func() for _ in range(100)], 40)

    scipys = microseconds(lambda: stats.gamma.logpdf(0.5, 2))
    add("one point, `stats.gamma.logpdf`", scipys, scipys, "µs")
    for copula in [ev.gumbel(2), ev.tawn(2, 0.7, 0.9), ev.t_ev(4, 0.7), ev.amh(0.5), ev.bb6(2, 2)]:
        each = microseconds(lambda c=copula: c.logpdf([0.3, 0.6]))
        add(f"one point, `{copula!r}.logpdf`", each, scipys, "µs")
    copula = ev.tawn(2, 0.7, 0.9)
    large = copula.rvs(10**7, 0)
    for label, func in (
        ("logpdf", lambda n: copula.logpdf(large[:n])),
        ("rvs", lambda n: copula.rvs(n, 0)),
    ):
        small, big = (best_time(lambda n=n, f=func: f(n), 5, 5) for n in (10**6, 10**7))
        add(f"tawn `{label}`: time at 1e7 points over time at 1e6", big / small, 12, "times")
        add(
            f"tawn `{label}`: memory at 1e7 points, beyond input and output",
            extra_megabytes(lambda f=func: f(10**7)),
            100,
            "MB",
        )
    million = ev.gumbel(2).rvs(10**6, 0)
    for family in (ev.gumbel, ev.husler_reiss):
        add(
            f"`CopulaModel(..., {family.name}).fit().bse`, a million rows",
            best_time(lambda f=family: ev.CopulaModel(million, f).fit().bse, 2),
            5,
            "s",
        )
    add(
        "`empirical_ev`: memory for a million rows",
        extra_megabytes(lambda: ev.empirical_ev(million)),
        500,
        "MB",
    )
    for family in (ev.gumbel, ev.husler_reiss, ev.frank):
        add(
            f"`goodness_of_fit({family.name}, ...)`, 999 resamples of 1,000 rows",
            best_time(lambda f=family: ev.goodness_of_fit(f, million[:1000], rng=0), 1),
            10,
            "s",
        )
    add(
        "`bootstrap(999)` of gumbel, 1,000 rows",
        best_time(lambda: ev.CopulaModel(million[:1000], ev.gumbel).fit().bootstrap(999, rng=0)),
        10,
        "s",
    )
    distances = np.abs(np.arange(50)[:, None] - np.arange(50)) / 10
    for copula in (
        ev.galambos(1, dim=50),
        ev.multivariate_husler_reiss(distances),
        ev.multivariate_t_ev(3, np.exp(-distances)),
    ):
        add(
            f"10,000 draws of 50 variables, {repr(copula).split('(')[0]}",
            best_time(lambda c=copula: c.rvs(10_000, 0)),
            60,
            "s",
        )
    return report.table(["Task", "Measured"], rows)


def corner_accuracy():
    strengths = {
        "gumbel": [(1.001,), (2,), (12,), (50,)], "clayton": [(0.01,), (2,), (25,)],
        "tawn": [(2, 0.7, 1), (40, 0.9, 0.2)], "galambos": [(0.05,), (0.8,), (20,)],
        "asym_galambos": [(0.35, 0.65, 0.3), (4, 1, 0.5)], "husler_reiss": [(0.2,), (1.2,), (6,)],
        "t_ev": [(0.7, -0.6), (4, 0.7), (30, 0.98)],
        "bb7": [(1.2, 0.3), (4, 5)], "bb8": [(2, 0.5), (7, 0.95)],
    }  # fmt: skip
    rows = []
    for name, settings in strengths.items():
        right = {}
        for params in settings:
            copula, u = getattr(ev, name)(*params), cases.scattered_points(60)
            u = u[copula.logpdf(u) > -700]  # so that a package with only `pdf` has a chance
            parts = ((name, *params), cases.INDEPENDENCE)[
                :: 1 if name in ("clayton", "bb7", "bb8") else -1
            ]
            truth = np.array([definitions.log_prob(*parts, point, "==", 700) for point in u])
            calls = {
                k: lambda v, p=p: p.logpdf(p.prepare(v))
                for k, p in peers.peers(name, params).items()
            }
            for package, call in ({"ours": copula.logpdf} | calls).items():
                right.setdefault(package, []).extend(
                    is_right(call, point, value) for point, value in zip(u, truth, strict=True)
                )
        rows.append(
            [
                name,
                len(right["ours"]),
                *(
                    f"{np.mean(right[k]):.0%}" if k in right else ""
                    for k in ("ours", *peers.PACKAGES)
                ),
            ]
        )
    return report.table(["Family", "Points", "ours", *peers.PACKAGES], rows)


def is_right(logpdf, point, truth):
    try:
        return abs(np.ravel(logpdf(point[None]))[0] - truth) <= 1e-9 * max(1, abs(truth))
    except (ArithmeticError, RuntimeError, TypeError, ValueError):
        return False


def jobs(module):
    """Tabulate one of the modules in `timings`."""
    rows = []
    for job, seconds, peer, theirs, goal, megabytes in module.measure():
        if goal is not None and (theirs or not peer):
            report.check_goal(job, theirs / seconds >= goal if theirs else seconds <= goal, goal)
        memory = f", {megabytes:,.0f} MB" if megabytes else ""
        beside = [f"{peer}, {duration(theirs)}", f"{theirs / seconds:.1f}"] if theirs else ["", ""]
        rows.append([job, duration(seconds) + memory, *beside])
    width = 4 if any(row[2] for row in rows) else 2
    return report.table(["Job", "Ours", "Peer", "Ratio"][:width], [row[:width] for row in rows])


def duration(seconds):
    return f"{seconds:.3g} s" if seconds >= 1 else f"{1e3 * seconds:.3g} ms"


def hardware():
    return report.machine(*peers.PACKAGES)


def main():
    warnings.simplefilter("ignore")  # the peers warn a great deal in the corners
    for measure in (hardware, against_peers, other_samplers, budgets, corner_accuracy):
        if report.is_wanted(measure.__name__):
            report.publish(measure.__name__, measure())
    for found in pkgutil.iter_modules(timings.__path__):
        module = importlib.import_module(f"timings.{found.name}")
        if hasattr(module, "measure") and report.is_wanted(found.name):
            report.publish(f"time_{found.name}", jobs(module))


if __name__ == "__main__":
    main()
