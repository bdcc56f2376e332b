"""A model with some parameters fixed: its likelihood, its estimate, and how that varies."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._data.sample import Sample
from .._fitting import estimators
from .._fitting.likelihood import Likelihood, Pairwise, negative_total
from .._fitting.sandwich import Linearisation, Term, linearise
from .._fitting.search import Criterion, Estimate, snap_to_ends
from .._margins.parametric import MarginFit
from .._numerics.arrays import Array, quiet
from .._numerics.optimize import Minimum, minimize_box
from .._numerics.points import Points
from .._parameters.domains import cuts
from .._parameters.space import ParameterSpace, read_fixed
from .setup import Setup


class _IrregularError(Exception):
    """The search has reached a margin whose likelihood has no regular maximum."""


@dataclass
class Solution:
    estimator: str  # the one asked for, unless its likelihood was unbounded
    z: Array
    on_boundary: Array  # for each axis
    llf: float
    converged: bool
    copula: Estimate  # the copula's own part
    criterion: Criterion
    margin_notes: list[str]


class Layout:
    """The names and the order of a model's parameters, which need no data."""

    def __init__(self, setup: Setup, fixed: Mapping[str, Any]) -> None:
        self.setup, self.fixed = setup, dict(fixed)
        spec = setup.family._spec(setup.dim)
        self.space = ParameterSpace(
            spec, {name: fixed[name] for name in spec.names if name in fixed}
        )
        self.margin_labels = [
            [f"{column}.{name}" for name in form.names]
            for column, form in zip(setup.table.distinct_names, setup.forms, strict=False)
        ]
        self.labels = self.space.labels + [label for own in self.margin_labels for label in own]
        first = len(self.space.labels)
        self.free = self.space.free + [
            i for i, label in enumerate(self.labels) if i >= first and label not in fixed
        ]
        self.names = [self.labels[i] for i in self.free]
        self.on_scalars = cuts([first, *map(len, self.margin_labels)])

    @property
    def degrees_of_freedom(self) -> int:
        """The number of free parameters, less any constraint that ties them together."""
        return len(self.free) - len(self.space.free) + len(self.space.axes)

    def read_fixed(self, keywords: Mapping[str, Any]) -> dict[str, Any]:
        """Read fix_theta=; for a margin fix_berlin.c= or fix_berlin_c=; for them all, fix_c=."""
        own = self.space.spec.names
        spellings: dict[str, list[str]] = {}
        for form, labels in zip(self.setup.forms, self.margin_labels, strict=True):
            for name, label in zip(form.names, labels, strict=True):
                spellings[f"fix_{label}"] = spellings[f"fix_{label[: -len(name) - 1]}_{name}"] = [
                    label
                ]
                for shared in (f"fix_{name}", f"f{name}") if name not in own else ():
                    spellings.setdefault(shared, []).append(label)
        given = sorted(
            (key for key in keywords if key in spellings), key=lambda key: -len(spellings[key])
        )
        fixed = {
            label: keywords[key]
            for key in given
            for label in spellings[key]
            if keywords[key] is not None
        }
        rest = {key: value for key, value in keywords.items() if key not in spellings}
        try:
            return fixed | read_fixed(rest, own, "this model")
        except TypeError as error:
            others = "".join(
                f", fix_{label.replace('.', '_')}="
                for labels in self.margin_labels
                for label in labels
            )
            raise TypeError(f"{error}{others}") from None


