"""Tail functions and Pickands functions estimated from data."""

import pickle

import numpy as np
import pytest
from cases import assert_sample_follows
from scipy import optimize

import scipy_evcop as ev

TAWN = ev.tawn(3, 0.5, 0.9)


@pytest.mark.parametrize("name", ["chi", "chibar"])
@pytest.mark.parametrize(("tail", "u"), [("upper", 0.9), ("lower", 0.15)])
def test_bands_have_the_width_of_the_estimates_own_spread(name, tail, u):
    results = [getattr(ev, name)(TAWN.rvs(1000, seed), u, tail) for seed in range(300)]
    estimate, low, high = np.transpose([(r.estimate, r.low, r.high) for r in results])
    truth = getattr(TAWN, name)(u, tail)
    assert (high - low).mean() / 3.92 == pytest.approx(estimate.std(), rel=0.15)
    assert 0.91 < np.mean((low <= truth) & (truth <= high)) < 0.99


@pytest.mark.parametrize("copula", [TAWN, ev.frank(-8), ev.comonotone()], ids=repr)
@pytest.mark.parametrize("size", [10, 1000])
def test_the_default_grid_stops_where_the_data_does(copula, size):
    for function in (ev.chi, ev.chibar):
        for tail in ("upper", "lower"):
            result = function(copula.rvs(size, 0), tail=tail)
            assert np.isfinite([result.low, result.estimate, result.high]).all()
            assert ((result.low <= result.estimate) & (result.estimate <= result.high)).all()
            assert (np.diff(result.u) > 0).all()
            assert len(repr(result).splitlines()) < 12


def test_a_level_beyond_the_data_is_nan_with_a_warning():
    with pytest.warns(ev.CopulaWarning, match="no values"):
        assert np.isnan(ev.chi(TAWN.rvs(50, 0), 0.999).estimate)


def test_matrices_hold_the_pairs():
    wind = ev.datasets.nyc_wind()
    assert wind.to_numpy().max() < 50
    assert ev.chi_matrix(wind, 0.9).loc["EWR", "LGA"] == pytest.approx(
        ev.chi(wind[["EWR", "LGA"]], 0.9).estimate
    )
    assert ev.chibar_matrix(wind.to_numpy(), 0.1, "lower")[1, 2] == pytest.approx(
        ev.chibar(wind[["JFK", "LGA"]], 0.1, "lower").estimate
    )


def test_the_estimators_match_their_formulas():
    u, t = TAWN.rvs(200, 0), 0.3
    x, y = -np.log(u.T)
    xi = np.minimum(x / t, y / (1 - t))
    regressors = np.column_stack(
        [np.ones(200), -np.log(x) - np.euler_gamma, -np.log(y) - np.euler_gamma]
    )
    expected = {
        "pickands": 1 / (xi.mean() - t * (x.mean() - 1) - (1 - t) * (y.mean() - 1)),
        "cfg": np.exp(np.mean(t * np.log(x) + (1 - t) * np.log(y) - np.log(xi))),
        "ols": np.exp(np.linalg.lstsq(regressors, -np.log(xi) - np.euler_gamma, rcond=None)[0][0]),
    }
    for method, value in expected.items():
        np.testing.assert_allclose(
            ev.estimate_pickands(u, [0, t, 1], method, margins="uniform"), [1, value, 1]
        )


def test_the_cfg_estimate_matches_evd(claims):
    assert ev.estimate_pickands(claims[["loss", "alae"]], 0.5) == pytest.approx(0.81113, abs=5e-6)


@pytest.mark.parametrize(
    "truth",
    [TAWN, ev.gumbel(10), ev.independence(), ev.comonotone(), ev.cuadras_auge(0.5)],
    ids=repr,
)
@pytest.mark.parametrize("smooth", [False, True])
def test_the_empirical_copula_is_a_full_copula_near_the_truth(truth, smooth):
    copula, t = ev.empirical_ev(truth.rvs(5000, 0), smooth=smooth), np.linspace(0, 1, 501)
    curve = copula.pickands(t)
    np.testing.assert_allclose(curve, truth.pickands(t), atol=0.02)
    assert (np.diff(curve, 2) > -1e-12).all()
    assert (curve >= np.maximum(t, 1 - t) - 1e-12).all()
    assert copula.kendall_tau() == pytest.approx(truth.kendall_tau(), abs=0.04)
    assert copula.singular_mass() == pytest.approx(0 if smooth else copula.kendall_tau(), abs=1e-8)
    stored = pickle.loads(pickle.dumps(ev.archimax(ev.frank(-2), copula)))
    np.testing.assert_array_equal(stored.tail.pickands(t), curve)
    for whole in (copula, stored):
        assert_sample_follows(whole, whole.rvs(20_000, 0))
    if smooth:
        assert np.isfinite(copula.logpdf(truth.rvs(1000, 1))).all()
        assert copula.pdf([0.3, 0.6]) * 4e-8 == pytest.approx(
            copula.cdf([0.3001, 0.6001], lower_limit=[0.2999, 0.5999]), rel=1e-3, abs=1e-14
        )


def test_the_projection_is_the_least_squares_one():
    data, t = TAWN.rvs(25, 3), np.linspace(0.05, 0.95, 12)
    raw, ends = ev.estimate_pickands(data, t, "ols"), np.concatenate([[0], t, [1]])

    def convexity(values):
        return np.diff(np.diff(np.concatenate([[1], values, [1]])) / np.diff(ends))

    best = optimize.minimize(
        lambda values: np.sum((values - raw) ** 2), np.ones(12), method="SLSQP", tol=1e-14,
        bounds=[(max(s, 1 - s), 1) for s in t], constraints={"type": "ineq", "fun": convexity},
    )  # fmt: skip
    np.testing.assert_allclose(
        ev.empirical_ev(data, grid=12, eps=0.05).pickands(t), best.x, atol=1e-6
    )
    assert np.abs(best.x - raw).max() > 1e-3
