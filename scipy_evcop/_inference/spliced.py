"""Where 0.1.0's pickles of a fitted distribution look for its empirical margins."""

from .._margins import spliced


class Spliced(spliced.Spliced):
    """An empirical margin as format 1 held it."""
