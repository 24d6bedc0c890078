import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from burstkit import _core
from burstkit.spikem._params import Params, to_kernel
from tests.reference import spikem as reference

LANES = ("population", "strength", "shock", "noise", "amplitude", "phase", "exponent")
USUAL = reference.TABLE_III["C4"] | {"exponent": 1.5, "birth": 5}

smooth_params = st.fixed_dictionaries(
    {
        "population": st.floats(2000, 1e5),
        "strength": st.floats(0.05, 1),
        "birth": st.integers(0, 20),
        "shock": st.floats(0.1, 50),
        "noise": st.floats(0.01, 1),
        "amplitude": st.floats(0.01, 0.99),
        "phase": st.floats(-30, 30),
        "period": st.none() | st.floats(3, 40),
        "exponent": st.floats(1.2, 5),
    }
)


def sensitivities(params, n, method, along_exponent=True):
    return _core.spikem_sensitivities(to_kernel(Params(**params)), n, method, along_exponent)


@pytest.mark.parametrize("method", ["direct", "fast"])
@settings(max_examples=8)
@given(params=smooth_params)
@example(params=USUAL | {"exponent": 0.4, "strength": 0.05})
@example(params=USUAL | {"exponent": 0, "strength": 0.05})
@example(params=USUAL | {"strength": 0})
@example(params=USUAL | {"shock": 0, "noise": 0.1, "amplitude": 0})
@example(params=USUAL | {"noise": 200})  # runs into the cap
def test_match_numerical_derivatives(isa, method, params):
    rows = sensitivities(params, 80, method)
    values = reference.simulate(80, **params)
    np.testing.assert_allclose(rows[:, 0], values, rtol=1e-8, atol=1e-10)
    for lane, name in enumerate(LANES, start=1):
        expected = reference.derivative(80, params, name)
        rounding = 1e-7 * values.max() / max(abs(params[name]), 0.1)
        tolerance = 1e-6 * np.abs(expected).max() + rounding
        np.testing.assert_allclose(rows[:, lane], expected, rtol=0, atol=tolerance, err_msg=name)


@pytest.mark.parametrize("exponent", [0.5, 1.5, 3])
def test_fast_matches_direct_on_a_long_series(isa, exponent):
    params = USUAL | {"exponent": exponent, "population": 1e5, "strength": 0.1 * exponent**2}
    direct, fast = (sensitivities(params, 1500, method) for method in ("direct", "fast"))
    size = np.abs(direct).max(axis=0)
    np.testing.assert_allclose(fast / size, direct / size, rtol=0, atol=1e-7)


@pytest.mark.parametrize("method", ["direct", "fast"])
def test_the_exponent_lane_is_optional(isa, method):
    full, rest = (sensitivities(USUAL, 100, method, along) for along in (True, False))
    np.testing.assert_allclose(rest[:, :7], full[:, :7], rtol=1e-8, atol=1e-9)
    assert full[:, 7].any()
    assert not rest[:, 7].any()
