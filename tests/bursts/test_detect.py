import dataclasses
import json
import math
import pickle
import tracemalloc

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from burstkit import InputError, _core
from burstkit.bursts import detect, detect_many

SMALL = [4, 17, 23, 27, 33, 35, 37, 76, 77, 82, 84, 88, 90, 92]
SEARCHES = [
    {},
    {"base": "optimal"},
    {"base": "optimal", "epsilon": 0.05},
    {"scale": "optimal"},
]
MODELS = ["exponential", "geometric"]


def stream(*stretches, seed=0):
    """Event times from (rate, number of gaps) pairs."""
    rng = np.random.default_rng(seed)
    return np.cumsum(np.concatenate([[0], *(rng.exponential(1 / r, n) for r, n in stretches)]))


PLANTED = stream((1, 300), (8, 100), (1, 300))


def dated(seconds):
    return pd.Timestamp("2024-03-30", tz="Europe/Paris") + pd.to_timedelta(seconds, unit="s")


def test_table_by_hand():
    bursts = detect(SMALL[::-1], gamma=0.1)
    table = bursts.to_frame()
    base = 13 / 88
    weights = [2 * math.log(2) - 4 * base, 6 * math.log(2) - 16 * base, math.log(2) - 2 * base]
    assert table.to_dict("list") == {
        "level": [1, 1, 2],
        "start": [33, 76, 76],
        "end": [37, 92, 77],
        "weight": pytest.approx(weights),
        "events": [3, 7, 2],
        "rate": [2 / 4, 6 / 16, 1],
        "open_start": [False, False, False],
        "open_end": [False, True, False],
    }
    assert bursts.levels.tolist() == [0, 0, 0, 0, 1, 1, 0, 2, 1, 1, 1, 1, 1]
    assert bursts.time_share == pytest.approx(np.array([68, 19, 1]) / 88)
    assert (bursts.base, bursts.scale, bursts.passes) == (base, 2, 1)
    plain = 13 - 13 * math.log(base)
    assert bursts.score == pytest.approx(plain - sum(weights) + 0.3 * math.log(13))


@pytest.mark.parametrize("model", MODELS)
@given(
    gaps=st.lists(st.sampled_from([0, 1, 1, 2, 5, 100, 10**5]), min_size=2, max_size=40).filter(
        any
    ),
    scale=st.sampled_from([1.3, 2, 10]),
    gamma=st.sampled_from([0, 0.1, 1]),
    base=st.sampled_from(["mean", "optimal", 1e-4, 0.9]),
)
def test_no_limit_on_levels_is_as_good_as_a_high_one(model, gaps, scale, gamma, base):
    gaps = np.array(gaps) + (0.01 if model == "exponential" else 0)
    bursts = detect(np.cumsum([0, *gaps]), scale, gamma, base, model)
    climb = gamma * math.log(len(gaps))
    if base == "optimal" and model == "exponential":
        best = _core.bursts_search(gaps, model, scale, climb, 300, None).score
    else:
        best = _core.bursts_decode(gaps, model, bursts.base, scale, climb, 300).score
    assert bursts.score == pytest.approx(best, abs=1e-5)


def test_searches_improve_the_score_and_count_their_passes():
    mean, exact, grid, both = (detect(PLANTED, max_level=4, **search) for search in SEARCHES)
    assert both.score < exact.score <= grid.score < mean.score
    assert both.passes > exact.passes > mean.passes
    assert both.scale == pytest.approx(8, rel=0.25)
    assert both.score == detect(PLANTED, "optimal", epsilon=0.05).score
    again = detect(PLANTED, both.scale, base=both.base, max_level=4)
    assert np.array_equal(again.levels, both.levels)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize(
    "times",
    [[5], [5, 9], [5, 5], [5] * 50, [1, 1, 2], [*range(200), 50, 120]],
    ids=["one", "two", "two equal", "all equal", "one tie", "two ties in 200"],
)
def test_few_events_and_ties_are_no_burst(times, search, model):
    bursts = detect(times, model=model, **search)
    assert bursts.levels.tolist() == [0] * (len(times) - 1)
    assert bursts.to_frame().shape == (0, 8)
    assert bursts.time_share.tolist() == [1]
    assert bursts.summary().startswith("No burst")
    assert json.loads(json.dumps(bursts.to_dict(), allow_nan=False))["events"] == len(times)


