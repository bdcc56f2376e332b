"""Forward-mode derivatives of ordinary NumPy and `scipy.special` code.

A dual number carries one derivative. Its parts may be dual numbers in turn, so first-order
rules are all it takes to reach any order, at twice the storage for each.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from scipy import special

from .arrays import Array


class UntraceableError(TypeError):
    """The function did something whose derivative is not known here."""


class Dual(NDArrayOperatorsMixin):
    """A value with its derivative along one direction."""

    __slots__ = ("slope", "value")

    def __init__(self, value: Any, slope: Any) -> None:
        self.value = value
        self.slope = slope

    @property
    def shape(self) -> tuple[int, ...]:
        return np.shape(_plain(self))

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def T(self) -> Dual:  # noqa: N802
        return _linear(np.transpose, self)

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, key: Any) -> Dual:
        return _linear(lambda part: part[key], self)

    def __iter__(self) -> Iterator[Dual]:
        return (self[i] for i in range(len(self)))

    def __array__(self, *args: Any, **kwargs: Any) -> Array:
        raise UntraceableError("it converts its argument to a plain array")

    def __bool__(self) -> bool:
        raise UntraceableError("it branches on its argument")

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **kwargs: Any) -> Any:
        if all(isinstance(target, Dual) for target in kwargs.get("out", ())):
            kwargs.pop("out", None)  # `a += b` rebinds `a` to the result
        if method != "__call__" or kwargs:
            raise UntraceableError(f"it calls {ufunc.__name__} with options")
        if ufunc in _PIECEWISE_CONSTANT:
            return ufunc(*map(_plain, inputs))
        if ufunc in _COMPOSED:
            return _COMPOSED[ufunc](*inputs)
        rules = _RULES.get(ufunc, (None,) * len(inputs))
        values = [x.value if isinstance(x, Dual) else x for x in inputs]
        result, slope = ufunc(*values), None
        for x, rule in zip(inputs, rules, strict=True):
            if isinstance(x, Dual):
                if rule is None:
                    raise UntraceableError(f"it calls {ufunc.__name__}")
                term = rule(x.slope, result, *values)
                slope = term if slope is None else slope + term
        return Dual(result, slope)

    def __array_function__(self, func: Any, types: Any, args: Any, kwargs: Any) -> Any:
        if func in _LINEAR:
            return _linear(lambda part: func(part, *args[1:], **kwargs), args[0])
        if func in _SHAPE_ONLY:
            return func(_plain(args[0]), *args[1:], **kwargs)
        if func in _COMPOSED:
            return _COMPOSED[func](*args, **kwargs)
        raise UntraceableError(f"it calls numpy.{func.__name__}")

    def __getattr__(self, name: str) -> Any:
        if name in ("sum", "mean", "prod", "max", "min", "clip"):
            return functools.partial(getattr(np, name), self)
        raise AttributeError(name)


def _plain(x: Any) -> Any:
    while isinstance(x, Dual):
        x = x.value
    return x


def _parts(x: Any) -> tuple[Any, Any]:
    return (x.value, x.slope) if isinstance(x, Dual) else (x, 0.0)


def _linear(func: Callable[[Any], Any], x: Dual) -> Dual:
    return Dual(func(x.value), func(x.slope + np.zeros(x.shape)))


def _where(condition: Any, a: Any, b: Any) -> Dual:
    return Dual(*(np.where(condition, *pair) for pair in zip(_parts(a), _parts(b), strict=True)))


def _stack(arrays: Sequence[Any], axis: int = 0) -> Dual:
    values, slopes = zip(*map(_parts, arrays), strict=True)
    zeros = np.zeros(np.shape(arrays[0]))
    return Dual(np.stack(values, axis), np.stack([s + zeros for s in slopes], axis))


def _fold(ufunc: Any) -> Callable[..., Any]:
    return lambda x, axis: functools.reduce(ufunc, np.moveaxis(x, axis, 0))


def _student_density(df: float, z: Any) -> Any:
    return (1 + z * z / df) ** (-(df + 1) / 2) / (np.sqrt(df) * special.beta(df / 2, 0.5))


def _log_normal_density(z: Any) -> Any:
    return -z * z / 2 - math.log(2 * math.pi) / 2


def _power_rule(slope: Any, y: Any, x: Any, power: Any) -> Any:
    return slope * (power * x ** (power - 1.0))


# For each argument: (its slope, the result, all arguments) -> its share of the result's slope.
_RULES: dict[Any, tuple[Callable[..., Any] | None, ...]] = {
    np.add: (lambda d, y, a, b: d, lambda d, y, a, b: d),
    np.subtract: (lambda d, y, a, b: d, lambda d, y, a, b: -d),
    np.multiply: (lambda d, y, a, b: d * b, lambda d, y, a, b: d * a),
    np.divide: (lambda d, y, a, b: d / b, lambda d, y, a, b: -d * y / b),
    np.power: (_power_rule, lambda d, y, a, b: d * y * np.log(a)),
    np.negative: (lambda d, y, x: -d,),
    np.exp: (lambda d, y, x: d * y,),
    np.expm1: (lambda d, y, x: d * np.exp(x),),
    np.log: (lambda d, y, x: d / x,),
    np.log1p: (lambda d, y, x: d / (1 + x),),
    np.sqrt: (lambda d, y, x: d / (2 * y),),
    np.cbrt: (lambda d, y, x: d / (3 * y * y),),
    np.sin: (lambda d, y, x: d * np.cos(x),),
    np.cos: (lambda d, y, x: -d * np.sin(x),),
    np.tan: (lambda d, y, x: d * (1 + y * y),),
    np.sinh: (lambda d, y, x: d * np.cosh(x),),
    np.cosh: (lambda d, y, x: d * np.sinh(x),),
    np.tanh: (lambda d, y, x: d / np.cosh(x) ** 2,),
    np.arcsin: (lambda d, y, x: d / np.sqrt(1 - x * x),),
    np.arccos: (lambda d, y, x: -d / np.sqrt(1 - x * x),),
    np.arctan: (lambda d, y, x: d / (1 + x * x),),
    np.arcsinh: (lambda d, y, x: d / np.sqrt(1 + x * x),),
    np.arccosh: (lambda d, y, x: d / np.sqrt(x * x - 1),),
    np.arctanh: (lambda d, y, x: d / (1 - x * x),),
    np.logaddexp: (lambda d, y, a, b: d * np.exp(a - y), lambda d, y, a, b: d * np.exp(b - y)),
    special.ndtr: (lambda d, y, x: d * np.exp(_log_normal_density(x)),),
    special.log_ndtr: (lambda d, y, x: d * np.exp(_log_normal_density(x) - y),),
    special.ndtri: (lambda d, y, x: d * np.exp(-_log_normal_density(y)),),
    special.erf: (lambda d, y, x: d * np.exp(-x * x) * (2 / math.sqrt(math.pi)),),
    special.erfc: (lambda d, y, x: d * np.exp(-x * x) * (-2 / math.sqrt(math.pi)),),
    special.expit: (lambda d, y, x: d * y * special.expit(-x),),
    special.logit: (lambda d, y, x: d / (x * (1 - x)),),
    special.gamma: (lambda d, y, x: d * y * special.psi(x),),
    special.gammaln: (lambda d, y, x: d * special.psi(x),),
    special.psi: (lambda d, y, x: d * _polygamma(1, x),),
    special.stdtr: (None, lambda d, y, df, z: d * _student_density(df, z)),
    special.gammainc: (
        None,
        lambda d, y, a, x: d * np.exp((a - 1) * np.log(x) - x - special.gammaln(a)),
    ),
    special.gammaincc: (
        None,
        lambda d, y, a, x: -d * np.exp((a - 1) * np.log(x) - x - special.gammaln(a)),
    ),
    special.betainc: (
        None,
        None,
        lambda d, y, a, b, x: d * x ** (a - 1.0) * (1 - x) ** (b - 1.0) / special.beta(a, b),
    ),
    special.kv: (None, lambda d, y, v, x: -d * (special.kv(v - 1, x) + special.kv(v + 1, x)) / 2),
}


def _polygamma(order: int, x: Any) -> Any:
    if isinstance(x, Dual):
        return Dual(_polygamma(order, x.value), x.slope * _polygamma(order + 1, x.value))
    return special.polygamma(order, x)


_COMPOSED: dict[Any, Callable[..., Any]] = {
    np.positive: lambda x: x,
    np.square: lambda x: x * x,
    np.reciprocal: lambda x: 1 / x,
    np.float_power: np.power,
    np.exp2: lambda x: 2.0**x,
    np.log2: lambda x: np.log(x) / math.log(2),
    np.log10: lambda x: np.log(x) / math.log(10),
    np.hypot: lambda a, b: np.sqrt(a * a + b * b),
    np.absolute: lambda x: _where(x >= 0, x, -x),
    np.fabs: np.absolute,
    np.maximum: lambda a, b: _where(a >= b, a, b),
    np.minimum: lambda a, b: _where(a <= b, a, b),
    np.fmax: np.maximum,
    np.fmin: np.minimum,
    special.expm1: np.expm1,
    special.log1p: np.log1p,
    special.xlogy: lambda a, b: a * np.log(b),
    special.betaincc: lambda a, b, x: special.betainc(b, a, 1 - x),
    np.where: _where,
    np.stack: _stack,
    np.clip: lambda x, low, high: np.minimum(
        np.maximum(x, -np.inf if low is None else low), np.inf if high is None else high
    ),
    np.prod: _fold(np.multiply),
    np.max: _fold(np.maximum),
    np.min: _fold(np.minimum),
    np.amax: _fold(np.maximum),
    np.amin: _fold(np.minimum),
    np.matmul: lambda x, weights: _linear(lambda part: part @ weights, x),
    np.dot: np.matmul,
    np.polyval: lambda p, x: functools.reduce(lambda total, c: total * x + c, p, 0.0),
    np.linalg.norm: lambda x, ord=2, axis=None: np.sum(np.abs(x) ** ord, axis=axis) ** (1 / ord),
}
_PIECEWISE_CONSTANT = {
    *(np.less, np.less_equal, np.greater, np.greater_equal, np.equal, np.not_equal),
    *(np.sign, np.floor, np.ceil, np.isfinite, np.isnan, np.isinf),
}
_LINEAR = {np.sum, np.mean, np.cumsum, np.moveaxis, np.transpose, np.expand_dims, np.squeeze}
_SHAPE_ONLY = {np.ones_like, np.zeros_like, np.full_like, np.shape, np.ndim, np.size}


def mixed_partials(func: Callable[[Any], Any], x: Any, directions: Sequence[Any]) -> list[Any]:
    """Differentiate along every subset of the directions; entry m is for the set bits of m."""
    seeded = x
    for direction in directions:
        seeded = Dual(seeded, direction)
    parts = [func(seeded)]
    for _ in directions:
        parts = [half for part in parts for half in _parts(part)]
    return parts