class Problem(Layout):
    """Its coordinates `z` are the copula's, followed by those of each margin."""

    @quiet
    def __init__(self, setup: Setup, fixed: Mapping[str, Any]) -> None:
        super().__init__(setup, fixed)
        exog, levels = setup.exog.values if setup.exog else None, setup.levels
        self.margins = [
            MarginFit(
                form,
                setup.table.distinct_names[j],
                levels[:, j],
                setup.status[:, j],
                exog,
                {
                    name: fixed[label]
                    for name, label in zip(form.names, self.margin_labels[j], strict=True)
                    if label in fixed
                },
            )
            for j, form in enumerate(setup.forms)
        ]
        self.axes = self.space.axes + [axis for margin in self.margins for axis in margin.axes]
        self._own, *self._on_margins = cuts(
            [len(self.space.axes), *(len(m.axes) for m in self.margins)]
        )

    @functools.cached_property
    def _ranked(self) -> Sample:
        return self.setup.nonparametric_sample()

    def each_margin(self, z: Array) -> list[tuple[MarginFit, Array]]:
        return [
            (margin, z[cut]) for margin, cut in zip(self.margins, self._on_margins, strict=True)
        ]

    def scalars(self, z: Array) -> Array:
        return np.concatenate(
            [self.space.scalars(z[self._own]), *(m.values(own) for m, own in self.each_margin(z))]
        )

    def locate(self, scalars: Array) -> Array:
        own, *others = (scalars[cut] for cut in self.on_scalars)
        return np.concatenate(
            [
                self.space.locate(own),
                *(m.locate(v) for m, v in zip(self.margins, others, strict=True)),
            ]
        )

    def complete(self, params: Array) -> Array:
        """Put the fixed parameters back among the free ones."""
        scalars = self.scalars(
            np.concatenate([self.space.centre, np.zeros(len(self.axes) - len(self.space.axes))])
        )
        scalars[self.free] = params
        return scalars

    def _sample_at(self, z: Array) -> Sample:
        if not self.margins:
            return self._ranked
        points = Points.stack([margin.evaluate(own)[0] for margin, own in self.each_margin(z)])
        return self._unranked.at(points)

    @functools.cached_property
    def _unranked(self) -> Sample:
        return Sample(self.setup.levels, self.setup.status)

    def rows(self, z: Array, pairwise: bool = False) -> Array:
        """Give the log-likelihood of each row; with `pairwise`, summed over pairs of columns."""
        copula = (Pairwise if pairwise else Likelihood)(self.space, self._sample_at(z)).rows(
            z[self._own]
        )
        margins = sum(margin.evaluate(own)[1] for margin, own in self.each_margin(z))
        return np.fmax(copula + margins * (self.setup.dim - 1 if pairwise else 1), -np.inf)

    @quiet
    def solve(self, estimator: str, guess: Array | None = None) -> Solution:
        """Estimate the parameters, starting also from `guess`, a full vector of scalars."""
        estimators.check_size(self.setup.nobs, self.space, len(self.axes) - len(self.space.axes))
        start = None if guess is None else np.nan_to_num(self.locate(guess))
        alone = [
            m.fit(None if start is None else start[cut])
            for m, cut in zip(self.margins, self._on_margins, strict=True)
        ]
        z = np.concatenate([self.space.centre, *(best.z for best in alone)])
        sample = self._sample_at(z) if estimator in estimators.BY_LIKELIHOOD else self._ranked
        criterion = estimators.make_criterion(self.space, sample, estimator)
        own = estimators.estimate(criterion, [] if start is None else [start[self._own]])
        z[self._own] = own.z
        converged = own.converged and all(best.converged for best in alone)
        law = self.space.law(own.z)
        notes = []
        if estimator == "mle" and len(self.axes) > own.z.size and not law.is_singular:
            try:
                z, _, converged = self._maximise_jointly(z)
                own.z, own.on_boundary = z[self._own], self.space.on_boundary(z[self._own])
            except _IrregularError:
                estimator = "ifm"
                notes.append(
                    "the joint likelihood is unbounded or has no regular maximum, because of a "
                    "margin; these are the two-stage ('ifm') estimates instead"
                )
        # A margin with no regular maximum has a warning of its own, which says more.
        own.converged = converged or any(margin.flaw(at) for margin, at in self.each_margin(z))
        notes = [note for margin, at in self.each_margin(z) for note in margin.remarks(at)] + notes
        on_boundary = np.concatenate(
            [own.on_boundary, *(margin.irregular_axes(at) for margin, at in self.each_margin(z))]
        )
        return Solution(
            estimator, z, on_boundary, self._llf(z, estimator), converged, own, criterion, notes
        )

    def _llf(self, z: Array, estimator: str) -> float:
        if estimator not in estimators.BY_LIKELIHOOD and (
            self.space.typical_law.is_singular or estimators.is_costly(self.space)
        ):
            return np.nan
        if self.space.law(z[self._own]).is_singular:
            return np.inf  # perfect dependence, towards which the likelihood rises without bound
        return float(self.rows(z, estimator == "pairwise").sum())

    def _maximise_jointly(self, start: Array) -> Minimum:
        lowest = np.inf

        def objective(z: Array) -> float:
            nonlocal lowest
            value = negative_total(self.rows(z))
            if value < lowest - 0.01:
                lowest = value
                if any(margin.flaw(at) for margin, at in self.each_margin(z)):
                    raise _IrregularError
            return value

        low, high = (np.array([axis[end] for axis in self.axes]) for end in (0, 1))
        best = minimize_box(objective, start, low, high)
        if Likelihood(self.space, self._sample_at(best.z)).is_spike(best.z[self._own]):
            high[self._own] = np.minimum(
                self.space.high, np.maximum(self.space.ridges, start[self._own])
            )
            best = minimize_box(objective, start, low, high)
        return best._replace(z=snap_to_ends(objective, self.axes, best))

    @quiet
    def remarks(self, solution: Solution) -> list[str]:
        return (
            estimators.remarks(self.space, solution.criterion.sample, solution.copula)
            + solution.margin_notes
        )

    @quiet
    def linearise(self, solution: Solution) -> tuple[Linearisation, Array]:
        """Linearise in the axes off the boundary, and give the parameters' Jacobian in them."""
        estimator, z, free = solution.estimator, solution.z.copy(), ~solution.on_boundary
        z[self._own] = self.space.inside(z[self._own], free[self._own])
        steps = np.full(z.size, self.space.step)
        moves = np.diag(steps)[free]
        changes = [np.nan_to_num(self.scalars(z + move) - self.scalars(z - move)) for move in moves]
        jacobian = np.reshape(changes, (len(moves), len(self.labels))).T[self.free] / (
            2 * self.space.step
        )
        if self.margins and estimator in estimators.BY_LIKELIHOOD:
            return linearise(self._terms(estimator), z, steps, free, self.setup.nobs), jacobian
        own = solution.criterion.linearise(z[self._own], free[self._own])
        margins = linearise(
            self._margin_terms(),
            z,
            steps,
            free & (np.arange(z.size) >= self._own.stop),
            self.setup.nobs,
        )
        bread = np.zeros((len(moves), len(moves)))
        first = len(own.bread)
        bread[:first, :first], bread[first:, first:] = own.bread, margins.bread
        return Linearisation(bread, np.hstack([own.scores, margins.scores])), jacobian

    def _margin_terms(self) -> list[Term]:
        def term(margin: MarginFit, cut: slice) -> Term:
            axes = list(range(cut.start, cut.stop))
            return Term(axes, axes, lambda z: margin.rows(z[cut]))

        return [
            term(margin, cut) for margin, cut in zip(self.margins, self._on_margins, strict=True)
        ]

    def _terms(self, estimator: str) -> list[Term]:
        everything = list(range(len(self.axes)))
        if estimator == "mle":
            return [Term(everything, everything, self.rows)]
        margins = self._margin_terms()
        stage = (Pairwise if estimator == "pairwise" else Likelihood)(self.space, self._unranked)

        def term(columns: tuple[int, ...], own: Term) -> Term:
            def rows(z: Array) -> Array:
                points = Points.stack(
                    [self.margins[j].evaluate(z[self._on_margins[j]])[0] for j in columns]
                )
                return own.rows(z[self._own], points)

            return Term(
                own.solves, own.solves + [i for j in columns for i in margins[j].solves], rows
            )

        return [term(*pair) for pair in zip(stage.column_sets, stage.terms, strict=True)] + margins