@pytest.mark.parametrize("search", SEARCHES)
def test_eight_equal_times_and_one_more(search):
    assert not detect([0] * 8 + [1], **search).levels.any()
    # One event in a tick and eight in the next pays for a climb only at a scale near 8.
    assert detect([0] + [1] * 8, **search).levels.any() == ("scale" in search)


def test_a_rounded_steady_stream_shows_no_burst():
    streams = [np.floor(stream((1.594, 1000), seed=seed)) for seed in range(300)]
    assert np.mean(np.diff(streams) == 0) == pytest.approx(0.5, abs=0.01)
    assert np.mean([not detect(times).levels.any() for times in streams]) >= 0.9


def test_a_crowd_of_ties_is_a_burst_at_its_own_time():
    table = detect([*range(100), *[40] * 60]).to_frame()
    assert table.level.max() >= 4
    assert set(table.start) == {40}
    assert set(table.end) <= {40, 41}


def test_rounding_noise_is_a_tie():
    ticks = np.floor(stream((1.594, 500)))
    noisy = np.where(np.arange(len(ticks)) % 2, ticks * 0.1, ticks / 10)
    assert 0 < np.diff(np.unique(noisy)).min() < 1e-14
    bursts = detect(noisy)
    assert bursts.resolution == pytest.approx(0.1)
    assert bursts.score == pytest.approx(detect(ticks).score - 500 * math.log(10))


def test_a_given_resolution_outweighs_a_stray_time():
    times = dated([*np.floor(stream((8, 500))) * 60, 601])
    assert detect(times).levels.any()
    for resolution in (60, pd.Timedelta("1min")):
        assert not detect(times, resolution=resolution).levels.any()


def test_bursts_at_the_edges_are_whole_and_open():
    times = np.cumsum([0] + [1] * 40 + [20] * 100 + [1] * 40)
    outer = detect(times).to_frame().query("level == 1")
    assert outer[["start", "end", "open_start", "open_end"]].to_numpy().tolist() == [
        [0, 40, True, False],
        [2040, 2080, False, True],
    ]


@pytest.mark.parametrize("search", SEARCHES)
def test_the_unit_and_origin_of_time_change_nothing(search):
    seconds = np.floor(PLANTED * 3)
    expected = detect(seconds, **search)
    assert expected.levels.any()
    nanoseconds = seconds.astype(int) + 1_700_000_000_000_000_000
    for times, unit in [(seconds * 1000, 1000), (dated(seconds), 1), (nanoseconds, 1)]:
        bursts = detect(times, **search)
        assert np.array_equal(bursts.levels, expected.levels)
        assert bursts.base * unit == pytest.approx(expected.base)
        assert bursts.to_frame().weight.tolist() == pytest.approx(expected.to_frame().weight)


def test_geometric_delays_are_counted_in_the_resolution():
    ticks = np.floor(PLANTED)
    expected = detect(ticks, model="geometric")
    mean = ticks[-1] / 700
    assert expected.base == pytest.approx(mean / (mean + 1))
    assert expected.levels[310:390].all()
    for times, given_unit, unit in [(dated(ticks * 60), None, 60), (ticks * 0.1, 0.1, 0.1)]:
        bursts = detect(times, model="geometric", resolution=given_unit)
        assert (bursts.score, bursts.resolution) == (expected.score, unit)
        assert (bursts.to_frame().rate * unit).tolist() == pytest.approx(expected.to_frame().rate)


