"""Formulas as a user would write them, in a module of their own so that they pickle."""

import numpy as np
from scipy import special


def logistic(t, theta):
    return (t**theta + (1 - t) ** theta) ** (1 / theta)


def husler_reiss(t, theta):
    shift = theta / 2 * np.log(t / (1 - t))
    return t * special.ndtr(1 / theta + shift) + (1 - t) * special.ndtr(1 / theta - shift)


def tawn(t, theta, alpha):
    return (1 - alpha) * t + ((alpha * t) ** theta + (1 - t) ** theta) ** (1 / theta)


def shocks(t, a, b):
    return 1 - np.minimum(a * t, b * (1 - t))


def norm(x, theta):
    return np.sum(x**theta, axis=-1) ** (1 / theta)


def clayton(s, theta):
    return np.maximum(1 + theta * s, 0) ** (-1 / theta)
