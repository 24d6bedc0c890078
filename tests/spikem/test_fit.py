import math

import numpy as np
import pandas as pd
import pytest

from burstkit import InputError
from burstkit.spikem import Params, fit, fit_many, simulate
from tests.reference import spikem as reference

PLANTED = reference.TABLE_III["C4"]
CLEAN = reference.simulate(120, **PLANTED)
CLEAN.flags.writeable = False
LOSSES = ["linear", "sqrt", "log"]


def noisy(counts, seed, share=0.05):
    return counts * np.random.default_rng(seed).lognormal(0, share, len(counts))


def assert_recovered(result, planted, rel=1e-3):
    found = result.params.to_dict()
    assert found["birth"] == planted["birth"]
    assert {name: found[name] for name in planted} == pytest.approx(planted, rel=rel, abs=0)
    assert result.converged


@pytest.mark.parametrize("name", reference.TABLE_III)
def test_recovers_table_iii(isa, name):
    planted = reference.TABLE_III[name]
    result = fit(reference.simulate(120, **planted), 24)
    assert_recovered(result, planted)
    assert result.has_spike


@pytest.mark.parametrize("loss", LOSSES)
def test_each_loss_recovers_clean_parameters(isa, loss):
    assert_recovered(fit(CLEAN, 24, loss=loss), PLANTED)


@pytest.mark.parametrize("name", reference.TABLE_III)
def test_noisy_fits_are_at_least_as_good_as_the_truth(name):
    planted = reference.TABLE_III[name]
    found = []
    for seed in range(9):
        counts = noisy(reference.simulate(120, **planted), seed)
        result = fit(counts, 24)
        assert result.rmse == pytest.approx(reference.rmse(counts, result.params.to_dict()))
        assert result.rmse <= reference.rmse(counts, planted)
        params = fit(counts, 24, loss="log").params  # the loss that suits this noise
        found.append((params.population, params.strength))
    truth = (planted["population"], planted["strength"])
    np.testing.assert_allclose(np.median(found, axis=0), truth, rtol=0.05)


def test_each_loss_wins_on_its_own_scale():
    counts = noisy(CLEAN, 0, 0.2)
    curves = [fit(counts, 24, loss=loss).fitted for loss in LOSSES]
    for own, scale in enumerate([np.asarray, np.sqrt, np.log]):
        errors = [np.sum((scale(counts[1:]) - scale(curve[1:])) ** 2) for curve in curves]
        assert np.argmin(errors) == own


@pytest.mark.parametrize(("exponent", "strength"), [(0.6, 0.3), (1.2, 0.7), (2.5, 1.2)])
def test_recovers_the_exponent(isa, exponent, strength):
    planted = PLANTED | {"exponent": exponent, "strength": strength}
    assert_recovered(fit(reference.simulate(120, **planted), 24, fit_exponent=True), planted)


@pytest.mark.parametrize(("exponent", "strength"), [(0, 0.15), (math.inf, 1.4)])
def test_fits_si_and_sir(exponent, strength):
    planted = {"population": 5000, "strength": strength, "birth": 10, "shock": 20}
    counts = reference.simulate(70, **planted, exponent=exponent)
    assert_recovered(fit(counts, None, fixed={"exponent": exponent}), planted)


@pytest.mark.parametrize("name", PLANTED)
def test_holding_a_true_value_recovers_the_rest(name):
    period = "auto" if name == "period" else 24
    assert_recovered(fit(CLEAN, period, fixed={name: PLANTED[name]}), PLANTED)


@pytest.mark.parametrize("name", [name for name in PLANTED if name != "period"])
def test_a_wrong_held_value_stays_and_the_rest_adapt(name):
    wrong = {name: 33 if name == "birth" else 1.2 * PLANTED[name]}
    result = fit(CLEAN, 24, fixed=wrong)
    assert getattr(result.params, name) == wrong[name]
    assert name in result.fixed
    assert 1e-3 < result.rmse < reference.rmse(CLEAN, PLANTED | wrong)


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("gap", [slice(0, 20), slice(40, 47), slice(90, None), slice(0, None, 3)])
def test_missing_ticks_carry_no_weight(gap, loss):
    counts = CLEAN.copy()
    counts[gap] = np.nan
    result = fit(counts, 24, loss=loss)
    assert_recovered(result, PLANTED)
    np.testing.assert_allclose(result.fitted, CLEAN, rtol=1e-3)


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("scale", [1e-200, 1e-9, 1e-3, 1e6, 1e12, 1e200])
def test_scale_changes_only_the_units(scale, loss):
    counts = noisy(CLEAN, 1)
    expected = fit(counts, loss=loss).params.to_dict()
    expected |= {name: expected[name] * scale for name in ("population", "shock", "noise")}
    assert_recovered(fit(counts * scale, loss=loss), expected)


