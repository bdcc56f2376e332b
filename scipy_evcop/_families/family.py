"""The family of copulas, which behaves as `scipy.stats.gamma` does."""

from __future__ import annotations

import abc
import functools
import inspect
import operator
import sys
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._copulas.arguments import Axes, Size, Source, choose_source, read_columns
from .._copulas.copula import Copula, Recipe, make_copula
from .._estimation import fitting
from .._estimation.concordance import match_measure
from .._estimation.data import is_uniform, read_data
from .._estimation.domains import Domain
from .._estimation.likelihood import negative_total
from .._estimation.sample import Sample
from .._estimation.space import Space, Specification, read_fixed
from .._laws.base import Law
from .._laws.measures import kendall_tau
from .._laws.reflected import reflected_law
from .._numerics.arrays import Array, Values, as_count, as_floats, quiet, row_groups, unwrap
from .._numerics.random import Rng, Seed, as_generator
from .._storage import public
from .._warnings import warn

Params = tuple[Any, ...]


@public
class Family(abc.ABC):
    """A parametric family of copulas.

    Call it with its parameters, by position or by name, to freeze it into a `Copula`. Or pass
    them to each method after the points, as in scipy; arrays of parameters then broadcast
    against ``x[..., 0]``.

    Attributes
    ----------
    name : str
        The family's name.
    shapes : str
        Its parameters, separated by commas.

    Examples
    --------
    >>> import scipy_evcop as ev
    >>> u = ev.galambos.rvs(1.5, size=5000, random_state=0)
    >>> (theta,) = ev.galambos.fit(u)
    >>> print(f"{theta:.1f}, {ev.galambos(theta).kendall_tau():.1f}")
    1.5, 0.5
    """

    name: str
    _fixed_dim: int | None = None  # None for a family of any dimension
    _has_matrix = False

    @abc.abstractmethod
    def _domains(self, dim: int) -> tuple[Domain, ...]: ...

    @abc.abstractmethod
    def _build(self, values: Params, dim: int) -> Law:
        """Make the law from valid values."""

    @abc.abstractmethod
    def _recipe(self, values: Params, dim: int) -> Recipe:
        """Describe a member; `_own_recipe` is the place to start."""

    def _verify(self, values: Params, dim: int) -> None:  # noqa: B027
        """Check a user's formula at these values."""

    def _implied_dim(self, values: Params) -> int | None:
        return self._fixed_dim

    @functools.cached_property
    def _names(self) -> tuple[str, ...]:
        return tuple(
            name for domain in self._domains(self._fixed_dim or 2) for name in domain.names
        )

    @property
    def shapes(self) -> str:
        return ", ".join(self._names)

    @property
    def __signature__(self) -> inspect.Signature:
        kind = inspect.Parameter
        shapes = [kind(name, kind.POSITIONAL_OR_KEYWORD) for name in self._names]
        options = [
            kind("dim", kind.KEYWORD_ONLY, default=self._fixed_dim or 2),
            kind("seed", kind.KEYWORD_ONLY, default=None),
        ]
        return inspect.Signature(shapes + options)

    def __repr__(self) -> str:
        return f"<copula family {self.name}({self.shapes})>"

    def _spec(self, dim: int) -> Specification:
        if self._fixed_dim not in (None, dim):
            raise ValueError(
                f"{self.name} is defined for {self._fixed_dim} variables, not {dim}; the families "
                "of any dimension include gumbel, galambos, clayton and multivariate_husler_reiss"
            )
        build = functools.partial(self._build, dim=dim)
        verify = functools.partial(self._verify, dim=dim)
        return Specification(self.name, dim, self._domains(dim), build, verify)

    def _bind(self, params: Params, named: dict[str, Any]) -> Params:
        rest = self._names[len(params) :]
        if len(params) > len(self._names) or set(named) != set(rest):
            got = (
                ", ".join([*(f"{p!r:.20}" for p in params), *(f"{key}=..." for key in named)])
                or "none"
            )
            hint = (
                "; size, random_state and dim go by name" if len(params) > len(self._names) else ""
            )
            raise TypeError(f"{self.name} takes the parameters ({self.shapes}); got {got}{hint}")
        return (*params, *(named[name] for name in rest))

    def _own_recipe(self, values: Params, dim: int) -> Recipe:
        params = dict(zip(self._names, values, strict=True))
        arguments = [f"{name}={_show(value)}" for name, value in params.items()]
        maker: Callable[..., Copula] = self
        if dim != (self._implied_dim(values) or 2):
            arguments.append(f"dim={dim}")
            maker = functools.partial(self, dim=dim)
        return Recipe(f"{self.name}({', '.join(arguments)})", (maker, values), params)

    @quiet
    def _freeze(self, values: Params, dim: int, rng: Rng | None = None) -> Copula:
        checked = self._spec(dim).check(values)
        recipe = self._recipe(checked, dim)
        if rng is not None:
            recipe = recipe._replace(
                reduction=(functools.partial(self, dim=dim, seed=rng), checked)
            )
        return make_copula(self._build(checked, dim), recipe, rng)

    def _read_dim(self, dim: int | None, values: Params) -> int:
        return (self._implied_dim(values) or 2) if dim is None else as_count(dim, "dim", 2)

    def __call__(
        self, *params: Any, dim: int | None = None, seed: Seed = None, **named: Any
    ) -> Copula:
        """Freeze the family.

        Parameters
        ----------
        *params, **named
            The parameters, by position or by name.
        dim : int, optional
            The number of variables: 2, unless a matrix or a formula sets it.
        seed : int, Generator or RandomState, optional
            What the copula's `rvs` draws from when given no random state.
        """
        values = self._bind(params, named)
        return self._freeze(
            values, self._read_dim(dim, values), None if seed is None else as_generator(seed)
        )

    def _members(
        self, values: Params, shape: tuple[int, ...], dim: int
    ) -> tuple[tuple[int, ...], list[tuple[Copula, Any]]]:
        """Broadcast the parameters against a shape; give each copula with its flat positions."""
        if self._has_matrix or not any(np.ndim(value) for value in values):
            return shape, [(self._freeze(values, dim), slice(None))]
        arrays = [as_floats(value, name) for value, name in zip(values, self._names, strict=True)]
        try:
            shape = np.broadcast_shapes(shape, *(array.shape for array in arrays))
        except ValueError:
            shapes = ", ".join(str(array.shape) for array in arrays)
            raise ValueError(
                f"parameters of shape {shapes} do not broadcast against {shape}, the shape of the "
                "points"
            ) from None
        table = np.transpose([np.broadcast_to(array, shape).ravel() for array in arrays])
        return shape, [(self._freeze(tuple(row), dim), rows) for row, rows in row_groups(table)]

    def _evaluate(
        self,
        method: Callable[[Copula, Array], Values],
        x: Any,
        params: Params,
        named: dict[str, Any],
    ) -> Values:
        points = as_floats(x, "x")
        if points.ndim == 0 or points.shape[-1] < 2:
            raise ValueError(
                f"x must have at least 2 variables on its last axis, but has shape {points.shape}"
            )
        dim = points.shape[-1]
        shape, members = self._members(self._bind(params, named), points.shape[:-1], dim)
        if len(members) == 1 and shape == points.shape[:-1]:
            return method(members[0][0], points)
        flat = np.broadcast_to(points, (*shape, dim)).reshape(-1, dim)
        result = np.empty(len(flat))
        for copula, rows in members:
            result[rows] = method(copula, flat[rows])
        return unwrap(result.reshape(shape))

    def pdf(self, x: ArrayLike, *params: Any, **named: Any) -> Values:
        """Evaluate the density at points of shape (..., d)."""
        return self._evaluate(Copula.pdf, x, params, named)

    def logpdf(self, x: ArrayLike, *params: Any, **named: Any) -> Values:
        """Evaluate the logarithm of the density."""
        return self._evaluate(Copula.logpdf, x, params, named)

    def cdf(self, x: ArrayLike, *params: Any, **named: Any) -> Values:
        """Give the chance that no variable exceeds `x`."""
        return self._evaluate(Copula.cdf, x, params, named)

    def logcdf(self, x: ArrayLike, *params: Any, **named: Any) -> Values:
        """Evaluate the logarithm of `cdf`."""
        return self._evaluate(Copula.logcdf, x, params, named)

    def sf(self, x: ArrayLike, *params: Any, **named: Any) -> Values:
        """Give the chance that all variables exceed `x`."""
        return self._evaluate(Copula.sf, x, params, named)

    def logsf(self, x: ArrayLike, *params: Any, **named: Any) -> Values:
        """Evaluate the logarithm of `sf`."""
        return self._evaluate(Copula.logsf, x, params, named)

    def entropy(self, *params: Any, dim: int | None = None, **named: Any) -> float:
        """Give the differential entropy, as `Copula.entropy` does."""
        return self(*params, dim=dim, **named).entropy()

    def rvs(
        self,
        *params: Any,
        size: Size = None,
        random_state: Source = None,
        dim: int | None = None,
        rng: Source = None,
        **named: Any,
    ) -> Array:
        """Draw an exact sample of shape ``(*size, dim)``, as `Copula.rvs` does."""
        values, source = self._bind(params, named), choose_source(random_state, rng)
        dim = self._read_dim(dim, values)
        if self._has_matrix or not any(np.ndim(value) for value in values):
            return self._freeze(values, dim).rvs(size, source)
        asked = () if size is None else tuple(as_count(n, "size", 0) for n in np.atleast_1d(size))
        shape, members = self._members(values, asked, dim)
        if size is not None and shape != asked:
            raise ValueError(f"size is {asked}, but the parameters broadcast to {shape}")
        stream = source if hasattr(source, "fast_forward") else as_generator(source)
        result = np.empty((int(np.prod(shape)), dim))
        for copula, rows in members:
            result[rows] = copula.rvs(len(rows), stream)
        return result.reshape(*shape, dim)

    def _sample(self, data: Any, margins: str, nan_policy: str, min_rows: int = 2) -> Sample:
        uniform = is_uniform(margins)
        table = read_data(
            data,
            nan_policy,
            dim=self._fixed_dim,
            user=self.name,
            uniform=uniform,
            min_rows=min_rows,
            varying=min_rows > 1,
        )
        return Sample.of(table.values, uniform)

    @quiet
    def nnlf(
        self, params: Sequence[Any], data: Any, *, margins: str = "ranks", nan_policy: str = "raise"
    ) -> float:
        """Give the negative log-likelihood, which `fit` minimises; inf out of range."""
        sample = self._sample(data, margins, nan_policy, 1 if margins == "uniform" else 2)
        spec = self._spec(sample.u.shape[1])
        values = self._bind(tuple(params) if np.iterable(params) else (params,), {})
        if Space(spec, {}).typical_law.is_singular:
            raise ValueError(fitting.no_likelihood(self.name, "fit() uses method='distance'"))
        try:
            law = spec.build(spec.check(values))
        except ValueError:
            return np.inf
        return negative_total(sample.log_terms(law))

    @quiet
    def fit(
        self,
        data: Any,
        *guesses: Any,
        method: str | None = None,
        margins: str = "ranks",
        nan_policy: str = "raise",
        **fixed: Any,
    ) -> Params:
        """Estimate the parameters from data in any units.

        Parameters
        ----------
        data : array_like or DataFrame, shape (n, d)
            A row for each observation.
        *guesses
            Starting values for the first parameters, tried beside the usual ones.
        method : {"MLE", "itau", "irho", "distance", "pairwise"}, optional
            Maximum likelihood; matching Kendall's tau (also "MM") or Spearman's rho; minimum
            distance; or the likelihood of all pairs of columns. The default is "MLE", but
            "distance" with a singular part, and "pairwise" for a matrix parameter or a costly
            density in more than six variables.
        margins : {"ranks", "uniform"}
            Whether to rank the data, or take it as uniform already.
        nan_policy : {"raise", "omit"}
            Whether rows with a missing value are an error, or are dropped.
        **fixed
            Parameters to hold, as ``f0=``, ``ftheta=`` or ``fix_theta=``.

        Returns
        -------
        tuple
            Every parameter, the fixed ones too. `CopulaModel` adds standard errors.

        Warns
        -----
        CopulaWarning
            If the estimate is on a boundary or not identified, or the search fails.
        """
        held = read_fixed(fixed, self._names, self.name)
        sample = self._sample(data, margins, nan_policy)
        space = Space(self._spec(sample.u.shape[1]), held)
        if self._names and not space.axes:
            raise ValueError(f"all parameters of {self.name} are fixed, so there is nothing to fit")
        fitting.check_size(sample.size, space)
        space.spec.check(space.values(space.centre))
        criterion = fitting.make_criterion(space, sample, fitting.choose_method(space, method))
        result = fitting.estimate(criterion, self._locate_guesses(space, guesses))
        values = space.spec.check(space.values(result.z))
        for note in fitting.remarks(space, sample, result):
            warn(note)
        return tuple(np.array(value) if np.ndim(value) else value for value in values)

    def _locate_guesses(self, space: Space, guesses: Params) -> list[Array]:
        if len(guesses) > len(self._names):
            raise TypeError(
                f"{self.name} has the parameters ({self.shapes}), but got {len(guesses)} guesses"
            )
        if not guesses:
            return []
        values = space.spec.check((*guesses, *space.values(space.centre)[len(guesses) :]))
        return [np.nan_to_num(space.locate(space.flatten(values)))]

    @quiet
    def from_tau(self, tau: float, *, dim: int | None = None, **fixed: Any) -> Copula:
        """Freeze a family of one parameter at a given Kendall's tau.

        A family of several parameters needs all but one fixed, as in `fit`.

        Examples
        --------
        >>> import scipy_evcop as ev
        >>> print(f"{ev.gumbel.from_tau(0.75).params['theta']:.6f}")
        4.000000
        """
        target = as_floats(tau, "tau")
        if target.ndim or not -1 <= target <= 1:
            raise ValueError(f"tau must be one number in the range [-1, 1]; got {tau!r}")
        dim = as_count(dim or self._fixed_dim or 2, "dim", 2)
        space = Space(self._spec(dim), read_fixed(fixed, self._names, self.name))
        if len(space.axes) != 1:
            raise ValueError(
                f"from_tau needs exactly one free parameter, and {self.name}({self.shapes}) has "
                f"{len(space.axes)}"
                + (f"; fix the others, as in fix_{self._names[-1]}=..." if space.axes else "")
            )
        z, miss = match_measure(space, lambda law: kendall_tau(law.marginal((0, 1))), float(target))
        if abs(miss) > 1e-11:
            hint = (
                f"; {self.name}.reflect([0]) has negative dependence"
                if target < 0 <= target + miss
                else ""
            )
            raise ValueError(
                f"tau = {target:g} is outside the range of {self.name}, which ends at "
                f"{target + miss:.4g}{hint}"
            )
        return self._freeze(space.values(z), dim)

    def reflect(self, axes: Axes | None = None) -> Family:
        """Give the family with ``u`` replaced by ``1 - u`` in some columns, all by default."""
        if axes is None:
            return ReflectedFamily(self, None)
        read_columns(axes, self._fixed_dim or sys.maxsize, "axes")
        return ReflectedFamily(self, np.atleast_1d(axes).tolist())


