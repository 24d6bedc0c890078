import dataclasses
import json
import math
import pickle

import numpy as np
import pandas as pd
import pytest

import burstkit as bk
from burstkit.changepoints import detect, detect_many

METHODS = ["exact", "local", "greedy", "exhaustive"]


def stream(rates, sizes, seed=0):
    gaps = np.random.default_rng(seed).exponential(1 / np.repeat(rates, sizes))
    return np.append(0, gaps.cumsum())


def even(rates, sizes):
    return np.append(0, np.cumsum(1 / np.repeat(rates, sizes)))


def ratio_of(delays, indices):
    """Equation 5, from the delay of each event after the first."""
    parts = np.split(delays, indices)
    return len(delays) * math.log(delays.mean()) - sum(len(p) * math.log(p.mean()) for p in parts)


BURST = stream([1, 8, 1], [100, 60, 100])


@pytest.mark.parametrize("method", METHODS)
def test_a_step_function_is_recovered(method):
    times = even([1, 8, 2], [40, 64, 30])
    found = detect(times[::-1], method=method)
    assert found.indices.tolist() == [40, 104]
    assert found.times.tolist() == [40, 48]
    assert found.counts.tolist() == [40, 64, 30]
    assert found.rates == pytest.approx([1, 8, 2])
    whole = ratio_of(np.diff(times), [40, 104])
    assert found.log_likelihood_ratio == pytest.approx(whole)
    assert found.gains == pytest.approx([whole - ratio_of(np.diff(times), [i]) for i in (104, 40)])


def test_the_coal_disasters_change_once_in_1890(data_dir):
    found = detect(bk.read_events(data_dir / "events/coal-uk/coal.csv"))
    assert found.times == pytest.approx([1890.19], abs=0.005)
    assert found.rates[0] > 3 * found.rates[1]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("times", [[5], [1, 2], [3, 3, 3], [1, 1, 2], [0] * 8 + [1], [0] + [1] * 8])
def test_too_little_data_has_no_change(times, method):
    found = detect(times, method=method)
    assert len(found.indices) == len(found.times) == len(found.to_frame()) == 0
    assert len(found.bursts()) == 0
    assert found.log_likelihood_ratio == 0
    assert np.isnan(found.rates).tolist() == [len(set(times)) == 1]
    assert found.summary().startswith("No change")
    json.dumps(found.to_dict(), allow_nan=False)


def test_two_zero_gaps_are_no_change():
    gaps = np.ones(200)
    gaps[[70, 71]] = 0
    assert len(detect(gaps.cumsum()).indices) == 0


def test_a_change_follows_the_last_of_equal_times():
    times = np.repeat(np.arange(21), [7] + [2] * 10 + [20] * 10)
    found = detect(times)
    assert (found.indices.tolist(), found.times.tolist()) == ([26], [10])
    assert found.rates.tolist() == [2, 20]


def test_a_partial_last_tick_is_no_change_but_a_crowded_one_is():
    steady = np.repeat(np.arange(20), 100)
    assert len(detect(steady[:-95]).indices) == 0
    assert detect(steady[:-95], criterion=12).times.tolist() == [18]
    assert detect(np.append(steady, [19] * 300)).times.tolist() == [18]
    assert detect(np.append(steady, 40)[::-1], 1).times.tolist() == [19]


@pytest.mark.parametrize("size", [50, 500])
@pytest.mark.parametrize(
    ("rounding", "per_tick"), [(np.asarray, 1), (np.floor, 1.6), (np.round, 10), (np.floor, 100)]
)
def test_false_alarms_are_rare(size, rounding, per_tick):
    streams = (rounding(stream([per_tick], [size], seed)) for seed in range(300))
    assert np.mean([len(detect(times).indices) > 0 for times in streams]) < 0.05


@pytest.mark.parametrize("factor", [2, 10, 0.5, 0.1])
def test_intervals_cover_the_moment_of_the_change(factor):
    rng, covered, widths = np.random.default_rng(0), [], []
    for _ in range(200):
        before = rng.uniform(-300, 0, rng.poisson(300))
        after = rng.uniform(0, 300 / factor, rng.poisson(300))
        (row,) = detect(np.append(before, after), 1).to_dict()["changes"]
        covered.append(row["lower"] <= 0 <= row["upper"])
        widths.append((row["upper"] - row["lower"]) * min(factor, 1))
    assert np.mean(covered) > 0.92
    assert np.median(widths) < 30


def test_units_and_origin_change_nothing_else():
    seconds = np.round(BURST * 3)
    base, fine = detect(seconds), detect(seconds * 1000 + 1.7e12)
    assert len(base.indices) == 2
    assert fine.indices.tolist() == base.indices.tolist()
    assert fine.rates * 1000 == pytest.approx(base.rates)
    assert fine.gains == pytest.approx(base.gains)


