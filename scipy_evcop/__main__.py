"""The demonstration, `python -m scipy_evcop`: how often do two gauges flood together?"""

import argparse
import importlib.util

from scipy import stats

import scipy_evcop as ev


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m scipy_evcop", description="Fit the Fox River's floods."
    )
    parser.add_argument(
        "--figure", default="fox_river.png", help="where to save the figure (default: %(default)s)"
    )
    figure = parser.parse_args().figure

    floods = ev.datasets.fox_river()
    print(
        "Annual floods of the Fox River at Berlin and Wrightstown, 1918-1950 (1,000 cubic ft/s)\n"
    )
    print("Extreme-value copulas fitted to the ranks; with 33 years, they are hard to tell apart:")
    ranking = ev.compare(floods, [ev.gumbel, ev.galambos, ev.husler_reiss, ev.independence])
    print(ranking[["llf", "aic", "tau", "chi_upper"]].round(2).to_string(index_names=False), "\n")

    result = ev.CopulaModel(floods, ev.gumbel, margins=stats.genextreme).fit()
    print(result.summary(), "\n")
    tau, chi = result.copula.kendall_tau(), result.copula.chi()
    print(
        f"Kendall's tau is {tau:.2f}: the gauges agree on which of two years was worse "
        f"{(1 + tau) / 2:.0%} of the time."
    )
    print(
        f"Upper tail dependence is {chi:.2f}: given an extreme flood at one, the other has one "
        f"{chi:.0%} of the time.\n"
    )

    year = 1929
    flood = floods.loc[year]
    period = result.return_period(flood, kind="and")
    apart = ev.joint(ev.independence(), result.distribution.margins).return_period(flood)
    print(
        f"The flood of {year} reached {flood['berlin']} at Berlin and {flood['wright']} at "
        "Wrightstown."
    )
    print(
        f"Both levels are passed in one year every {period.estimate:.0f} years (95% interval "
        f"{period.low:.0f} to {period.high:.0f})."
    )
    print(f"Treating the gauges as independent would say every {apart:.0f} years.")

    if importlib.util.find_spec("matplotlib") is None:
        print("\nInstall matplotlib to get a figure as well.")
        return
    from matplotlib.figure import Figure

    canvas = Figure(figsize=(6.4, 4.8), layout="constrained")
    ax = ev.plot.return_curves(result, ax=canvas.subplots())
    ax.annotate(
        str(year),
        tuple(flood),
        xytext=(75, -30),
        textcoords="offset points",
        arrowprops={"arrowstyle": "->"},
    )
    ax.set(
        xlabel="Berlin (1,000 cubic feet a second)",
        ylabel="Wrightstown (1,000 cubic feet a second)",
    )
    try:
        canvas.savefig(figure, dpi=120)
    except (OSError, ValueError) as error:
        print(f"\nThe figure could not be saved ({error}); choose another file with --figure.")
    else:
        print(f"\nReturn curves are drawn in {figure}.")


if __name__ == "__main__":
    main()