def _show(value: Any) -> str:
    if np.ndim(value):
        return repr(value.tolist()) if len(value) <= 6 else f"<{len(value)} by {len(value)} matrix>"
    return repr(value)


class ReflectedFamily(Family):
    """A family with ``u`` replaced by ``1 - u`` in some columns."""

    def __init__(self, inner: Family, axes: list[int] | None) -> None:
        self._inner = inner
        self._arguments = () if axes is None else (axes,)
        self._fixed_dim, self._has_matrix = inner._fixed_dim, inner._has_matrix
        self.name = f"{inner.name}.reflect({'' if axes is None else axes})"

    def __reduce__(self) -> tuple[Any, ...]:
        return operator.methodcaller("reflect", *self._arguments), (self._inner,)

    def _domains(self, dim: int) -> tuple[Domain, ...]:
        return self._inner._domains(dim)

    def _implied_dim(self, values: Params) -> int | None:
        return self._inner._implied_dim(values)

    def _verify(self, values: Params, dim: int) -> None:
        self._inner._verify(values, dim)

    def _build(self, values: Params, dim: int) -> Law:
        axes = (
            read_columns(self._arguments[0], dim, "axes") if self._arguments else tuple(range(dim))
        )
        return reflected_law(self._inner._build(values, dim), axes)

    def _recipe(self, values: Params, dim: int) -> Recipe:
        inner = make_copula(self._inner._build(values, dim), self._inner._recipe(values, dim))
        return inner.reflect(*self._arguments)._recipe
