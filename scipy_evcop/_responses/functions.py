"""Reading a user's function of the variables."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._numerics.arrays import Array, as_floats
from .base import Func

_ADVICE = (
    "func must map an array of shape (n, {dim}), with the variables on its last axis, to n "
    "values, as lambda x: x[:, 0] + x[:, 1] or lambda x: x.max(axis=-1) does"
)


class NamedColumns(np.ndarray):
    """An array of points whose columns can also be had by name, as in ``x["wind"]``."""

    labels: Sequence[Any] = ()

    def __getitem__(self, key: Any) -> Any:
        plain = np.asarray(self)
        if isinstance(key, str):
            return plain[:, self._position(key)]
        if isinstance(key, list) and key and all(isinstance(name, str) for name in key):
            return plain[:, [self._position(name) for name in key]]
        return plain[key]

    def _position(self, name: str) -> int:
        if name not in self.labels:
            known = (
                f"they are {list(self.labels)}" if len(self.labels) else "here they have no names"
            )
            raise KeyError(f"func asks for {name!r}, which is not one of the columns; {known}")
        return list(self.labels).index(name)


def read_function(func: Callable[[Any], Any], typical: Array, labels: Sequence[Any] = ()) -> Func:
    """Try `func` on some typical points, of shape (n, d), and wrap it so that it stays checked."""
    advice = _ADVICE.format(dim=typical.shape[1])
    if not callable(func):
        raise TypeError(f"{advice}; got {func!r:.60}")

    def checked(data: Array) -> Array:
        named = data.view(NamedColumns)
        named.labels = labels
        values = as_floats(func(named), "what func returns")
        if values.shape != (len(data),):
            raise ValueError(f"{advice}; for shape {data.shape} it gave shape {values.shape}")
        return values

    try:
        whole, part = checked(typical.copy()), checked(typical[:0:-2].copy())
    except (TypeError, ValueError, IndexError, AttributeError) as error:
        if str(error).startswith((advice, "what func")):
            raise
        raise ValueError(f"{advice}; it raised {type(error).__name__}: {error}") from error
    size = np.abs(whole[np.isfinite(whole)]).max(initial=0.0)
    if not np.allclose(whole[:0:-2], part, rtol=0, atol=1e-6 * size, equal_nan=True):
        raise ValueError(
            f"{advice}; but its value at a row changes from call to call, or with the other rows"
        )
    return checked
