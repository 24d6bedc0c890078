import datetime as dt
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import burstkit as bk
from burstkit._saving.files import _KINDS, _checksum

SAVED = Path(__file__).parents[1] / "saved"
COUNTS = [0, 1, 9, 30, 12, np.nan, 4, 3, 2, 1]
SUMMERS = [10, 11, 10, np.nan, 11, 40, 62, 25, 12, 10, 11, 10] * 4
MONTHS = pd.date_range("2008-01", periods=48, freq="MS")
PARIS = {"periods": 10, "tz": "Europe/Paris"}
INDEXES = [
    pd.RangeIndex(5, 25, 2, name="step"),
    pd.date_range("2021-10-31", freq="h", **PARIS),
    pd.date_range("2021-03-25", freq="D", **PARIS),
    pd.date_range("2021-01-01T00:00+05:30", periods=10, freq="B"),
    pd.date_range("2021-01-15", periods=10, freq=pd.DateOffset(months=1)),
    pd.bdate_range("2021-01-01", periods=10, freq="C", holidays=["2021-01-05"]),
    pd.period_range("2020Q1", periods=10, freq="Q"),
    pd.timedelta_range(0, periods=10, freq="90s"),
    pd.Index(np.arange(10) / 10),
    pd.Index(list("abcdefghié")),
    pd.interval_range(0, 10),
    pd.MultiIndex.from_product([["a", "b"], [1, 2, 3, 5, 8]], names=["x", "y"]),
]
if not pd.__version__.startswith("2."):  # which cannot read today's zone files through dateutil
    INDEXES.append(pd.date_range("2021-03-25", periods=10, tz="dateutil/Europe/Paris"))


def models():
    series = pd.Series(COUNTS, INDEXES[1], name="news")
    graph = bk.Graph([(0, 1), (0, 2), (1, 2), (2, 3), (2, 4)])
    times = INDEXES[1][[0, 1, 3, 4]]
    monitor = bk.spikem.Monitor(8)
    monitor.update([1, 2] * 20 + [90, 50, 20])
    rows = {("a", 1): series, dt.date(2020, 1, 2): [1], times[0]: COUNTS}
    history = bk.History([0, 1, 2, 2], times, list("abaa"), end=INDEXES[1][6])
    fans = pd.Series(SUMMERS, MONTHS, name="fans")
    return {
        "explanation.Explanation": bk.explain(fans, None, known={"2009-02": "sale"}),
        "explanation.Explanations": bk.explain_many({"fans": fans, "few": [1]}, on_error="keep"),
        "changepoints.CountChanges": bk.changepoints.detect_counts(
            fans, fans * 0 + 99, background=None
        ),
        "changepoints.ManyCountChanges": bk.changepoints.detect_counts_many(
            {"fans": fans, "few": []}, on_error="keep"
        ),
        "changepoints.ValueChanges": bk.changepoints.detect_values(fans, "mean", 500),
        "changepoints.ManyValueChanges": bk.changepoints.detect_values_many(
            {"fans": fans, "few": []}, on_error="keep"
        ),
        "spikem.Fit": bk.spikem.fit(series),
        "spikem.Fits": bk.spikem.fit_many(rows, on_error="keep"),
        "spikem.Monitor": monitor,
        "deltaspot.Fit": bk.deltaspot.fit(fans),
        "deltaspot.Fits": bk.deltaspot.fit_many({"fans": SUMMERS, "few": [1]}, on_error="keep"),
        "deltaspot.PanelFit": bk.deltaspot.fit(
            bk.Panel([[SUMMERS, np.negative(SUMMERS)]], ["fans"], ["NA", "US"], MONTHS),
            on_error="keep",
        ),
        "cascade.Fit": bk.cascade.fit(graph, bk.Cascade([0, 1, 2, 3], times, end=INDEXES[1][9])),
        "voter.Fit": bk.voter.fit(graph, history),
    }


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model.json"


def reloaded(model, path):
    bk.save(model, path)
    json.loads(path.read_text(), parse_constant=pytest.fail)
    return bk.load(path)


def forge(path, **changes):
    content = {**json.loads((SAVED / "spikem.Fit-1.json").read_text()), **changes}
    del content["checksum"]
    path.write_text(json.dumps({"checksum": _checksum(content), **content}))


@pytest.mark.parametrize("kind", [kind for kind in _KINDS if "Monitor" not in kind])
def test_fits_come_back_whole(kind, path):
    model = models()[kind]
    again = reloaded(model, path)
    assert again.to_dict() == model.to_dict()
    assert repr(again) == repr(model)
    pd.testing.assert_frame_equal(again.to_frame(), model.to_frame(), check_exact=True)


