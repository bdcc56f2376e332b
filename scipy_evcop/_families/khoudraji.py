"""Khoudraji's way to make an extreme-value copula asymmetric."""

from numpy.typing import ArrayLike

from .._copulas.copula import Copula, Provenance, law_of, make_copula
from .._laws.extreme_value import extreme_value_law, own_tail
from .._numerics.arrays import as_floats, quiet
from .._storage import public
from .._tails.base import Columns
from .._tails.weighted import weighted_tail
from .named import extreme_value_parts


@public
@quiet
def khoudraji(tail: Copula, weights: ArrayLike) -> Copula:
    """Give each column of an extreme-value copula a weight.

    The result is ``C(u^w) prod(u^(1 - w))``. Gumbel's copula becomes the asymmetric logistic,
    Galambos's the asymmetric Galambos, and the comonotone copula that of a common shock.

    Parameters
    ----------
    tail : Copula
        A frozen extreme-value copula.
    weights : array_like
        One number from 0 to 1 for each column: its share in the dependence.

    Returns
    -------
    Copula

    Examples
    --------
    >>> import scipy_evcop as ev
    >>> ev.khoudraji(ev.comonotone(dim=3), [0.2, 0.5, 0.9]).chi_matrix().round(2)
    array([[1. , 0.2, 0.2],
           [0.2, 1. , 0.5],
           [0.2, 0.5, 1. ]])
    """
    if not isinstance(tail, Copula):
        raise TypeError(
            f"tail must be a frozen extreme-value copula, such as gumbel(2.0); got {tail!r}"
        )
    inner, shares = own_tail(law_of(tail)), as_floats(weights, "weights").copy()
    if inner is None:
        raise ValueError(f"tail must be an extreme-value copula, and {tail!r} is not")
    if shares.shape != (tail.dim,):
        raise ValueError(
            f"weights must hold one number for each of the tail's {tail.dim} columns (see its "
            f"dim=); got {weights!r}"
        )
    if not ((shares >= 0) & (shares <= 1)).all():
        raise ValueError(f"weights must be in the range [0, 1]; got {shares.tolist()}")

    def marginal(columns: Columns) -> Copula | None:
        return (
            khoudraji(tail.marginal(columns), shares[list(columns)])
            if len(columns) <= tail.dim
            else None
        )

    listed = shares.tolist()
    params = tail.params | {"weights": tuple(listed)}
    provenance = Provenance(
        f"khoudraji({tail!r}, {listed})",
        (khoudraji, (tail, listed)),
        params,
        extreme_value_parts,
        marginal,
    )
    return make_copula(extreme_value_law(weighted_tail(inner, shares)), provenance)