@pytest.mark.parametrize("n", [8, 9, 16, 33, 65, 257, 1000, 4000])
def test_any_length(n):
    planted = {"population": 5000, "strength": 0.8, "birth": n // 3, "shock": 400, "noise": 0.1}
    result = fit(reference.simulate(n, **planted))
    assert_recovered(result, planted)
    assert result.params.period is None
    assert result.has_spike


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("level", [0, 1e-9, 7, 1e12])
def test_a_flat_series_has_no_spike(level, loss):
    result = fit([level] * 50, loss=loss)
    assert not result.has_spike
    np.testing.assert_allclose(result.fitted[1:], level)


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("rate", [0.1, 0.5, 5, 1000])
def test_noise_is_rarely_a_spike(rate, loss):
    rng = np.random.default_rng(0)
    alarms = [fit(rng.poisson(rate, n), loss=loss).has_spike for n in [30, 100, 200] * 7]
    assert sum(alarms) <= 1


@pytest.mark.parametrize("burst", [[100], [100, 50], [9, 5, 3, 1, 1, 0, 1]])
def test_a_brief_burst_among_zeros_is_a_spike(burst):
    assert fit([0] * 30 + burst + [0] * 30).has_spike


def test_a_steady_cycle_is_no_spike():
    rate = 100 + 30 * np.sin(2 * np.pi * np.arange(150) / 24)
    assert not fit(np.random.default_rng(0).poisson(rate)).has_spike


@pytest.mark.parametrize("loss", LOSSES)
def test_a_spike_in_noise_is_found(loss):
    rng = np.random.default_rng(0)
    for planted in reference.TABLE_III.values():
        assert fit(rng.poisson(reference.simulate(120, **planted) / 5 + 3), loss=loss).has_spike


@pytest.mark.parametrize(
    ("counts", "cause"),
    [
        ([], "empty"),
        ([math.nan] * 20, "missing"),
        ([1, 5, 2], "too short"),
        ([1, 5, 2] + [None] * 20, "too short"),
        ([1] * 9 + [-1], "position 9 holds -1"),
        ([1] * 9 + [math.inf], "position 9 holds inf"),
        (list("abcdefghij"), "not text"),
        (np.ones((10, 10)), "one column"),
        (None, "sequence"),
    ],
)
def test_bad_series_are_refused(counts, cause):
    with pytest.raises(InputError, match=cause):
        fit(counts)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"period": "daily"}, "period"),
        ({"period": 0}, "period"),
        ({"period": 24, "fixed": {"period": 12}}, "disagree"),
        ({"period": None, "fixed": {"amplitude": 0.5}}, "needs a cycle"),
        ({"loss": "huber"}, "loss"),
        ({"fixed": ["noise"]}, "must map"),
        ({"fixed": {"beta": 1}}, "'strength'"),
        ({"fixed": {"noise": -1}}, "noise"),
        ({"fixed": {"birth": 119}}, "birth"),
        ({"fixed": {"population": 1e300}}, "proportion"),
        ({"fit_exponent": 2}, "True or False"),
        ({"fit_exponent": True, "fixed": {"exponent": 2}}, "both"),
    ],
)
def test_bad_options_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        fit(CLEAN, **options)


def test_the_result_keeps_its_own_copy_of_the_data():
    counts = CLEAN.copy()
    result = fit(counts, 24)
    counts[:] = 0
    np.testing.assert_array_equal(result.observed, CLEAN)


@pytest.mark.parametrize("n_jobs", [1, 2, 5, None])
def test_fit_many_equals_serial_fits(n_jobs):
    rows = [noisy(CLEAN[: 120 - 5 * seed], seed) for seed in range(8)]
    fits = fit_many(rows, loss="sqrt", n_jobs=n_jobs)
    assert [one.params for one in fits] == [fit(row, loss="sqrt").params for row in rows]


def test_fit_many_names_or_keeps_a_bad_column():
    frame = pd.DataFrame({"good": CLEAN, "broken": -CLEAN})
    with pytest.raises(InputError, match="broken"):
        fit_many(frame, 24)
    good, broken = fit_many(frame, 24, on_error="keep")
    assert_recovered(good, PLANTED)
    assert isinstance(broken, InputError)


def test_a_shock_in_the_trough_of_a_deep_cycle_is_found(isa):
    truth = Params(1e6, 0.01, 33, 3e5, 1, 0.99, 20, 24)
    assert fit(simulate(truth, 128), 24).params.amplitude == pytest.approx(0.99, rel=1e-3)


def test_a_background_that_uses_up_the_population_does_not_trap_the_fit():
    mean = simulate(Params(40_960, 0.95, 409, 4.73, 0.36, 0.18, 12, 24), 2048)
    for counts in np.random.default_rng(6).poisson(mean, (20, 2048)):
        assert fit(counts, 24).rmse <= np.sqrt(np.mean((counts - mean) ** 2))


def test_the_birth_is_exact_where_the_sketch_errs_more_than_the_data():
    params = Params(9326, 1.1, 32, 5.3, 0.14)
    found = fit(simulate(params, 100), None).params
    assert (found.birth, found.shock) == (32, pytest.approx(5.3))


@pytest.mark.parametrize("n_jobs", [1, 2])
@pytest.mark.parametrize("options", [{}, {"period": 8, "loss": "sqrt", "fixed": {"noise": 1}}])
def test_series_fitted_in_groups_equal_those_fitted_alone(n_jobs, options):
    rng = np.random.default_rng(0)
    rows = [rng.poisson(simulate(Params(2000, 0.9, 5, 20, 2), 30 + i)) for i in range(70)]
    rows[2], rows[3], rows[40] = np.full(20, 3), rows[3][12:], [-1] * 20  # flat, a launch and bad
    given = [iter(row) if i == 41 else row for i, row in enumerate(rows)]
    many = fit_many(given, **options, n_jobs=n_jobs, on_error="keep")
    assert list(many.errors) == [40]
    for position in set(range(70)) - {40}:
        assert many[position].to_dict() == fit(rows[position], **options).to_dict()
