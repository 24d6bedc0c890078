import json
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import burstkit as bk
from burstkit._saving.state import State
from burstkit.spikem import Monitor, Params, simulate


def stream(births, n=1500, rate=5.0, seed=0):
    shape = simulate(Params(2000, 0.9, 0, 10), n)
    rates = np.full(n, float(rate))
    for birth in births:
        rates[birth:] += shape[: n - birth] * max(60, 8 * rate) / shape.max()
    peaks = [birth + int(shape.argmax()) for birth in births]
    return np.random.default_rng(seed).poisson(rates).astype(float), peaks


def watch(values, window=48, period=None):
    monitor = Monitor(window, period)
    return monitor.update(values) + monitor.flush()


def spans(spikes):
    return [(spike.start, spike.end) for spike in spikes]


@pytest.mark.parametrize("rate", [0.05, 5, 10_000])
@pytest.mark.parametrize("birth", [0, 20, 40, 47, 480, 500, 527])
def test_finds_a_spike_wherever_it_is_born(birth, rate):
    values, (peak,) = stream([birth], rate=rate)
    (spike,) = watch(values)
    assert birth - 8 <= spike.start < peak < spike.end < birth + 150
    assert spike.height == values[spike.peak] == values.max()


def test_params_count_from_the_start():
    values, _ = stream([700], rate=100)
    (spike,) = watch(values)
    assert abs(spike.start + spike.params.birth - 700) <= 4
    errors = simulate(spike.params, spike.end - spike.start) - values[spike.start : spike.end]
    assert np.abs(errors[1:]).mean() < 0.05 * spike.height


def test_splits_a_spike_born_on_the_tail_of_another():
    values, peaks = stream([500, 535])
    found = watch(values)
    assert [spike.start <= p < spike.end for spike, p in zip(found, peaks, strict=True)] == [1, 1]


@pytest.mark.parametrize("rate", [0.05, 3, 10_000])
@pytest.mark.parametrize(("window", "period"), [(12, None), (48, None), (48, 288), (200, None)])
def test_backgrounds_do_not_trigger_it(rate, window, period):
    rng, ticks = np.random.default_rng(1), np.arange(3000)
    for shape in (
        np.ones(3000),
        1 + ticks / 500,
        1 - 0.8 * np.cos(2 * np.pi * ticks / 288),
        1 - 0.8 * np.cos(2 * np.pi * ticks / 24),
    ):
        values = rng.poisson(rate * shape).astype(float)
        values[1200:1500] = values[rng.random(3000) < 0.05] = np.nan
        assert watch(values, window, period) == []


def test_a_known_period_reveals_a_spike_in_the_trough():
    rates = 200 - 180 * np.cos(2 * np.pi * np.arange(1500) / 96)
    rates[955:965] += 150 * np.hanning(10)
    values = np.random.default_rng(0).poisson(rates)
    assert watch(values) == []
    assert [spike.start < 960 < spike.end for spike in watch(values, period=96)] == [True]


def test_a_level_shift_becomes_the_background():
    values, (peak,) = stream([900], rate=100)
    values[:500] = stream([], 500)[0]
    assert [spike.start < peak < spike.end for spike in watch(values)] == [True]


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.lists(st.integers(0, 1500), max_size=5), st.sampled_from([None, 24.5]))
def test_pieces_saving_and_pickling_change_nothing(tmp_path_factory, cuts, period):
    values, _ = stream([10, 400, 1100, 1480])
    values[415:418] = np.nan
    monitor, found = Monitor(48, period), []
    path = tmp_path_factory.mktemp("monitor") / "state.json"
    for piece in np.split(values, sorted([*cuts, 440])):
        found += monitor.update(piece)
        _ = monitor.current
        bk.save(monitor, path)
        monitor = pickle.loads(pickle.dumps(bk.load(path)))
    assert found + monitor.flush() == watch(values, period=period) != []


def test_single_numbers_and_the_spike_in_progress():
    values, (peak,) = stream([500])
    monitor = Monitor(48)
    assert monitor.update(values[:490]) == []
    assert monitor.current is None
    assert not any(monitor.update(value) for value in values[490:peak].tolist())
    assert monitor.current.start < monitor.current.end == peak
    assert monitor.update(values[peak:]) == watch(values)
    assert monitor.current is None
    assert monitor.flush() == []
    assert json.dumps(watch(values)[0].to_dict())


@pytest.mark.parametrize("scale", [1e-200, 1e-3, 7, 1e200])
def test_scale_changes_only_the_units(scale):
    values, _ = stream([10, 700], rate=0.5)
    plain, scaled = watch(values), watch(values * scale)
    assert spans(scaled) == spans(plain) != []
    assert scaled[1].params.population / scale == pytest.approx(plain[1].params.population, 1e-3)


def test_memory_is_bounded_in_a_spike_that_never_ends():
    monitor, sizes = Monitor(48), []
    for piece in np.split(1.02 ** np.arange(12_000), 40):
        monitor.update(piece)
        sizes.append(len(pickle.dumps(monitor)))
    assert max(sizes) < 16_000


@pytest.mark.parametrize("bad", [[1] * 99 + [-1], [np.inf], "12", [[1, 2]], None, 1j])
def test_a_refused_update_changes_nothing(bad):
    monitor = Monitor(48)
    monitor.update(stream([50], 70)[0])
    before = pickle.dumps(monitor)
    with pytest.raises(bk.InputError):
        monitor.update(bad)
    assert pickle.dumps(monitor) == before


@pytest.mark.parametrize("arguments", [(0,), (2.5,), ("48",), (48, 1), (48, np.nan)])
def test_refuses_bad_settings(arguments):
    with pytest.raises(bk.InputError):
        Monitor(*arguments)


@pytest.mark.parametrize(
    "damage",
    [
        {"window": 1},
        {"period": 0.5},
        {"ticks": 3},
        {"values": np.array([-1.0])},
        {"spans": [[9, 5]]},
        {"settled": 10**6},
        {"rising": [5, 100]},
        {"clock": {"last": 0.0, "step": 0.0, "is_dated": True}},
    ],
)
def test_every_saved_field_is_checked(damage):
    monitor = Monitor(48)
    monitor.update(np.ones(100))
    with pytest.raises(ValueError, match=next(iter(damage))):
        Monitor._from_state(State(monitor._state() | damage))
