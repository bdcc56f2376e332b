"""The catalogue of Archimax families that have names of their own."""

from .archimax import NamedArchimax
from .archimedean import clayton, joe
from .extreme_value import galambos, gumbel
from .family import Family

bb1: Family = NamedArchimax(
    "bb1",
    clayton,
    gumbel,
    """The Archimax copula of clayton(theta) and gumbel(delta), with dependence in both tails.

    ``C = phi(l(phi_inv(u1), phi_inv(u2)))`` with::

        phi = max(1 + theta s, 0)^(-1/theta)
        l = (x^delta + y^delta)^(1/delta)

    Range: theta >= -1 / (dim - 1), delta >= 1, in any ``dim``. Special cases: clayton at delta
    = 1, gumbel at theta = 0.

    Reference: Joe (1997), Multivariate Models and Dependence Concepts, Chapman and Hall.

    Examples
    --------
    >>> import scipy_evcop as ev
    >>> print(f"{ev.bb1(2, 1.5).chi():.4f}")
    0.4126
    """,
)

bb4: Family = NamedArchimax(
    "bb4",
    clayton,
    galambos,
    """The Archimax copula of clayton(theta) and galambos(delta), with dependence in both tails.

    ``C = phi(l(phi_inv(u1), phi_inv(u2)))`` with::

        phi = max(1 + theta s, 0)^(-1/theta)
        l = x + y - (x^-delta + y^-delta)^(-1/delta)

    Range: theta >= -1 / (dim - 1), delta >= 0, in any ``dim``. Special cases: clayton at delta
    = 0, galambos at theta = 0.

    Reference: Joe (1997), Multivariate Models and Dependence Concepts, Chapman and Hall.

    Examples
    --------
    >>> import scipy_evcop as ev
    >>> print(f"{ev.bb4(2, 1.5).chi():.4f}")
    0.6300
    """,
)

bb5: Family = NamedArchimax(
    "bb5",
    gumbel,
    galambos,
    """The Archimax copula of gumbel(theta) and galambos(delta), which is itself extreme-value.

    ``C = phi(l(phi_inv(u1), phi_inv(u2)))`` with::

        phi = exp(-s^(1/theta))
        l = x + y - (x^-delta + y^-delta)^(-1/delta)

    Range: theta >= 1, delta >= 0, in any ``dim``. Special cases: gumbel at delta = 0, galambos
    at theta = 1.

    Reference: Joe (1997), Multivariate Models and Dependence Concepts, Chapman and Hall.

    Examples
    --------
    >>> import scipy_evcop as ev
    >>> print(f"{ev.bb5(2, 1).chi():.4f}")
    0.7753
    """,
)

bb6: Family = NamedArchimax(
    "bb6",
    joe,
    gumbel,
    """The Archimax copula of joe(theta) and gumbel(delta), with dependence in the upper tail.

    ``C = phi(l(phi_inv(u1), phi_inv(u2)))`` with::

        phi = 1 - (1 - exp(-s))^(1/theta)
        l = (x^delta + y^delta)^(1/delta)

    Range: theta >= 1, delta >= 1, in any ``dim``. Special cases: joe at delta = 1, gumbel at
    theta = 1.

    Reference: Joe (1997), Multivariate Models and Dependence Concepts, Chapman and Hall.

    Examples
    --------
    >>> import scipy_evcop as ev
    >>> print(f"{ev.bb6(2, 1.5).chi():.4f}")
    0.7401
    """,
)
