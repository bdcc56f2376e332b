"""Real data to try the package on."""

from __future__ import annotations

from importlib import resources
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["fox_river", "irish_stations", "irish_wind", "nyc_wind"]


def _read(name: str, *, dated: bool = False) -> pd.DataFrame:
    import pandas as pd

    with resources.files(__name__).joinpath(name).open("rb") as file:
        packed = "gzip" if name.endswith(".gz") else None
        return pd.read_csv(file, index_col=0, parse_dates=dated, compression=packed)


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


def irish_wind() -> pd.DataFrame:
    """Load the daily mean wind at 12 Irish weather stations, 1961 to 1978.

    Each column is a station, named by its code in `irish_stations`, and holds speeds in knots.
    The index is the date, and no day is missing.

    Source: Met Éireann, by way of Haslett and Raftery (1989), Space-time modelling with
    long-memory dependence: assessing Ireland's wind power resource, Applied Statistics 38, and
    R's gstat.

    Examples
    --------
    >>> import scipy_evcop as ev
    >>> ev.datasets.irish_wind().loc["1961-01-01", ["DUB", "SHA"]].tolist()
    [13.67, 13.96]
    """
    return _read("irish_wind.csv.gz", dated=True)


def irish_stations() -> pd.DataFrame:
    """Load the names and positions of the stations in `irish_wind`, in the order of its columns.

    The index is the station's code. The columns are ``name``, and ``lon`` and ``lat`` in degrees
    east and north. The source is that of `irish_wind`.

    Examples
    --------
    >>> import scipy_evcop as ev
    >>> ev.datasets.irish_stations().loc["DUB", "name"]
    'Dublin'
    """
    return _read("irish_stations.csv")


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