def test_nanosecond_datetimes_keep_their_digits_and_zone():
    start = pd.Timestamp("2024-05-01", tz="Asia/Tokyo")
    times = start + pd.to_timedelta(even([1 / 8, 1], [50, 50]).astype(int), unit="ns")
    found = detect(times)
    assert found.times.tolist() == [times[50]]
    assert found.rates == pytest.approx([1e9 / 8, 1e9])
    zones = found.to_frame()["lower"].dt.tz, found.segments()["end"].dt.tz
    assert set(map(str, zones)) == {"Asia/Tokyo"}


def test_times_too_close_for_a_float_are_merged():
    times = np.concatenate([np.arange(50) * 2**55, 50 * 2**55 + np.arange(3)])
    found = detect(times)
    assert (len(found.indices), found.counts.tolist()) == (0, [52])


def test_criteria_are_penalties_in_nats():
    for name, penalty in [("mdl", 1.5 * math.log(260)), ("aic", 2)]:
        named = detect(BURST, criterion=name)
        assert named.penalty == pytest.approx(penalty)
        assert named.indices.tolist() == detect(BURST, criterion=penalty).indices.tolist()


@pytest.mark.parametrize("method", ["exact", "local", "greedy"])
@pytest.mark.parametrize(("alpha", "quantile"), [(0.01, 9.2103), (0.2, 3.2189)])
def test_chi2_stops_at_the_first_change_that_fails(method, alpha, quantile):
    count = len(detect(BURST, method=method, criterion="chi2", alpha=alpha).indices)
    ratios = [detect(BURST, j, method).log_likelihood_ratio for j in range(count + 2)]
    assert (2 * np.diff(ratios) > quantile).tolist() == [True] * count + [False]


@pytest.mark.parametrize("method", METHODS)
def test_a_narrow_burst_is_found_though_one_change_does_not_pay(method):
    times = even([1, 8, 1], [200, 24, 200])
    found = detect(times, method=method)
    assert detect(times, 1).log_likelihood_ratio < found.penalty
    assert found.indices.tolist() == [200, 224]
    assert len(detect(times, method=method, max_changes=1).indices) == 0


@pytest.mark.parametrize("method", ["exact", "local", "greedy"])
def test_hundreds_of_changes_are_counted_exactly(method):
    times = even([1, 16] * 150, [30] * 300)
    assert detect(times, method=method).indices.tolist() == list(range(30, 9000, 30))
    assert len(detect(times, method=method, max_changes=9).indices) <= 9


def test_min_size_counts_events():
    assert detect(BURST, min_size=70).counts.min() >= 70
    assert len(detect(BURST, min_size=10**6).indices) == 0
    assert detect(np.repeat([0, 1, 2], 9), 1, min_size=9).counts.tolist() == [9, 9]


def test_parents_are_positions_in_the_order_given():
    rng, size = np.random.default_rng(0), len(BURST)
    parents = np.append(-1, np.maximum(np.arange(size - 1) - rng.integers(0, 3, size - 1), 0))
    delays = (BURST - BURST[parents])[1:]
    order = rng.permutation(size)
    moved = np.append(np.argsort(order), -1)[parents[order]]
    found = detect(BURST[order], 1, parents=moved)
    ratios = [ratio_of(delays, [i]) for i in range(1, size - 1)]
    assert found.indices.tolist() == [1 + np.argmax(ratios)]
    assert found.log_likelihood_ratio == pytest.approx(max(ratios))


def test_the_line_and_the_star_are_trees_too():
    times = np.round(BURST)
    for tree, parents in [("line", np.arange(261) - 1), ("star", [-1] + [0] * 260)]:
        named, given = detect(times, 3, tree=tree), detect(times, 3, parents=parents)
        assert named.indices.tolist() == given.indices.tolist()
        assert named.rates == pytest.approx(given.rates)


def test_steps_form_bursts_and_a_large_one_hides_no_other():
    bursts = detect(even([4, 1, 64, 256, 1, 4], [200, 300, 640, 2560, 300, 100])).bursts()
    assert bursts[["start", "end", "events", "peak_rate"]].to_numpy().tolist() == [
        [0, 50, 200, 4],
        [350, 370, 3200, 256],
        [670, 695, 100, 4],
    ]
    assert bursts["open_start"].tolist() == [True, False, False]
    assert bursts["open_end"].tolist() == [False, False, True]
    assert bursts["weight"][0] == pytest.approx(200 * math.log(4 / 2) - (4 - 2) * 50)


