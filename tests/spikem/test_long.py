import signal

import numpy as np
import pytest

from burstkit.spikem import Params, fit, simulate


def planted(n, birth, wide, noisy):
    population, strength, shock = (2e6, 0.5, 300) if wide else (3000, 0.3, 1500)
    if noisy:
        return Params(population + 2.4 * n, strength, birth, shock, 2, 0.3, 5, 24)
    return Params(population, strength - 0.08, birth, shock)


@pytest.mark.parametrize("wide", [False, True])
@pytest.mark.parametrize(("n", "birth"), [(2000, 40), (8000, 100), (8000, 4000), (50_000, 45_000)])
def test_a_clean_spike_is_recovered(n, birth, wide):
    truth = planted(n, birth, wide, noisy=False)
    found = fit(simulate(truth, n)).params
    assert (found.birth, found.period) == (birth, None)
    assert found.strength == pytest.approx(truth.strength, rel=1e-4)


@pytest.mark.parametrize(
    ("birth", "wide", "loss"),
    [(100, False, "linear"), (4000, True, "linear"), (7000, False, "sqrt"), (4000, False, "log")],
)
def test_a_spike_is_found_in_a_noisy_cycle_with_gaps(birth, wide, loss):
    expected = simulate(planted(8000, birth, wide, noisy=True), 8000)
    x = np.random.default_rng(0).poisson(expected).astype(float)
    x[2000:2010] = np.nan
    found = fit(x, loss=loss)
    assert found.has_spike
    assert (found.params.birth, found.params.period) == (birth, 24)
    if loss == "linear":
        assert found.rmse <= np.sqrt(np.nanmean((x - expected) ** 2))


@pytest.mark.parametrize("excess", [0.999, 1, 1.002, 1.05])
@pytest.mark.parametrize("exponent", [0, 0.01, 0.5, 1, 1.5, 2.5, 6, 20, 70])
def test_fast_matches_direct_near_takeoff(isa, exponent, excess):
    n = 5000
    strength = excess / np.sum(np.arange(1.0, n) ** -exponent)
    params = Params(1e12, strength, 0, 1, exponent=exponent)
    np.testing.assert_allclose(
        simulate(params, n, "fast"), simulate(params, n, "direct"), 1e-8, atol=1e-12
    )


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs interval timers")
def test_a_long_fit_answers_ctrl_c():
    heard = []

    def interrupt(_, frame):
        # A deaf kernel would let all the signals merge into one, after it returned.
        heard.append(frame.f_code.co_name)
        if heard[-1] == "solve_group" and heard.count("solve_group") == 4:
            raise KeyboardInterrupt

    x = np.random.default_rng(0).poisson(simulate(planted(400_000, 9, True, True), 400_000))
    before = signal.signal(signal.SIGALRM, interrupt)
    signal.setitimer(signal.ITIMER_REAL, 0.02, 0.02)
    try:
        with pytest.raises(KeyboardInterrupt):
            fit(x, period=24)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)