@pytest.mark.parametrize("index", INDEXES)
def test_time_axes_come_back(index, path):
    fit = bk.spikem.fit(pd.Series(COUNTS, index), period=None)
    again = reloaded(fit, path)
    assert again.summary() == fit.summary()
    assert again.to_frame().index.tolist() == index.tolist()
    assert again._axis.index.names == index.names
    assert getattr(again._axis.index, "freq", None) == getattr(index, "freq", None)


def test_floats_are_exact(path):
    fit = bk.spikem.fit(COUNTS)
    fit = replace(fit, params=replace(fit.params, exponent=np.inf, noise=5e-324))
    again = reloaded(fit, path)
    assert again.params == fit.params
    assert again.observed.tobytes() == fit.observed.tobytes()


@pytest.mark.parametrize("kind", _KINDS)
def test_files_of_the_first_format_open(kind):
    model = bk.load(SAVED / f"{kind}-1.json")
    checks = {
        "explanation.Explanation": lambda: "sale" in model.summary() and model.observed[6] == 62,
        "explanation.Explanations": lambda: model[0].name == "fans" and "few" in model.errors,
        "changepoints.CountChanges": lambda: model.indices[0] == 4 and model.observed[6] == 62 / 99,
        "changepoints.ManyCountChanges": lambda: model[0].name == "fans" and "few" in model.errors,
        "changepoints.ValueChanges": lambda: model.indices[0] == 4 and model.observed[6] == 62,
        "changepoints.ManyValueChanges": lambda: model[0].name == "fans" and "few" in model.errors,
        "spikem.Fit": lambda: model.observed[3] == 30 and model._axis.index.equals(INDEXES[1]),
        "spikem.Fits": lambda: isinstance(model.errors[dt.date(2020, 1, 2)], bk.InputError),
        "spikem.Monitor": lambda: (model.window, model.ticks) == (8, 43),
        "deltaspot.Fit": lambda: "every 12 months" in model.summary() and model.observed[6] == 62,
        "deltaspot.Monitor": lambda: model.ticks == 250 and model.model.shocks[0].period == 12,
        "deltaspot.Fits": lambda: model[0].observed[6] == 62 and list(model.errors) == ["few"],
        "deltaspot.PanelFit": lambda: model.local("fans", "NA").shocks[0].period == 12,
        "cascade.Fit": lambda: "4 activations" in model.summary(),
        "voter.Fit": lambda: "2 opinions in 4 updates" in model.summary(),
    }
    assert checks[kind]()


def test_damage_is_caught(path):
    data = (SAVED / "spikem.Fit-1.json").read_bytes().strip()
    for at in range(0, len(data), 7):
        for damaged in (data[:at], data[:at] + b"~" + data[at + 1 :]):
            path.write_bytes(damaged)
            with pytest.raises(bk.InputError):
                bk.load(path)


def test_layout_does_not_matter(path):
    path.write_text(json.dumps(json.loads((SAVED / "spikem.Fit-1.json").read_text()), indent=2))
    assert bk.load(path).name == "news"


@pytest.mark.parametrize("changes", [{"version": 2}, {"kind": "spikem.Params"}])
def test_newer_files_ask_for_an_upgrade(changes, path):
    forge(path, **changes)
    with pytest.raises(bk.InputError, match="upgrade"):
        bk.load(path)


@pytest.mark.parametrize(
    "bad", [-1, [], {"range": [0, 10**15, 1, None]}, {"array": ["|O", "AAAAAAAAAAA="]}, {"x": []}]
)
def test_fields_are_checked_behind_the_checksum(bad, path):
    state = json.loads((SAVED / "spikem.Fit-1.json").read_text())["state"]
    for name in state:
        forge(path, state={**state, name: bad})
        with pytest.raises(bk.InputError, match="damaged"):
            bk.load(path)


@pytest.mark.parametrize("text", ["", "a,b\n1,2", '["burstkit",' + "[" * 100_000], ids=len)
def test_foreign_files_are_refused(text, path):
    path.write_text(text)
    with pytest.raises(bk.InputError, match="damaged"):
        bk.load(path)


def test_bad_paths_are_refused(path):
    for bad in (path, path.parent, 3):
        with pytest.raises(bk.InputError, match="path"):
            bk.load(bad)


def test_a_refused_save_keeps_the_file(path):
    path.write_text("before")
    with pytest.raises(bk.InputError, match=r"spikem\.Fit, "):
        bk.save([1], path)
    with pytest.raises(bk.InputError, match="label"):
        bk.save(bk.spikem.fit_many({object(): COUNTS}), path)
    assert path.read_text() == "before"