def test_memory_is_linear():
    times = stream((1, 100_000), (50, 100_000))
    tracemalloc.start()
    detect(times)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 16 * len(times)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"times": [1, np.nan]}, "NaN"),
        ({"times": pd.to_datetime(["2020-01-01", None])}, "NaT"),
        ({"times": [0, 1e-200, 1]}, "unit of time"),
        ({"times": [0, 1.5, 3], "model": "geometric"}, "whole numbers"),
        ({"times": [0, 10**18], "model": "geometric"}, "too long"),
        ({"model": "geometric", "resolution": 2}, "multiples of 2"),
        ({"model": "geometric", "base": 1}, "below 1"),
        ({"model": "poisson"}, "model"),
        ({"scale": 1}, "above 1"),
        ({"scale": "best"}, "optimal"),
        ({"scale": "optimal", "base": 0.5}, "base too"),
        ({"gamma": -1}, "gamma"),
        ({"base": 0}, "base"),
        ({"base": "median"}, "base"),
        ({"epsilon": 0}, "epsilon"),
        ({"max_level": 1.5}, "max_level"),
        ({"max_level": 10**9}, "max_level"),
        ({"resolution": 0}, "resolution"),
        ({"resolution": pd.Timedelta("1s")}, "give a number"),
        ({"scale": 1 + 1e-9}, "too many to finish"),
        ({"scale": 1 + 1e-9, "base": "optimal"}, "too many to finish"),
        ({"base": "optimal", "epsilon": 1e-12}, "too large to finish"),
        ({"base": "optimal", "epsilon": 5e-324}, "too large to finish"),
        ({"scale": "optimal", "epsilon": 1e-9}, "too large to finish"),
        ({"scale": "optimal", "epsilon": 1e-4, "model": "geometric"}, "too large to finish"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        detect(**{"times": SMALL, **options})


def test_results_are_frozen_pickle_and_outlive_their_input():
    times = PLANTED.copy()
    bursts = detect(times)
    before = bursts.to_dict()
    times[:] = 0
    copy = pickle.loads(pickle.dumps(bursts))
    assert copy.to_dict() == before
    assert not copy.levels.flags.writeable
    with pytest.raises(dataclasses.FrozenInstanceError):
        copy.score = 0


def test_answers_are_on_the_users_time_axis():
    times = dated(np.array(SMALL) * 3600)
    bursts = detect(times, gamma=0.1)
    assert bursts.to_frame().start.dtype == times.dtype
    assert bursts.to_frame().start[0] == times[4]
    assert bursts.to_dict()["bursts"][0]["start"] == "2024-03-31T10:00:00+02:00"
    assert "from 2024-03-31 10:00:00+02:00 to" in bursts.summary()
    assert repr(bursts) == "<Bursts: 2 bursts in 14 events, with 1 more nested up to level 2>"
    ax = bursts.plot()
    drawn = ax.collections[0].get_paths()[0].get_extents().intervalx
    assert drawn == pytest.approx(ax.convert_xunits(times[[4, 6]].to_pydatetime()), abs=1e-6)
    plt.close(ax.figure)


@pytest.mark.parametrize(
    "times", [[3], [3] * 2000, pd.to_timedelta(SMALL, unit="h"), stream((1, 100_000))]
)
def test_plots_stay_small(times):
    ax = detect(times, gamma=0).plot()
    assert 0 < max(len(bars.get_paths()) for bars in ax.collections) <= 4000
    plt.close(ax.figure)


def test_many_streams():
    streams = {"small": SMALL, "bad": [1, np.nan], "planted": PLANTED}
    many = detect_many(streams, "optimal", 0.5, n_jobs=2, on_error="keep")
    assert list(many.errors) == ["bad"]
    assert many[2].to_dict() == detect(PLANTED, "optimal", 0.5).to_dict()
    assert (many.to_frame().series == "planted").sum() == len(many[2].to_frame())
    with pytest.raises(InputError, match="'bad'"):
        detect_many(streams)
    with pytest.raises(InputError, match="gamma"):
        detect_many(streams, gamma=-1, on_error="keep")


@pytest.mark.parametrize("n_jobs", [1, 2])
@pytest.mark.parametrize("options", [{}, {"scale": 1.5, "gamma": 0.3, "base": 2, "max_level": 2}])
def test_streams_decoded_in_groups_equal_those_decoded_alone(n_jobs, options, monkeypatch):
    streams = [stream((1, 5 + i), (20, 40), (1, 30), seed=i) for i in range(150)]
    streams[3], streams[70], streams[71] = SMALL, streams[70].round(), streams[71][::-1]
    streams[100][9] = streams[140][9] = np.nan
    sizes, decode = [], _core.bursts_decode_times
    monkeypatch.setattr(
        _core, "bursts_decode_times", lambda *a: sizes.append(len(a[0])) or decode(*a)
    )
    many = detect_many(streams, **options, n_jobs=n_jobs, on_error="keep")
    assert max(sizes) >= 10
    assert list(many.errors) == [100, 140]
    for position in set(range(150)) - set(many.errors):
        alone = detect(streams[position], **options)
        assert many[position].to_dict() == alone.to_dict()
        np.testing.assert_array_equal(many[position]._timeline.gaps, alone._timeline.gaps)
    with pytest.raises(InputError, match="series 100: "):
        detect_many(streams, **options, n_jobs=n_jobs)


def test_the_california_sequences_of_july_1986(data_dir):
    (path,) = (data_dir / "events" / "comcat-california").glob("*.csv")
    times = pd.to_datetime(pd.read_csv(path).time_string, format="ISO8601", utc=True)
    table = detect(times.dt.tz_convert("America/Los_Angeles")).to_frame()
    strong = table[table.level == 4]
    assert strong.start.dt.strftime("%F").tolist() == ["1986-07-08", "1986-07-20"]
    assert strong.end.dt.strftime("%F").tolist() == ["1986-07-08", "1986-07-22"]
    assert strong.weight.is_monotonic_increasing


def test_warnings_hold_what_the_summary_warns_of():
    times = np.arange(0, 5000, 100)
    bursts = detect(times, model="geometric")
    (warning,) = bursts.warnings
    assert warning.removeprefix("The") in bursts.summary()
    assert detect(times).warnings == detect([3, 3], model="geometric").warnings == ()


def test_a_kernel_names_the_option_that_would_shrink_its_search():
    with pytest.raises(InputError, match="finish; raise epsilon, lower max_level or") as refusal:
        _core.bursts_search([1, 2, 900], "exponential", None, 1, 4, 1e-9)
    assert refusal.value.option == "epsilon"


@pytest.mark.usefixtures("isa")
@pytest.mark.parametrize("options", [{}, {"gamma": 0.1, "scale": 1.3}, {"base": 3, "max_level": 0}])
@pytest.mark.parametrize("flaw", [None, "tie", "rounding", "disorder"])
def test_a_float_array_gives_what_a_series_does(options, flaw):
    times = stream(*[(1, 300), (9, 40), (3, 2000), (40, 25)] * 20, (5, 40_000), (1, 9), (90, 70))
    if flaw:  # late, when most of the array has been decoded
        times[-9] = {"tie": times[-8], "rounding": np.nextafter(times[-8], 0), "disorder": 1}[flaw]
    found, expected = detect(times, **options), detect(pd.Series(times), **options)
    np.testing.assert_array_equal(found.levels, expected.levels)
    pd.testing.assert_frame_equal(found.to_frame(), expected.to_frame(), rtol=1e-9)
    assert found.score == pytest.approx(expected.score, rel=1e-10)
    assert (found.base, found.resolution) == (expected.base, expected.resolution)
    np.testing.assert_allclose(found._timeline.offsets(), np.sort(times) - times[0], rtol=1e-6)


@pytest.mark.parametrize("position", [0, 50, -1])
@pytest.mark.parametrize("bad", [math.nan, math.inf, -math.inf])
def test_a_float_array_is_checked_throughout(position, bad):
    times = stream((1, 100))
    times[position] = bad
    with pytest.raises(InputError, match="finite"):
        detect(times)


def test_levels_not_yet_read_outlive_the_input_and_pickle():
    times = stream((1, 100), (20, 100), (1, 100))
    expected = detect(times).levels
    bursts = detect(times)
    times[:] = 0
    assert "levels" in dir(bursts)
    for each in (pickle.loads(pickle.dumps(bursts)), dataclasses.replace(bursts), bursts):
        np.testing.assert_array_equal(each.levels, expected)
        assert not each.levels.flags.writeable
    assert expected.any()
    assert not hasattr(bursts, "level")
