"""A user's program, which CI type-checks against the installed package.

Each `type: ignore` marks a mistake that mypy must find.
"""

import scipy_evcop as ev

copula: ev.Copula = ev.archimax(ev.frank(2.0), ev.tawn(2, 0.7, 1)).reflect()
family: ev.Family = ev.archimax(ev.clayton, ev.galambos)
tau: float = ev.gumbel.from_tau(0.5).kendall_tau()
aic: float = ev.CopulaModel(copula.rvs(100), family).fit().aic

word: str = copula.kendall_tau()  # type: ignore[assignment]
ev.gumbel.fitt([[1, 2]])  # type: ignore[attr-defined]
copula.chi(tail="top")  # type: ignore[arg-type]
