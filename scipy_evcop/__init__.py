from . import datasets
from ._copulas.copula import Copula
from ._copulas.joint import joint
from ._estimation.pickands import estimate_pickands
from ._estimation.ranks import pseudo_observations
from ._families.archimax import archimax
from ._families.archimedean import *
from ._families.custom import from_generator, from_pickands, from_stdf
from ._families.empirical import empirical_ev
from ._families.extreme_value import *
from ._families.family import Family
from ._families.khoudraji import khoudraji
from ._families.named import independence
from ._families.singular import *
from ._families.two_parameter import *
from ._storage import _restore
from ._warnings import CopulaWarning
