"""The catalogue of two-parameter Archimax and Archimedean families, bb1 to bb10."""

from math import inf

from .._generators.composed import bb2_generator, bb3_generator, bb7_generator, bb9_generator
from .._generators.joe_frank import bb8_generator
from .._generators.negative_binomial import bb10_generator
from .._parameters.domains import interval
from .archimax import NamedArchimax
from .archimedean import clayton, joe
from .extreme_value import galambos, gumbel
from .family import Family
from .named import GeneratorFamily

bb1: Family = NamedArchimax(
    "bb1",
    clayton,
    gumbel,
    """The Archimax copula of clayton(theta) and gumbel(delta), with dependence in both tails.

    ``C = phi(l(phi_inv(u1), phi_inv(u2)))`` with::

        phi = max(1 + theta s, 0)^(-1/theta)
        l = (x^delta + y^delta)^(1/delta)

    Range: theta >= -1 / (dim - 1), delta >= 1, in any ``dim``. Special cases: clayton at delta
    = 1, gumbel at theta = 0. It is Archimedean too, with the generator ``phi(s^(1/delta))``.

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

    Reference: Joe (2014), Dependence Modeling with Copulas, CRC Press.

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

    Reference: Joe (2014), Dependence Modeling with Copulas, CRC Press.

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
    theta = 1. It is Archimedean too, with the generator ``phi(s^(1/delta))``.

    Reference: Joe (1997), Multivariate Models and Dependence Concepts, Chapman and Hall.

    Examples
    --------
    >>> import scipy_evcop as ev
    >>> print(f"{ev.bb6(2, 1.5).chi():.4f}")
    0.7401
    """,
)

bb2: Family = GeneratorFamily(
    "bb2",
    [interval("theta", 0, inf, (0.1, 2.5)), interval("delta", 0, inf, (0.1, 4))],
    bb2_generator,
    """The Archimedean copula bb2, whose variables move as one far in the lower tail.

    ``C = phi(phi_inv(u1) + phi_inv(u2))`` with::

        phi = (1 + log(1 + s) / delta)^(-1/theta)

    Range: theta >= 0, delta >= 0, in any ``dim``. Special cases: clayton(theta) at delta = 0,
    independence at theta = 0. Otherwise the lower chi is 1 and the upper 0.

    Reference: Joe (2014), Dependence Modeling with Copulas, CRC Press.

    Examples
    --------
    >>> import scipy_evcop as ev
    >>> print(f"{ev.bb2(1, 0.5).chi(tail='lower'):.4f}")
    1.0000
    """,
)

bb3: Family = GeneratorFamily(
    "bb3",
    [interval("theta", 1, inf, (1.1, 4)), interval("delta", 0, inf, (0.05, 3))],
    bb3_generator,
    """The Archimedean copula bb3, with dependence in both tails.

    ``C = phi(phi_inv(u1) + phi_inv(u2))`` with::

        phi = exp(-(log(1 + s) / delta)^(1/theta))

    Range: theta >= 1, delta >= 0, in any ``dim``. Special cases: gumbel(theta) at delta = 0,
    clayton(delta) at theta = 1. Otherwise the lower chi is 1, and the upper 2 - 2^(1/theta).

    Reference: Joe (2014), Dependence Modeling with Copulas, CRC Press.

    Examples
    --------
    >>> import scipy_evcop as ev
    >>> print(f"{ev.bb3(2, 0.5).chi():.4f}")
    0.5858
    """,
)

bb7: Family = GeneratorFamily(
    "bb7",
    [interval("theta", 1, inf, (1.15, 6)), interval("delta", 0, inf, (0.15, 6))],
    bb7_generator,
    """The Joe-Clayton Archimedean copula, with one parameter for each tail.

    ``C = phi(phi_inv(u1) + phi_inv(u2))`` with::

        phi = 1 - (1 - (1 + s)^(-1/delta))^(1/theta)

    Range: theta >= 1, delta >= 0, in any ``dim``. Special cases: joe(theta) at delta = 0,
    clayton(delta) at theta = 1. The lower chi is 2^(-1/delta), and the upper 2 - 2^(1/theta).

    Reference: Joe (1997), Multivariate Models and Dependence Concepts, Chapman and Hall.

    Examples
    --------
    >>> import scipy_evcop as ev
    >>> print(f"{ev.bb7(1.2, 1.6).chi(tail='lower'):.4f}")
    0.6484
    """,
)

bb8: Family = GeneratorFamily(
    "bb8",
    [interval("theta", 1, inf, (1.5, 12), far=1e3), interval("delta", 0, 1, (0.3, 0.97))],
    bb8_generator,
    """The Joe-Frank Archimedean copula, whose upper tail dependence fades in the end.

    ``C = phi(phi_inv(u1) + phi_inv(u2))`` with::

        phi = (1 - (1 - (1 - (1 - delta)^theta) exp(-s))^(1/theta)) / delta

    Range: theta >= 1, 0 <= delta <= 1, in any ``dim``. Special cases: joe(theta) at delta = 1,
    independence at theta = 1 or delta = 0. It tends to frank(theta delta) as delta falls. For
    delta < 1 neither tail has dependence.

    Reference: Joe (1997), Multivariate Models and Dependence Concepts, Chapman and Hall.

    Examples
    --------
    >>> import scipy_evcop as ev
    >>> print(f"{ev.bb8(2, 1).chi():.4f}")
    0.5858
    """,
)

bb9: Family = GeneratorFamily(
    "bb9",
    [interval("theta", 1, inf, (1.3, 8), far=1e3), interval("delta", 0, inf, (0.5, 30))],
    bb9_generator,
    """Crowder's Archimedean copula, whose frailty is a tilted stable law.

    ``C = phi(phi_inv(u1) + phi_inv(u2))`` with::

        phi = exp(1/delta - (delta^-theta + s)^(1/theta))

    Range: theta >= 1, delta >= 0, in any ``dim``. Special cases: gumbel(theta) at delta = inf,
    inverse_gaussian(delta) at theta = 2, independence at theta = 1 or delta = 0. For finite
    delta neither tail has dependence, and the lower chibar is 2^(1 - 1/theta) - 1.

    Reference: Joe (2014), Dependence Modeling with Copulas, CRC Press.

    Examples
    --------
    >>> import scipy_evcop as ev
    >>> print(f"{ev.bb9(2, 1).kendall_tau():.4f}")
    0.2227
    """,
)

bb10: Family = GeneratorFamily(
    "bb10",
    [interval("theta", 0, inf, (0.4, 6), far=1e3), interval("delta", 0, 1, (0.3, 0.97))],
    bb10_generator,
    """The Archimedean copula bb10, whose frailty is negative binomial.

    ``C = phi(phi_inv(u1) + phi_inv(u2))`` with::

        phi = ((1 - delta) / (exp(s) - delta))^(1/theta)

    Range: theta >= 0, 0 <= delta <= 1, in any ``dim``. Special cases: amh(delta) at theta = 1,
    clayton(theta) at delta = 1. For delta < 1 neither tail has dependence, and both ends of
    theta give independence, as delta = 0 does.

    Reference: Joe (2014), Dependence Modeling with Copulas, CRC Press.

    Examples
    --------
    >>> import scipy_evcop as ev
    >>> print(f"{ev.bb10(1, 0.5).kendall_tau():.4f}")
    0.1288
    """,
)
