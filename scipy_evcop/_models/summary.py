"""The printed summary of a fit."""

import html
import textwrap
from collections.abc import Callable

import numpy as np
from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable

from .._data.intervals import ABOVE, BELOW, MISSING
from .._laws.measures import kendall_tau
from .._margins.margin import describe
from .._numerics.arrays import Array, quiet
from .._uncertainty.fitted import FittedModel

_WIDTH = 78
_ESTIMATORS = {
    "mle": "maximum likelihood",
    "ifm": "two-stage (IFM)",
    "itau": "inversion of tau",
    "irho": "inversion of rho",
    "distance": "minimum distance",
    "pairwise": "pairwise likelihood",
}


class CopulaSummary(Summary):
    """A statsmodels summary that shows column names as typed, in HTML too."""

    def __init__(
        self,
        fit: FittedModel,
        numbers: Array,
        names: list[str] | None,
        data_name: str | None,
        title: str | None,
        alpha: float,
        use_t: bool,
    ) -> None:
        super().__init__()
        letter = "t" if use_t else "z"
        self._title = title or "Copula Model Results"
        self._facts = _facts(fit, data_name)
        self._headers = [
            "coef",
            "std err",
            letter,
            f"P>|{letter}|",
            f"[{alpha / 2:g}",
            f"{1 - alpha / 2:g}]",
        ]
        self._names = [
            f"{name} (boundary)" if marked else name
            for name, marked in zip(names or fit.model.names, fit.on_boundary, strict=True)
        ]
        self._cells = [
            [_number(a), _number(b), f"{z:.3f}", f"{p:.3f}", _number(low), _number(high)]
            for a, b, z, p, low, high in numbers
        ]
        self._notes = _notes(fit)
        self.tables = self._make_tables(str)
        self.extra_txt = "\n".join(
            textwrap.fill(note, _WIDTH, break_long_words=False, break_on_hyphens=False)
            for note in self._notes
        )

    def _make_tables(self, escape: Callable[[str], str]) -> list[SimpleTable]:
        def layout(rows: list[list[str]], aligns: str) -> dict[str, object]:
            widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
            spare = max(_WIDTH - sum(widths) - len(widths) + 1, 0)
            widths = [
                width + spare // len(widths) + (i < spare % len(widths))
                for i, width in enumerate(widths)
            ]
            return {"colwidths": widths, "data_aligns": aligns, "table_dec_below": None}

        facts = [[escape(cell) for cell in row] for row in self._facts]
        tables = [SimpleTable(facts, title=escape(self._title), txt_fmt=layout(facts, "lrlr"))]
        if self._names:
            names = [escape(name) for name in self._names]
            rows = [
                ["", *self._headers],
                *([name, *cells] for name, cells in zip(names, self._cells, strict=True)),
            ]
            form = layout(rows, "r") | {"table_dec_below": "="}
            tables.append(
                SimpleTable(self._cells, [escape(h) for h in self._headers], names, txt_fmt=form)
            )
        return tables

    def as_text(self) -> str:
        return "\n".join([*(table.as_text() for table in self.tables), self.extra_txt])

    def as_html(self) -> str:
        def escape(text: str) -> str:
            return html.escape(text, quote=False)

        tables = "\n".join(table.as_html() for table in self._make_tables(escape))
        notes = "<br/>".join(map(escape, self._notes))
        # The classes keep a notebook's MathJax from reading dollar signs as mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore">{tables}<br/>{notes}</div>'


def _number(value: float) -> str:
    return f"{value:.4f}" if value == 0 or 0.01 <= abs(value) < 1e4 else f"{value:.5g}"


def _facts(fit: FittedModel, data_name: str | None) -> list[list[str]]:
    model, composite = fit.model, fit.estimator == "pairwise"
    margins = (
        [model.margins]
        if isinstance(model.margins, str)
        else [f.law.name if f.is_free else describe(f.law) for f in model.forms]
    )
    names = model.data.table.names
    left = {
        "Copula:": model.family.name,
        "Data:": data_name
        or ", ".join(names if len(names) <= 4 else [*names[:2], f"... ({len(names)} columns)"]),
        "Margins:": ", ".join(margins if len(set(margins)) > 1 else margins[:1]),
        "Estimator:": _ESTIMATORS[fit.estimator],
    }
    right = {
        "No. Observations:": str(fit.nobs),
        "Composite Log-Lik.:" if composite else "Log-Likelihood:": f"{fit.llf:.3f}",
        "CLIC:" if composite else "AIC:": f"{fit.information_criterion(2):.3f}",
        "Composite BIC:"
        if composite
        else "BIC:": f"{fit.information_criterion(np.log(fit.nobs)):.3f}",
    }
    return [
        [a, b, f"   {c}", d.replace("nan", "none")]
        for (a, b), (c, d) in zip(left.items(), right.items(), strict=True)
    ]


def _covariance(fit: FittedModel) -> str:
    ranked = (
        fit.model.margins == "ranks"
        or fit.estimator in ("itau", "irho")
        or (fit.estimator == "distance" and fit.model.margins != "uniform")
    )
    if fit.estimator == "mle" and not ranked and fit.cov_type == "nonrobust":
        return "inverse Hessian"
    parts = ["Godambe sandwich" if fit.estimator == "pairwise" else "sandwich"]
    if ranked:
        parts.append("allowing for the ranks")
    elif fit.estimator != "mle" and fit.model.forms:
        parts.append("allowing for the two stages")
    if fit.cov_type != "nonrobust":
        parts.append(f"robust ({fit.cov_type})")
    return ", ".join(parts)


@quiet
def _cautions(fit: FittedModel) -> list[str]:
    """Name the cases in which simulations show these intervals falling short."""
    axes = fit.model.space.axes
    if fit.on_boundary.any():
        return [
            "An estimate on a boundary has no standard error; see profile_interval() and "
            "bootstrap()."
        ]
    if (
        axes
        and abs(
            kendall_tau(
                fit.model.spec.build(fit.model.space.unflatten(fit.scalars)).marginal((0, 1))
            )
        )
        > 0.9
    ):
        return [
            "With tau above 0.9 these intervals can fall short of their level; compare with "
            "bootstrap(999).conf_int(bias_corrected=True)."
        ]
    if sum(axis.pair is None for axis in axes) + any(axis.pair for axis in axes) > 1:
        return [
            "With several copula parameters these intervals can fall short of their level; "
            "compare with bootstrap().conf_int()."
        ]
    return []


def _notes(fit: FittedModel) -> list[str]:
    data = fit.model.data
    notes = [f"Covariance: {_covariance(fit)}."]
    if fit.model.fixed:
        held = (name if np.ndim(v) else f"{name} = {v:g}" for name, v in fit.model.fixed.items())
        notes.append(f"Fixed: {', '.join(held)}.")
    if data.threshold is not None:
        counts = ((data.status != BELOW) & (data.status != MISSING)).sum(axis=0)
        exceeded = f"; exceeded {', '.join(map(str, counts))} times" if data.size else ""
        notes.append(
            f"Thresholds: {', '.join(f'{level:g}' for level in data.threshold)}{exceeded}."
        )
    notes += [
        f"{kind} values: {np.sum(data.status == code)}."
        for kind, code in (("Censored", ABOVE), ("Missing", MISSING))
        if code in data.status
    ]
    notes += [f"Warning: {note}." for note in fit.notes]
    return notes + _cautions(fit)
