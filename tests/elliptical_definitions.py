"""The Gaussian and Student copulas from the textbook densities and conditional laws.

Quantiles, densities and conditionals are in mpmath. An orthant is scipy's adaptive integral of
a conditional probability, since its cdf has no closed form to take differences of.
"""

import functools
import math

import mpmath as mp
import numpy as np
from scipy import integrate, special

NAMES = ("gaussian", "student_t")


def cdf(df, t):
    if df == math.inf:
        return mp.ncdf(t)
    df = mp.mpf(df)
    tail = mp.betainc(df / 2, 0.5, 0, df / (df + t * t), regularized=True) / 2
    return tail if t < 0 else 1 - tail


def log_density(df, form, dim):
    if df == math.inf:
        return -(form + dim * mp.log(2 * mp.pi)) / 2
    df = mp.mpf(df)
    constant = mp.loggamma((df + dim) / 2) - mp.loggamma(df / 2) - dim * mp.log(df * mp.pi) / 2
    return constant - (df + dim) / 2 * mp.log1p(form / df)


@functools.cache
def quantile(df, u):
    """Solve by Newton's method in asinh(t)."""
    p = min(mp.mpf(u), 1 - mp.mpf(u))
    s = mp.asinh(special.ndtri(float(p)))
    for _ in range(100):
        t = mp.sinh(s)
        log_p = mp.log(cdf(df, t))
        step = (log_p - mp.log(p)) / mp.exp(log_density(df, t * t, 1) - log_p) / mp.cosh(s)
        s -= step
        if abs(step) < 1e-13:
            return mp.sinh(s) if u < 0.5 else -mp.sinh(s)
    raise ArithmeticError


def log_lower_orthant(df, rho, a, b):
    """Integrate over the tighter variable, t = sinh(s), below its limit."""
    a, b = sorted((a, b))
    top, spread = float(mp.asinh(a)), math.sqrt((1 - rho) * (1 + rho))
    constant, limit = float(log_density(df, 0, 1)), float(b)

    def log_integrand(s):
        t = math.sinh(s)
        residual, weight = (limit - rho * t) / spread, constant + math.log(math.cosh(s))
        if df == math.inf:
            return weight - t * t / 2 + special.log_ndtr(residual)
        scale = math.hypot(1, t / math.sqrt(df))
        p = special.stdtr(df + 1, residual / scale * math.sqrt(1 + 1 / df))
        return weight - (df + 1) * math.log(scale) + (math.log(p) if p else -math.inf)

    steps = 4.0 ** np.arange(-12, 5)
    turns = [top, 0.0, *(sign * math.asinh(limit * c) for c in (rho, 1 / rho) for sign in (1, -1))]
    bottom = max(min(top, 0) - 40 / min(df, 8) - 9, -700)
    edges = np.unique(np.clip([t + sign * steps for t in turns for sign in (1, -1)], bottom, top))
    values = np.array([log_integrand(s) for s in edges])
    peak = values.max()
    if peak == -math.inf:
        return peak
    counted = np.maximum(values[:-1], values[1:]) > peak - 60
    total = sum(
        integrate.quad(
            lambda s: math.exp(log_integrand(s) - peak),
            *ends,
            epsabs=1e-18,
            epsrel=1e-11,
            full_output=1,
        )[0]
        for ends in zip(edges[:-1][counted], edges[1:][counted], strict=True)
    )
    return peak + math.log(total)


@mp.workdps(35)
def log_prob(case, u, event):
    """Give the log-probability that each variable is "<", ">" or "=" its value."""
    df, rho = (math.inf, *case[1:])[-2:]
    signs = [-1 if side == ">" else 1 for side in event]
    a, b = (sign * quantile(df, float(v)) for sign, v in zip(signs, u, strict=True))
    rho = mp.mpf(rho) * math.prod(signs)
    if event == "==":
        joint = log_density(df, (a * a - 2 * rho * a * b + b * b) / (1 - rho**2), 2)
        margins = log_density(df, a * a, 1) + log_density(df, b * b, 1)
        return float(joint - mp.log(1 - rho**2) / 2 - margins)
    if "=" not in event:
        return log_lower_orthant(df, float(rho), a, b)
    given, other = (a, b) if event[0] == "=" else (b, a)
    variance = (1 - rho**2) * (1 if df == math.inf else (df + given**2) / (mp.mpf(df) + 1))
    return float(mp.log(cdf(df + 1, (other - rho * given) / mp.sqrt(variance))))