@pytest.mark.parametrize(
    ("times", "options", "message"),
    [
        ([], {}, "empty"),
        ([1, math.nan, 3], {}, "position 1 is NaN"),
        ([1, 2, 2, 3], {"n_changes": 2}, "room for 1"),
        ([1], {"n_changes": 1}, "room for 0"),
        (BURST, {"n_changes": 2, "min_size": 100}, "room for 1"),
        (BURST, {"n_changes": 10**15}, "room for 259"),
        (even([1, 9], [15, 15]), {"n_changes": 2, "min_size": 10, "method": "greedy"}, "runs out"),
        (BURST, {"n_changes": 9, "method": "exhaustive"}, "too large"),
        (even([1, 9] * 9, [99] * 18), {"method": "exhaustive"}, "too large"),
        (BURST, {"n_changes": 1.5}, "n_changes"),
        (BURST, {"n_changes": 2, "max_changes": 1}, "max_changes"),
        (BURST, {"method": "pelt"}, "method"),
        (BURST, {"criterion": "bic"}, "criterion"),
        (BURST, {"criterion": -1}, "criterion"),
        (BURST, {"alpha": 1}, "alpha"),
        (BURST, {"min_size": 0}, "min_size"),
        (BURST, {"tree": "ring"}, "tree"),
        ([0, 1], {"tree": "star", "parents": [-1, 0]}, "only one"),
        ([0, 1, 2], {"parents": [-1, 0]}, "one per event"),
        ([0, 1, 2], {"parents": [-1, 0, 3]}, "position 2 is 3"),
        ([0, 1, 2], {"parents": [-1, 0.5, 0]}, "position 1 is 0.5"),
        ([0, 1, 1], {"parents": [-1, 2, 1]}, "cycle"),
        ([0, 1], {"parents": [-1, 1]}, "cycle"),
        ([2, 1, 0], {"parents": [2, 0, -1]}, "event 1 comes before its parent"),
        ([0, 1, 2], {"parents": [-1, 0, -1]}, "event 2 has no parent"),
    ],
)
def test_refusals(times, options, message):
    with pytest.raises(bk.InputError, match=message):
        detect(times, **options)


def test_results_are_frozen_independent_and_pickle():
    times = BURST.copy()
    found = detect(times)
    before = found.to_dict()
    times[:] = 0
    copy = pickle.loads(pickle.dumps(found))
    assert json.loads(json.dumps(copy.to_dict(), allow_nan=False)) == before
    assert repr(copy) == "<Changes: 2 changes of rate in 261 events>"
    assert "1 burst above" in copy.summary()
    for array in (copy.indices, copy.times, copy.rates, copy.counts):
        assert not array.flags.writeable
    with pytest.raises(dataclasses.FrozenInstanceError):
        found.method = "local"


def test_many_streams_make_one_table():
    many = detect_many({"a": BURST, "bad": [math.nan], "b": BURST[:160]}, on_error="keep")
    assert many.to_frame()["series"].tolist() == ["a", "a", "bad", "b"]
    assert many[0].to_dict() == detect(BURST).to_dict()
    with pytest.raises(bk.InputError, match="method"):
        detect_many([BURST], method="pelt", on_error="keep")


def test_the_plot_is_on_the_users_time_axis():
    plt = pytest.importorskip("matplotlib.pyplot")
    from matplotlib.dates import date2num

    found = detect(pd.Timestamp("2024-05-01", tz="Asia/Tokyo") + pd.to_timedelta(BURST, unit="h"))
    events, rate = found.plot().figure.axes
    assert events.lines[-1].get_ydata()[-1] == len(BURST)
    assert rate.lines[-1].get_xdata()[1:-1] == pytest.approx(date2num(found.times), abs=1e-6)
    assert rate.lines[-1].get_ydata()[:-1] == pytest.approx(found.rates * 3600)
    assert detect([1]).plot(plt.subplots()[1]).get_title() == "No change of rate in 1 event"
    plt.close("all")


def test_warnings_hold_what_the_summary_warns_of():
    times = np.cumsum([10] * 30 + [1] * 30)
    changes = detect(times, criterion="aic")
    (warning,) = changes.warnings
    assert warning in changes.summary()
    assert detect(times).warnings == detect(np.arange(30), criterion="aic").warnings == ()


@pytest.mark.usefixtures("isa")
@pytest.mark.parametrize("options", [{}, {"criterion": "aic", "min_size": 4}])
@pytest.mark.parametrize("flaw", [None, "tie", "merged", "disorder"])
def test_a_float_array_gives_what_a_series_does(options, flaw):
    times = stream([1, 6, 1, 0.2], [700, 90, 30, 50])
    if flaw == "merged":  # distinct, but not as offsets from the first
        times[:3] = -1e3, 0, 1e-20
    elif flaw:
        times[-9] = times[-8] if flaw == "tie" else 1
    found, expected = detect(times, **options), detect(pd.Series(times), **options)
    times[:] = 0
    assert len(found.indices) >= 2
    assert found.to_dict() == expected.to_dict()
