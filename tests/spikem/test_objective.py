"""The normal equations that each step of a fit solves, exact and sketched."""

import math

import numpy as np
import pytest

import burstkit as bk
from burstkit import _core
from tests.reference.spikem import between_ticks

TRUTH = bk.spikem.Params(3079, 0.92, 35, 23.24, 1.48, 0.38, 6, 24)
HELD = _core.SpikemParams(period=24)
OFFSET = 0.01
SCALES = {"linear": lambda y: y, "sqrt": np.sqrt, "log": np.log}


def counts_of(n):
    counts = np.random.default_rng(n).poisson(bk.spikem.simulate(TRUTH, n)).astype(float)
    counts[[3, 50]] = np.nan
    return counts


def fields_at(x, peak, birth, exponent):
    """The paper's parameters at a point of the fit's own coordinates."""
    shock = peak * 1e-3 * math.expm1(x[2]) / x[1]
    return _core.SpikemParams(
        peak / x[0], x[1], birth, shock, peak * x[3], x[4], x[5] * 12 / math.pi, 24, exponent
    )


def equations_at(counts, loss, fields, how):
    found = _core.spikem_equations(counts, HELD, loss, OFFSET, fields, how)
    return found.cost, found.gradient, found.curvature


def slopes(function, x):
    steps = np.diag(1e-6 * x)
    return np.array([(function(x + s) - function(x - s)) / (2 * s.sum()) for s in steps]).T


POINT = np.array([0.02, 0.8, 5.0, 0.02, 0.3, 1.0, 1.5])


@pytest.mark.parametrize("loss", SCALES)
@pytest.mark.parametrize("n", [100, 700])
def test_exact_equations_match_numerical_derivatives(isa, loss, n):
    counts = counts_of(n)
    peak = np.nanmax(counts)

    def residuals(x):
        fitted = _core.spikem_simulate(fields_at(x, peak, 33, x[6]), n, "direct")
        return np.nan_to_num(
            SCALES[loss](fitted / peak + OFFSET) - SCALES[loss](counts / peak + OFFSET)
        )

    fields = fields_at(POINT, peak, 33, 1.5)
    cost, gradient, curvature = equations_at(counts, loss, fields, "exact")
    r, jacobian = residuals(POINT), slopes(residuals, POINT)
    assert cost == pytest.approx(r @ r / 2)
    np.testing.assert_allclose(gradient, jacobian.T @ r, rtol=1e-4)
    np.testing.assert_allclose(curvature, jacobian.T @ jacobian, rtol=1e-4)


@pytest.mark.parametrize("n", [100, 700, 5000])
@pytest.mark.parametrize("exponent", [0.7, 1.5, 3])
def test_sketch_is_close_to_the_exact_model(isa, n, exponent):
    counts = counts_of(n)
    point = POINT * [1, 0.5, 1, 0.01, 1, 1, 1]
    fields = fields_at(point, np.nanmax(counts), 33, exponent)
    exact, sketch = (equations_at(counts, "linear", fields, s) for s in ("exact", "sketch"))
    assert sketch[0] == pytest.approx(exact[0], rel=0.02)
    np.testing.assert_allclose(np.diag(sketch[2])[:6], np.diag(exact[2])[:6], rtol=0.05)


def test_sketch_gradient_along_a_birth_between_ticks(isa):
    counts = counts_of(5000)  # long enough for the sketch to use doubles

    def equations(birth):
        fields = fields_at(POINT * [1, 1, 1, 0.1, 1, 1, 1], np.nanmax(counts), birth, 1.5)
        return equations_at(counts, "linear", fields, "sketch")

    numerical = (equations(33.4001)[0] - equations(33.3999)[0]) / 0.0002
    assert equations(33.4)[1][6] == pytest.approx(numerical, rel=1e-5)


@pytest.mark.parametrize("loss", SCALES)
@pytest.mark.parametrize("birth", [0, 33, 33.4])
@pytest.mark.parametrize("noise", [0.02, 1.0], ids=["lasting", "exhausted"])
@pytest.mark.parametrize("shock", [math.nan, 20.0], ids=["free shock", "held shock"])
def test_a_lane_of_a_heat_has_the_equations_of_its_model(isa, loss, birth, noise, shock):
    counts = counts_of(100)
    peak = np.nanmax(counts)
    point = np.array([*POINT[:3], noise, *POINT[4:6], birth])

    def residuals(x):
        kick = 1e-3 * math.expm1(x[2]) if math.isnan(shock) else x[1] * shock / peak
        fitted = between_ticks(len(counts), x[0], x[1], kick, *x[3:])
        return np.nan_to_num(SCALES[loss](fitted + OFFSET) - SCALES[loss](counts / peak + OFFSET))

    held = _core.SpikemParams(period=24, shock=shock)
    fields = fields_at(point, peak, birth, 1.5)
    lane = _core.spikem_equations(counts, held, loss, OFFSET, fields, "sketch")
    r = residuals(point)
    jacobian = np.array([(residuals(point + step) - r) / 1e-8 for step in 1e-8 * np.eye(7)]).T
    sizes = np.linalg.norm(jacobian, axis=0) + 1e-9
    assert lane.cost == pytest.approx(r @ r / 2, rel=0.01)
    assert (abs(lane.gradient - jacobian.T @ r) < 0.01 * sizes * np.linalg.norm(r)).all()
    assert (abs(lane.curvature - jacobian.T @ jacobian) < 0.02 * np.outer(sizes, sizes)).all()
