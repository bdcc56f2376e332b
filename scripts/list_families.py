"""Write the lists of families in the docs from their declarations: `make catalogue`."""

import re
from pathlib import Path

import numpy as np

import scipy_evcop as ev
from scipy_evcop._families.archimax import NamedArchimax
from scipy_evcop._families.base import has_matrix, parametrisation_of
from scipy_evcop._families.named import GeneratorFamily, TailFamily
from scipy_evcop._parameters.space import ParameterSpace

DOCS = Path(__file__).parents[1] / "docs"
TABLE = re.compile(r"(<!-- families: ([\w -]+) -->\n).*?(<!-- end -->)", re.DOTALL)
ENTRIES = re.compile(r"(## The catalogue\n\n```\{eval-rst\}\n).*?(```)", re.DOTALL)


def families():
    """Give each family once, with bb2 before bb10."""
    found = {member for name in ev.__all__ if isinstance(member := getattr(ev, name), ev.Family)}
    return sorted(found, key=lambda f: re.sub(r"\d+", lambda number: number[0].zfill(3), f.name))


def kind_of(family):
    if isinstance(family, TailFamily):
        if has_matrix(family):
            return "matrix"
        with np.errstate(all="ignore"):
            law = ParameterSpace(parametrisation_of(family, 2), {}).typical_law
        return "singular" if law.is_singular else "extreme-value"
    if isinstance(family, GeneratorFamily):
        return "Archimedean"
    return "Archimax" if isinstance(family, NamedArchimax) else "other"


def row(family):
    """Read the formulas and the facts that stand between a docstring's title and its reference."""
    paragraphs = family.__doc__.split("Reference:")[0].strip().split("\n\n")[1:]
    formulas = [line.strip() for p in paragraphs if p.startswith(" ") for line in p.splitlines()]
    facts = " ".join(p for p in paragraphs if not p.startswith(" ") and not p.endswith("::"))
    cells = [
        f"`{family.name}({family.shapes})`",
        ", ".join(f"`{formula}`" for formula in formulas),
        " ".join(facts.replace("``", "`").split()),
    ]
    return f"| {' | '.join(cells)} |\n"


def table(kind):
    header = "| Family | Formula | Range and properties |\n| --- | --- | --- |\n"
    return "\n" + header + "".join(row(f) for f in families() if kind_of(f) == kind) + "\n"


def pages():
    """Give what each page should hold."""
    entries = "".join(f".. autofunction:: scipy_evcop.{family.name}\n" for family in families())
    edits = {
        "catalogue.md": (TABLE, lambda match: match[1] + table(match[2]) + match[3]),
        "api.md": (ENTRIES, lambda match: match[1] + entries + match[2]),
    }
    return {
        DOCS / name: pattern.sub(replace, (DOCS / name).read_text(encoding="utf-8"))
        for name, (pattern, replace) in edits.items()
    }


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
