import json
import pickle
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

import burstkit as bk
from burstkit import _core
from burstkit._saving.state import State
from burstkit.spikem import Alert, Monitor, Params, simulate
from tests.reference.background import Dense

METHODS = ["background", "published"]


def stream(births, n=1500, rate=5.0, seed=0):
    shape = simulate(Params(2000, 0.9, 0, 10), n)
    rates = np.full(n, float(rate))
    for birth in births:
        rates[birth:] += shape[: n - birth] * max(60, 8 * rate) / shape.max()
    peaks = [birth + int(shape.argmax()) for birth in births]
    return np.random.default_rng(seed).poisson(rates).astype(float), peaks


def watch(values, window=48, period=None, method="background"):
    monitor = Monitor(window, period, method=method)
    return monitor.update(values) + monitor.flush()


def alerted(values, window=48, period=None, method="background"):
    monitor = Monitor(window, period, method=method)
    monitor.update(values)
    monitor.flush()
    return monitor.alerts()


def peaks_of(values):
    return [spike.peak for spike in watch(values)]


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


def test_spikes_are_found_on_growth():
    rates = np.linspace(50, 8000, 1200)
    for start in (150, 500, 850, 1100):
        rates[start : start + 3] *= [4, 3, 1.5]
    assert peaks_of(np.random.default_rng(2).poisson(rates)) == [150, 500, 850, 1100]


def test_a_spike_that_leaves_a_new_level_ends_there():
    rates = np.r_[np.zeros(100), 500 + 4e4 * np.exp(-np.arange(500) / 10)]
    rates[400:403] += [1500, 900, 300]
    monitor = Monitor(48)
    values = np.random.default_rng(2).poisson(rates)
    (first,) = monitor.update(values[:260])
    assert (first.peak, monitor.current) == (100, None)
    assert [spike.peak for spike in monitor.update(values[260:])] == [400]


@pytest.mark.parametrize("height", [12, 1e6])
def test_a_lone_value_among_zeros(height):
    assert peaks_of(np.r_[np.zeros(2345), height, np.zeros(9)]) == [2345]


def test_a_gradual_spike_towers_over_an_unknown_cycle():
    rates = 100 + 80 * np.sin(2 * np.pi * np.arange(1500) / 24)
    rates[1200:1260] += 1500 * np.hanning(60)
    (spike,) = watch(np.random.default_rng(0).poisson(rates))
    assert spike.start < 1230 < spike.end


def test_mornings_that_were_once_taken_for_spikes_become_ordinary():
    rates = np.where(np.arange(1500) % 24 < 16, 20, 200)
    assert max(peaks_of(np.random.default_rng(0).poisson(rates)), default=0) < 100


def test_the_end_of_a_short_outage_raises_nothing():
    values, _ = stream([], rate=1000)
    values[700:706] = 0
    assert alerted(values) == []


@pytest.mark.parametrize("memory", [0, 0.8])
def test_skewed_and_correlated_noise_does_not_trigger_it(memory):
    steps = np.random.default_rng(3).normal(0, 0.4 * np.sqrt(1 - memory**2), 5000)
    assert alerted(np.round(100 * np.exp(lfilter([1], [1, -memory], steps)))) == []


def test_an_alert_comes_with_the_tick_and_one_more_when_severity_passes_1():
    values, _ = stream([], 1003, rate=20)
    values[600] = 400
    monitor = Monitor(48)
    monitor.update(values)
    assert [alert.start for alert in monitor.alerts()] == [600]
    raised = []
    for value in [200, 300, 500, 900]:
        monitor.update(value)
        raised.append(monitor.alerts())
    assert raised == [[Alert(1003, 1003, 0.5)], [], [Alert(1003, 1005, 1.25)], []]


@pytest.mark.parametrize("method", METHODS)
def test_severity_is_the_height_so_far_over_the_largest_before(method):
    values, _ = stream([300, 900, 2200, 2600], 3000, rate=50)
    values[900:1000] *= 2
    alerts = alerted(values, method=method)
    assert len({alert.start for alert in alerts}) >= 4
    for alert in alerts:
        before = values[max(alert.start - 1000, 0) : alert.start].max()
        assert alert.severity == pytest.approx(values[alert.start : alert.tick + 1].max() / before)


def test_alerts_that_nobody_asks_for_are_bounded(monkeypatch):
    values, _ = stream([300, 700, 1100])
    every = alerted(values)
    monkeypatch.setattr("burstkit.spikem._stream._MOST_ALERTS", 2)
    assert len(every) > 2
    assert alerted(values) == every[-2:]


@pytest.mark.parametrize("rate", [0.05, 5, 10_000])
def test_the_published_method_cuts_at_windows_and_spares_noise(rate):
    values, peaks = stream([20, 527, 1000], rate=rate)
    found = watch(values, method="published")
    assert all(any(s.start < peak < s.end for s in found) for peak in peaks)
    # On a high floor, which drains SpikeM's population, it may cut a spike in two.
    assert len(found) in ([3] if rate < 100 else range(3, 7))
    assert all(spike.start == 0 or spike.start % 48 == 47 for spike in found)
    assert watch(stream([], rate=rate)[0], method="published") == []


def test_the_published_method_keeps_a_spike_that_a_larger_one_follows():
    values = stream([500], rate=100)[0] + 5 * (stream([580], rate=100)[0] - 50).clip(0)
    births = [spike.start + spike.params.birth for spike in watch(values, method="published")]
    assert births == pytest.approx([500, 580], abs=6)


