"""Numbers on which a textbook formula neither overflows nor cancels against its constants.

A wide number is an anchor plus an offset, and the offset is held as a sign and a logarithm.
For a tiny s, exp(-s) has the anchor 1 and the offset expm1(-s), so 1 - exp(-s) keeps every
digit: the formula runs as if it had been rewritten with `expm1`, `log1p` and logarithms.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from scipy import special

from .arrays import EPS, Array
from .dual import Dual, UntraceableError

_NEAR = math.log(0.5)  # an offset larger than this no longer stays apart from its anchor


class Signed(NamedTuple):
    """sign * exp(log)."""

    sign: Any
    log: Any

    @classmethod
    def of(cls, value: Any) -> Signed:
        return cls(np.sign(value), np.log(np.abs(value)))

    def value(self) -> Array:
        return self.sign * np.exp(self.log)

    def times(self, other: Signed) -> Signed:
        sign = self.sign * other.sign
        return Signed(sign, np.where(sign == 0, -np.inf, self.log + other.log))

    def plus(self, other: Signed) -> Signed:
        larger = np.maximum(self.log, other.log)
        gap = np.fmin(np.minimum(self.log, other.log) - larger, 0.0)
        log = larger + np.log1p(self.sign * other.sign * np.exp(gap))
        return Signed(np.where(self.log > other.log, self.sign, other.sign) * (log != -np.inf), log)

    def through(self, func: Callable[[Array], Array]) -> Signed:
        """Apply a function that is the identity to first order, to a number below 1."""
        size = self.sign * np.exp(np.clip(self.log, -50.0, _NEAR)) + (self.sign == 0) / 2
        return Signed(self.sign, self.log + np.log(func(size) / size))

    def where(self, chosen: Any, other: Signed) -> Signed:
        return Signed(*(np.where(chosen, *pair) for pair in zip(self, other, strict=True)))


class Wide(NDArrayOperatorsMixin):
    __slots__ = ("anchor", "offset")

    def __init__(self, anchor: Any, offset: Signed) -> None:
        self.anchor = anchor
        self.offset = offset

    @classmethod
    def from_log(cls, log: Array) -> Wide:
        return cls(0.0, Signed(1.0, log))

    @classmethod
    def of(cls, value: Any) -> Wide:
        return value if isinstance(value, Wide) else cls(value, Signed(0.0, -np.inf))

    @property
    def shape(self) -> tuple[int, ...]:
        return np.broadcast(self.anchor, *self.offset).shape

    def total(self) -> Signed:
        return self.offset.plus(Signed.of(self.anchor)) if np.any(self.anchor) else self.offset

    def __getitem__(self, key: Any) -> Wide:
        anchor, *offset = (a[key] for a in np.broadcast_arrays(self.anchor, *self.offset))
        return Wide(anchor, Signed(*offset))

    def __array__(self, *args: Any, **kwargs: Any) -> Array:
        raise UntraceableError("it converts its argument to a plain array")

    def __bool__(self) -> bool:
        raise UntraceableError("it branches on its argument")

    def sum(self, axis: int) -> Wide:
        before = (slice(None),) * (axis % len(self.shape))
        return functools.reduce(_add, (self[(*before, i)] for i in range(self.shape[axis])))

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **kwargs: Any) -> Any:
        if any(isinstance(x, Dual) for x in inputs):
            return NotImplemented
        if method != "__call__" or set(kwargs) - {"out"} or ufunc not in _RULES:
            raise UntraceableError(f"it calls {ufunc.__name__}")
        return _RULES[ufunc](*inputs)

    def __array_function__(self, func: Any, types: Any, args: Any, kwargs: Any) -> Any:
        if Dual in types:
            return NotImplemented
        if func not in _RULES:
            raise UntraceableError(f"it calls numpy.{func.__name__}")
        return _RULES[func](*args, **kwargs)


def _add(a: Any, b: Any) -> Wide:
    a, b = (a, b) if isinstance(a, Wide) else (b, a)
    anchor = a.anchor + (b.anchor if isinstance(b, Wide) else b)
    # Constants that are meant to cancel leave their rounding behind, which would hide the offset.
    anchor = anchor * (np.abs(anchor) > 64 * EPS * np.abs(a.anchor))
    return Wide(anchor, a.offset.plus(b.offset) if isinstance(b, Wide) else a.offset)


def _multiply(a: Any, b: Any) -> Wide:
    a, b = (a, b) if isinstance(a, Wide) else (b, a)
    if not isinstance(b, Wide):
        return Wide(a.anchor * b, a.offset.times(Signed.of(b)))
    offset = a.offset.times(b.total())
    if np.any(a.anchor):
        offset = offset.plus(b.offset.times(Signed.of(a.anchor)))
    return Wide(a.anchor * b.anchor, offset)


def _exp(x: Wide) -> Wide:
    near = (x.offset.log < _NEAR) & (np.abs(x.anchor) < 600)
    rise, log = x.offset.through(np.expm1), x.anchor + x.offset.value()
    offset = Signed(rise.sign, rise.log + x.anchor).where(near, Signed(log != -np.inf, log))
    return Wide(np.where(near, np.exp(x.anchor), 0.0), offset)


def _log_size(x: Wide) -> Wide:
    """Compute log |x|."""
    anchor = Signed.of(x.anchor)
    ratio = Signed(x.offset.sign * anchor.sign, x.offset.log - anchor.log)
    near = ratio.log < _NEAR
    offset = ratio.through(np.log1p).where(near, Signed.of(x.total().log))
    return Wide(np.where(near, anchor.log, 0.0), offset)


def _log(x: Wide) -> Wide:
    return _log_size(x) * np.where(x.total().sign < 0, np.nan, 1.0)


def _power(x: Any, power: Any) -> Wide:
    if isinstance(power, Wide):
        return _exp(power * np.log(x))
    sign = x.total().sign
    result = _exp(_log_size(x) * power)
    return result * np.where(sign < 0, np.power(-1.0, power), 1.0) if np.any(sign < 0) else result


def _where(chosen: Any, a: Any, b: Any) -> Wide:
    a, b = Wide.of(a), Wide.of(b)
    return Wide(np.where(chosen, a.anchor, b.anchor), a.offset.where(chosen, b.offset))


def _comparison(ufunc: Any) -> Callable[[Any, Any], Array]:
    return lambda a, b: np.broadcast_to(ufunc((gap := a - b).total().sign, 0), gap.shape)


_RULES: dict[Any, Callable[..., Any]] = {
    np.add: _add,
    np.multiply: _multiply,
    np.exp: _exp,
    np.log: _log,
    np.power: _power,
    np.where: _where,
    np.negative: lambda x: Wide(-x.anchor, Signed(-1.0 * x.offset.sign, x.offset.log)),
    np.subtract: lambda a, b: a + -b,
    np.divide: lambda a, b: a * np.power(b, -1.0),
    np.reciprocal: lambda x: 1 / x,
    np.square: lambda x: x * x,
    np.sqrt: lambda x: np.power(x, 0.5),
    np.cbrt: lambda x: np.power(x, 1 / 3),
    np.float_power: np.power,
    np.expm1: lambda x: np.exp(x) - 1,
    np.log1p: lambda x: np.log(x + 1),
    special.expm1: np.expm1,
    special.log1p: np.log1p,
    np.sinh: lambda x: (np.exp(x) - np.exp(-x)) / 2,
    np.cosh: lambda x: (np.exp(x) + np.exp(-x)) / 2,
    np.tanh: lambda x: 1 - 2 / (np.exp(2 * x) + 1),
    np.absolute: lambda x: _where(x >= 0, x, -x),
    np.maximum: lambda a, b: _where(a >= b, a, b),
    np.minimum: lambda a, b: _where(a <= b, a, b),
    np.fmax: np.maximum,
    np.fmin: np.minimum,
    np.clip: lambda x, low, high: np.minimum(
        np.maximum(x, -1e300 if low is None else low), 1e300 if high is None else high
    ),
    np.sum: Wide.sum,
    np.shape: lambda x: x.shape,
    **{u: _comparison(u) for u in (np.less, np.less_equal, np.greater, np.greater_equal)},
}
