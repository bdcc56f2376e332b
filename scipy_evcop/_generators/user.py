"""A generator given by a user's own formula."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from .._numerics.arrays import Array
from .._numerics.formula import Formula
from .._numerics.points import Points
from .._numerics.random import Rng
from .._numerics.roots import invert, invert_with_table
from .base import Generator

_REACH = 700.0  # in log s


class GeneratorFormula(Generator):
    def __init__(
        self, phi: Formula, inverse: Formula | None, make_frailty: Callable[[], Any] | None
    ) -> None:
        self._phi = phi
        self._inverse = inverse
        self._make_frailty = make_frailty
        self.max_order = phi.max_order
        self.is_numerical = phi.obstacle is not None

    def _signed(self, order: int, log_s: Array) -> Array:
        """Compute (-1)^order phi^(order)(s), which is 0 once phi has reached 0."""
        s = np.exp(np.clip(log_s, -_REACH, _REACH)).ravel()
        parts = self._phi.partials(s, (0,) * order) if order else [self._phi(s)]
        return np.where(parts[0] > 0, (-1) ** order * parts[-1], 0.0).reshape(log_s.shape)

    def log_derivative(self, order: int, log_s: Array) -> Array:
        if order > self.max_order:
            raise ValueError(
                f"this needs derivative {order} of the generator, and a formula of this kind "
                f"gives {self.max_order} at most; the built-in families have no such limit"
            )
        return np.log(np.clip(self._signed(order, log_s), 0, np.inf if order else 1))

    def _hazard(self, log_s: Array, _: Array) -> tuple[Array, Array]:
        log_phi = self.log_derivative(0, log_s)
        return np.log(-log_phi), np.exp(log_s + self.log_derivative(1, log_s) - log_phi) / -log_phi

    @functools.cached_property
    def _table(self) -> tuple[Array, Array]:
        nodes = np.sinh(np.linspace(-1, 1, 801) * np.arcsinh(_REACH))
        return nodes, np.maximum.accumulate(np.log(-self.log_derivative(0, nodes)))

    def log_inverse(self, points: Points) -> Array:
        x = np.maximum(points.x, 4e-16).ravel()  # phi's values cannot come nearer to 1
        if self._inverse is None:
            log_s = invert_with_table(self._hazard, np.log(x), *self._table)
        else:
            log_s = np.clip(np.log(self._inverse(np.exp(-x))), -_REACH, _REACH)
        return log_s.reshape(points.x.shape)

    def asymptotics(self) -> None:
        return None

    @functools.cached_property
    def _log_end(self) -> float:
        """Give log s at which phi reaches 0."""

        def vanished(log_s: Array, _: Array) -> tuple[Array, Array]:
            return (self._signed(0, log_s) <= 0).astype(float), np.zeros(1)

        return float(invert(vanished, np.array([0.5]), -_REACH, _REACH)[0])

    @functools.cached_property
    def zero_curve_mass(self) -> float:  # type: ignore[override]
        # s |phi'(s)| at the end; a power of the distance, however small, has no mass.
        log_s = self._log_end - np.array([1e-8, 1e-12])
        far, near = np.exp(log_s) * self._signed(1, log_s)
        return float(near) if near > 1e-9 and abs(far - near) < 1e-4 * near else 0.0

    def frailty(self) -> Any:
        if self._make_frailty is None:
            raise ValueError(
                "no frailty is known for this generator; if it is completely monotone, pass "
                "frailty= to from_generator. rvs() needs none"
            )
        return self._make_frailty()

    def log_frailties(self, size: int, rng: Rng) -> Array | None:
        if self._make_frailty is None:
            return None
        draws = np.log(self._make_frailty().rvs(size=size, random_state=rng))
        return draws if np.isfinite(draws).all() else None

    def check(self, dim: int) -> None:
        """Raise ValueError, naming the point, unless phi generates a copula of `dim` variables."""
        at_zero = float(self._phi(np.zeros(1))[0])
        if np.isnan(at_zero):
            at_zero = float(self._signed(0, np.array([-_REACH]))[0])
        if abs(at_zero - 1) > 1e-7:
            raise ValueError(
                f"a generator must have phi(0) = 1, but phi(0) = {at_zero:.8g} as computed"
            )
        log_s = np.linspace(-14, 14, 1401)
        for order in range(1, min(dim, self.max_order) + 1):
            scaled = self._signed(order, log_s) * np.exp(order * log_s)
            wrong = scaled < (-1e-5 if self._phi.obstacle else -1e-9)
            if order > 1:  # a kink shows only in the derivative before
                before = self._signed(order - 1, log_s)
                wrong[1:] |= np.diff(before) * np.exp((order - 1) * log_s[1:]) > 1e-5
            if wrong.any():
                need = {1: "decreasing", 2: "convex"}.get(order, f"{order}-monotone for dim={dim}")
                raise ValueError(
                    f"a generator must be {need}, but phi is not at s = "
                    f"{np.exp(log_s[wrong.argmax()]):.6g}"
                )
        self._check_far_end(dim)
        self._check_companions()

    def _check_far_end(self, dim: int) -> None:
        middle, last = self._signed(0, np.array([_REACH / 2, _REACH]))
        if last > 1e-9 and last > 0.99 * middle:
            raise ValueError(f"a generator must fall to 0, but phi(s) = {last:.6g} at s = 1e304")
        if last > 1e-9:
            raise ValueError(f"phi is still {last:.2g} at s = 1e304, so its inverse overflows")
        end = np.exp(self._log_end)
        beyond = self._phi(end * np.array([1.001, 1.5, 3]))
        if (beyond > 1e-9).any():
            raise ValueError(
                f"a generator must stay at 0 once there, but phi rises after s = {end:.6g}"
            )
        if dim > 2 and self.zero_curve_mass:
            raise ValueError(
                f"a generator must be {dim}-monotone for dim={dim}, but phi has a kink at s = "
                f"{end:.6g}"
            )

    def _check_companions(self) -> None:
        u = np.linspace(0.1, 0.9, 9)
        log_s = self.log_inverse(Points(-np.log(u)))
        error = np.abs(self._signed(0, log_s) - u)
        if not (error < 1e-6).all():
            at = u[np.argmax(np.nan_to_num(error, nan=1))]
            if self._inverse is None:
                raise ValueError(
                    f"a generator must be continuous, but phi never takes the value {at:g}"
                )
            raise ValueError(f"phi_inv is not the inverse of phi at u = {at:g}")
        log_frailties = self.log_frailties(4000, np.random.default_rng(0))
        if log_frailties is not None:
            error = np.abs(np.exp(-np.exp(log_s[:, None] + log_frailties)).mean(axis=1) - u)
            if error.max() > 0.04:  # five standard errors at least
                raise ValueError(
                    "the Laplace transform of the frailty is not phi at s = "
                    f"{np.exp(log_s[error.argmax()]):.6g}"
                )