def eventful(seed, n=700):
    """Spikes, steps both ways, outages and gaps, close upon each other."""
    rng = np.random.default_rng(seed)
    rates = np.full(n, 10 ** rng.uniform(-1, 3))
    for start in rng.integers(n, size=n // 70):
        age = np.arange(n - start)
        rates[start:] *= rng.choice([1, 1, 1, 0.2, 5]) + 30 * np.exp(-age / rng.uniform(0.5, 20))
        rates = rates.clip(max=1e9)
    values = rng.poisson(rates).astype(float)
    for filler in (0, np.nan):
        values[rng.integers(n) :][: rng.integers(30)] = filler
    return values


@pytest.mark.kernel
@pytest.mark.parametrize("seed", range(6))
def test_a_monitor_may_be_saved_at_any_tick(seed):
    values, settings = eventful(seed), (4 + 9 * seed, [None, 7.5][seed % 2])
    monitor, found, alerts = Monitor(*settings), [], []
    for value in values:
        found += monitor.update(value)
        alerts += monitor.alerts()
        monitor = Monitor._from_state(State(monitor._state()))
    assert found + monitor.flush() == watch(values, *settings) != []
    assert alerts + monitor.alerts() == alerted(values, *settings)
    assert all(one.end <= other.start for one, other in pairwise(found))
    assert all(any(s.start <= a.start < s.end for a in alerts) for s in found)


@pytest.mark.kernel
@pytest.mark.parametrize("noise", [(0.01, 0, 0, 0.001), (0.02, 0.05, 0.8, 0.003)])
def test_the_filter_predicts_as_the_dense_model_does(noise):
    z = np.random.default_rng(0).normal(3, 0.3, 40)
    z[[7, 8, 20]] = np.nan
    means, variances = _core.background_predict(z, np.array(noise, float))
    for t in np.flatnonzero(~np.isnan(z))[1:]:
        dense = Dense(z[: t + 1], noise, np.zeros(t + 1), np.ones(t + 1))
        assert variances[t] == pytest.approx(1 / dense.inverse[t, t])
        assert z[t] - means[t] == pytest.approx(dense.scores[t] * variances[t], abs=1e-7)


def test_a_monitor_saved_by_the_release_continues():
    monitor = bk.load(Path(__file__).parents[1] / "saved" / "spikem.Monitor-1.json")
    more = [9, 4] + [1, 2] * 10
    assert monitor.current.peak == 40
    found = monitor.update(more)
    assert spans(found) == spans(watch([1, 2] * 20 + [90, 50, 20] + more, 8)) == [(39, 44)]
    assert [alert.start for alert in monitor.alerts()] == [40]


def released(values, ticks, **fields):
    """The state that the release would keep after `ticks` values, with a window of 48."""
    kept = values[max(ticks - 1100, 0) : ticks]
    state = {"window": 48, "period": None, "ticks": ticks, "values": kept, "clock": None}
    return State(state | {"spans": [[1000, 1060]], "settled": 1060, "rising": None} | fields)


@pytest.mark.parametrize(
    ("ticks", "rising"), [(1110, None), (1320, None), (1344, [1300, 1303]), (1391, [1300, 1303])]
)
def test_migration_neither_repeats_nor_loses_a_spike(ticks, rising):
    values, peaks = stream([1000, 1300])
    monitor = Monitor._from_state(released(values, ticks, rising=rising))
    monitor = pickle.loads(pickle.dumps(monitor))
    assert monitor.ticks == ticks
    (spike,) = monitor.update(values[ticks:])
    assert 1290 < spike.start < peaks[1] < spike.end


@pytest.mark.parametrize("damage", [{"settled": 10**6}, {"rising": [5, 1200]}])
def test_the_fields_of_the_release_are_checked(damage):
    with pytest.raises(ValueError, match=next(iter(damage))):
        Monitor._from_state(released(np.ones(1200), 1200, **damage))


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.lists(st.integers(0, 1500), max_size=5), st.sampled_from([None, 24.5]))
def test_pieces_saving_and_pickling_change_nothing(tmp_path_factory, method, cuts, period):
    values, _ = stream([10, 400, 1100, 1480])
    values[415:418] = np.nan
    monitor, found = Monitor(48, period, method=method), []
    path = tmp_path_factory.mktemp("monitor") / "state.json"
    for piece in np.split(values, sorted([*cuts, 440])):
        found += monitor.update(piece)
        _ = monitor.current
        bk.save(monitor, path)
        monitor = pickle.loads(pickle.dumps(bk.load(path)))
    assert found + monitor.flush() == watch(values, 48, period, method) != []
    assert monitor.alerts() == alerted(values, 48, period, method) != []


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


@pytest.mark.parametrize("period", [1000, 150])
def test_memory_is_bounded_however_frequent_the_spikes(period):
    monitor, sizes = Monitor(48), []
    for piece in np.split(10 + 500 * 0.9 ** (np.arange(30_000) % period), 100):
        monitor.update(piece)
        sizes.append(len(monitor._state()["values"]))
    assert max(sizes) < 7000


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
        {"method": "other"},
        {"fresh": 10**6},
        {"learnt": -1},
        {"told": 3},
        {"alerts": [[5, 100, 1.0]]},
        {"clock": {"last": 0.0, "step": 0.0, "is_dated": True}},
    ],
)
def test_every_saved_field_is_checked(damage):
    monitor = Monitor(48)
    monitor.update(np.ones(100))
    with pytest.raises(ValueError, match=next(iter(damage))):
        Monitor._from_state(State(monitor._state() | damage))
