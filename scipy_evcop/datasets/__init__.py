"""Real data to try the package on."""

from __future__ import annotations

from importlib import resources
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["fox_river", "nyc_wind"]


def _read(name: str, *, dated: bool = False) -> pd.DataFrame:
    import pandas as pd

    with resources.files(__name__).joinpath(name).open(encoding="utf-8") as file:
        return pd.read_csv(file, index_col=0, parse_dates=dated)


def fox_river() -> pd.DataFrame:
    """Load the annual floods of the Fox River, Wisconsin, 1918 to 1950.

    The columns ``berlin`` (upstream) and ``wright`` (Wrightstown, downstream) hold each year's
    peak discharge, in 1,000 cubic feet a second. The index is the year.

    Source: Gumbel and Mustafi (1967), Some analytical properties of bivariate extremal
    distributions, Journal of the American Statistical Association 62; by way of R's evd.

    Examples
    --------
    >>> import scipy_evcop as ev
    >>> ev.datasets.fox_river().loc[1918].tolist()
    [6.05, 16.3]
    """
    return _read("fox_river.csv")


def nyc_wind() -> pd.DataFrame:
    """Load the daily wind maxima at New York's three airports in 2013.

    The columns ``EWR`` (Newark), ``JFK`` and ``LGA`` (LaGuardia) hold the day's highest hourly
    wind speed, in miles an hour. The index is the local date. Speeds were recorded in whole
    knots, so there are many ties. One impossible reading, 1,048 mph at Newark on 12 February,
    is left out.

    Source: NOAA's airport weather stations, by way of the Iowa Environmental Mesonet and Hadley
    Wickham's ``nycflights13`` (CC0).

    Examples
    --------
    >>> import scipy_evcop as ev
    >>> ev.datasets.nyc_wind().shape
    (364, 3)
    """
    return _read("nyc_wind.csv", dated=True)
