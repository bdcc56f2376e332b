"""A finished fit, as plain numbers, and the distributions that it describes."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from scipy import stats

from .._copulas.arguments import by_label
from .._copulas.copula import Copula
from .._copulas.joint import Joint
from .._fitting.estimators import choose_method
from .._margins.margin import Margin
from .._margins.spliced import empirical_body, spliced
from .._numerics.arrays import Array, as_floats, quiet
from .._uncertainty.covariance import uncertainty
from .problem import Layout, Problem
from .setup import Setup


@dataclass(frozen=True)
class Fit:
    """Everything that a result stores. The names of these fields are part of the stored format."""

    setup: Setup
    fixed: dict[str, Any]
    estimator: str
    cov_type: str
    cov_kwds: dict[str, Any]
    nobs: int
    scalars: Array  # every parameter, the fixed ones too
    llf: float
    converged: bool
    notes: list[str]
    cov: Array
    on_boundary: Array
    inflation: Array
    effective_count: float
    influence: Array | None
    rate_cov: Array | None

    @functools.cached_property
    def layout(self) -> Layout:
        return Layout(self.setup, self.fixed)

    @property
    def params(self) -> Array:
        return self.scalars[self.layout.free]

    @functools.cached_property
    def copula(self) -> Copula:
        values = self.layout.space.unflatten(self.scalars)
        return self.setup.family._freeze(values, self.setup.dim)

    def information_criterion(self, penalty: float) -> float:
        return -2 * self.llf + penalty * self.effective_count

    def state(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)} | {
            "setup": self.setup.state()
        }

    def without_data(self) -> Fit:
        keywords = {key: value for key, value in self.cov_kwds.items() if key != "groups"}
        return replace(self, setup=self.setup.without_data(), influence=None, cov_kwds=keywords)

    def need_data(self, purpose: str) -> None:
        if not self.setup.nobs:
            raise ValueError(
                f"{purpose} needs the data, which remove_data() has dropped; fit the model again"
            )

    def read_exog(self, exog: Any) -> Array | None:
        covariates = self.setup.exog
        if covariates is None:
            if exog is not None:
                raise ValueError("this model has no covariates, so it takes no exog")
            return None
        if exog is None:
            raise ValueError(
                f"the margins depend on {', '.join(covariates.names)}, so there is no single "
                "distribution; give their values, as exog= or to distribution_at()"
            )
        values = as_floats(by_label(exog, covariates.labels), "exog").ravel()
        if values.size != len(covariates.labels) or not np.isfinite(values).all():
            raise ValueError(
                f"exog must hold one finite value for each of {covariates.names}; got {exog!r}"
            )
        return values

    def margins_at(self, scalars: Array, exog: Array | None) -> list[Any]:
        if self.setup.margins == "uniform":
            return [stats.uniform()] * self.setup.dim
        if self.setup.margins == "ranks":
            return self._empirical_margins
        pairs = zip(self.setup.forms, self.layout.on_scalars[1:], strict=True)
        return [form.freeze(scalars[cut], exog if form.covariates else None) for form, cut in pairs]

    @functools.cached_property
    def _empirical_margins(self) -> list[Any]:
        self.need_data("a distribution with empirical margins")
        tables = (empirical_body(*self.setup.empirical_cdf(j)) for j in range(self.setup.dim))
        return [spliced(*table) for table in tables]

    @quiet
    def distribution(self, exog: Any) -> Joint:
        margins = [Margin(law) for law in self.margins_at(self.scalars, self.read_exog(exog))]
        thresholds = [] if self.setup.threshold is None else self.setup.threshold.tolist()
        return Joint(self.copula, margins, self.setup.table.labels, thresholds)


@quiet
def run_fit(
    problem: Problem,
    estimator: str | None,
    guess: Array | None = None,
    cov_type: str = "nonrobust",
    cov_kwds: Mapping[str, Any] | None = None,
) -> Fit:
    """Estimate, with standard errors; what deserves a warning is left in the notes."""
    space, keywords = problem.space, dict(cov_kwds or {})
    space.spec.check(space.values(space.centre))
    estimator = choose_method(space, estimator, "estimator", ("ifm",))
    if estimator == "ifm" and not problem.margins:
        raise ValueError(
            "estimator='ifm' fits the margins first, so it needs scipy families as margins; on "
            "ranks, use 'mle'"
        )
    solution = problem.solve(estimator, guess)
    scalars = problem.scalars(solution.z)
    space.spec.check(space.unflatten(scalars))
    notes = problem.remarks(solution)
    spread = uncertainty(problem, solution, cov_type, keywords)
    if solution.copula.identified and (np.isnan(np.diag(spread.cov)) & ~spread.on_boundary).any():
        notes.append(
            "the standard errors are NaN, because the likelihood is not smooth at this estimate "
            "or the parameters are not identified near it; use bootstrap(), or another estimator"
        )
    return Fit(
        problem.setup,
        problem.fixed,
        solution.estimator,
        cov_type,
        keywords,
        problem.setup.nobs,
        scalars,
        solution.llf,
        solution.converged,
        notes,
        *spread,
    )
