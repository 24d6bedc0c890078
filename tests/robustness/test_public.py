"""Whatever a public call is given, the answer is a sound result or InputError."""

import inspect
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings

import burstkit as bk
from burstkit.compat import burst_detection, pybursts, ruptures
from burstkit.deltaspot._params import acting_ticks, mean_spacing
from tests.robustness.spoilers import Call

pytestmark = pytest.mark.usefixtures("watchdog", "files")

FILES = {
    "votes.csv": "node,time,opinion\n0,0,a\n1,0,b\n1,2,a\n",
    "counts.csv": "date,a\n2020-01-01,1\n2020-01-02,5\n2020-01-03,2\n",
    "edges.csv": "source,target\n1,2\n2,3\n",
    "cascades.csv": "cascade,node,time\na,1,0\na,2,1.5\n",
    "panel.csv": "keyword,location,time,value\na,x,2020-01-01,1\na,x,2020-01-02,2\n",
}
SAVED = Path(__file__).parents[1] / "saved" / "spikem.Fit-1.json"

SPIKE = (1000.0, 0.9, 5, 10.0, 0.1, 0.3, 2.0, 12.0)
PARAMS = bk.spikem.Params(*SPIKE)
COUNTS = bk.spikem.simulate(PARAMS, 40).round()
FIT = bk.spikem.fit(COUNTS, 12)
TIMES = np.r_[np.full(10, 9.0), np.full(10, 1.0), np.full(10, 8.0)].cumsum()
DATES = pd.to_datetime(TIMES, unit="s")
TOTALS = np.full(40, 500.0)
BURSTS = burst_detection.enumerate_bursts([0, 1, 1, 0], "a")

EDGES = np.c_[np.tile(np.arange(20), 2), np.r_[1:21, 3:23] % 20]
GRAPH = bk.Graph(EDGES, directed=False)
MATRIX = GRAPH.to_scipy()
CASCADE = bk.cascade.simulate(GRAPH, [0], 0.7, seed=1)
HISTORY = bk.voter.simulate(GRAPH, [0, 10], [1.0, 1.0], 8, seed=1)
ACTED = (np.array(CASCADE.nodes), np.array(CASCADE.times))
VOTED = (np.array(HISTORY.nodes), np.array(HISTORY.times), np.array(HISTORY.opinions))

BASE = (100.0, 0.6, 0.4, 0.3)
SHOCK = bk.deltaspot.Shock(12, 5, 2, [2.0, 3.0])
TREND = bk.deltaspot.simulate(bk.deltaspot.Params(*BASE, shocks=[SHOCK]), 24)
TREND_FIT = bk.deltaspot.fit(TREND)
CUBE = np.array([[TREND, TREND / 2]])
PANEL_FIT = bk.deltaspot.fit(CUBE)

EXPLAINED = bk.explain([50] * 20 + [900, 400, 200] + [50] * 20, None)
DAILY = pd.Series(COUNTS, pd.date_range("2020-01-01", periods=40))


def in_full(result):
    """An explanation with all that is made from it."""
    result.to_html("page.html")
    return [result, result.forecast(5)]


def fed(make, then):
    """`make` with the same arguments, with what it makes handed on to `then`."""

    def chained(*args, **options):
        return then(make(*args, **options))

    chained.__signature__ = inspect.signature(make)
    return chained


def trend_with(**parts):
    return bk.deltaspot.simulate(bk.deltaspot.Params(*BASE, **parts), 30)


def trend_on(dates):
    start = acting_ticks(dates, 0, 800)[0]
    return trend_with(shocks=[bk.deltaspot.Shock(mean_spacing(dates), start, 1, 2.0, dates=dates)])


def watch(monitor, values=COUNTS):
    return [*monitor.update(values), *monitor.flush()]


def follow(monitor, values=TREND):
    monitor.update(values)
    return monitor.model


CALLS = {
    "show_config": Call(bk.show_config),
    "save": Call(bk.save, FIT, "model.json"),
    "load": Call(bk.load, SAVED),
    "read_series": Call(bk.read_series, "counts.csv"),
    "read_frame": Call(bk.read_frame, "counts.csv"),
    "read_events": Call(bk.read_events, "counts.csv", "date"),
    "read_panel": Call(bk.read_panel, "panel.csv"),
    "read_graph": Call(bk.read_graph, "edges.csv"),
    "read_cascades": Call(bk.read_cascades, "cascades.csv"),
    "read_history": Call(bk.read_history, "votes.csv"),
    "bin_events": Call(bk.bin_events, TIMES, 10),
    "bin_events, dates": Call(bk.bin_events, DATES, "1min"),
    "bin_events, auto": Call(bk.bin_events, TIMES, "auto"),
    "bin_events, auto dates": Call(lambda times: bk.bin_events(times, "auto"), DATES),
    "explain": Call(fed(bk.explain, in_full), COUNTS),
    "explain, known": Call(fed(bk.explain, in_full), COUNTS, [7, 12], known={6: "a"}),
    "explain, dates": Call(fed(bk.explain, in_full), DAILY, known={"2020-01-07": "a"}),
    "explain_many": Call(fed(bk.explain_many, in_full), [COUNTS] * 2),
    "explanation.Explanation.forecast": Call(EXPLAINED.forecast, 5),
    "explanation.Explanation.spike": Call(EXPLAINED.spike, 0),
    "explanation.Explanation.to_html": Call(EXPLAINED.to_html, "page.html"),
    "Panel": Call(bk.Panel, np.ones((2, 2, 4)), [1, 2], [3, 4], [0, 1, 2, 4]),
    "Graph": Call(
        fed(bk.Graph, lambda graph: bk.spikem.simulate_graph(graph, [0], 0.3, 9)),
        EDGES,
        weights=np.ones(40),
        nodes=np.arange(20),
    ),
    "Cascade": Call(fed(bk.Cascade, lambda one: [one, bk.cascade.fit(GRAPH, one)]), *ACTED),
    "Cascade, span": Call(fed(bk.Cascade, lambda one: bk.cascade.hot_span(GRAPH, one)), *ACTED),
    "History": Call(fed(bk.History, lambda one: [one, bk.voter.fit(GRAPH, one)]), *VOTED),
    "History, span": Call(fed(bk.History, lambda one: bk.voter.hot_span(GRAPH, one)), *VOTED),
    "bursts.detect": Call(bk.bursts.detect, TIMES),
    "bursts.detect, optimal": Call(bk.bursts.detect, TIMES, "optimal", 1, "optimal", epsilon=0.5),
    "bursts.detect, geometric": Call(bk.bursts.detect, TIMES, model="geometric"),
    "bursts.detect, dates": Call(bk.bursts.detect, DATES, base="optimal"),
    "bursts.detect, background": Call(bk.bursts.detect, TIMES, background="auto"),
    "bursts.detect, timescale": Call(bk.bursts.detect, DATES, background="auto", timescale=20),
    "bursts.detect_counts, background": Call(bk.bursts.detect_counts, DAILY, background="auto"),
    "bursts.detect_counts, timescale": Call(
        bk.bursts.detect_counts, [COUNTS] * 2, TOTALS, background="auto", timescale=8
    ),
    "bursts.detect_counts, checked": Call(bk.bursts.detect_counts, np.tile(COUNTS, 5)),
    "bursts.detect_many": Call(bk.bursts.detect_many, [TIMES] * 2),
    "bursts.detect_counts": Call(bk.bursts.detect_counts, COUNTS),
    "bursts.detect_counts, totals": Call(bk.bursts.detect_counts, COUNTS, TOTALS),
    "changepoints.detect": Call(bk.changepoints.detect, TIMES),
    "changepoints.detect, tree": Call(
        bk.changepoints.detect, TIMES, 2, "local", parents=np.arange(-1, 29) // 2
    ),
    "changepoints.detect_many": Call(bk.changepoints.detect_many, [TIMES] * 2),
    "changepoints.detect, background": Call(
        bk.changepoints.detect, TIMES, background="auto", timescale=40.0
    ),
    "changepoints.detect, dates": Call(bk.changepoints.detect, DATES, background="auto"),
    "changepoints.detect_counts": Call(bk.changepoints.detect_counts, COUNTS),
    "changepoints.detect_counts, totals": Call(bk.changepoints.detect_counts, COUNTS, TOTALS),
    "changepoints.detect_counts, dates": Call(bk.changepoints.detect_counts, DAILY, timescale=8),
    "changepoints.detect_counts, plain": Call(
        bk.changepoints.detect_counts, COUNTS, TOTALS, background=None
    ),
    "changepoints.detect_counts_many": Call(bk.changepoints.detect_counts_many, [COUNTS] * 2),
    "changepoints.detect_values": Call(bk.changepoints.detect_values, COUNTS),
    "changepoints.detect_values, mean": Call(bk.changepoints.detect_values, DAILY, "mean", 50.0),
    "changepoints.detect_values_many": Call(bk.changepoints.detect_values_many, [COUNTS] * 2),
    "changepoints.path": Call(bk.changepoints.path, TIMES, 1.0, 9.0),
    "spikem.Params": Call(fed(bk.spikem.Params, lambda p: bk.spikem.simulate(p, 40)), *SPIKE),
    "spikem.simulate": Call(bk.spikem.simulate, PARAMS, 40),
    "spikem.simulate_graph": Call(bk.spikem.simulate_graph, MATRIX, [0, 5], 0.3, 20),
    "spikem.fit": Call(bk.spikem.fit, COUNTS),
    "spikem.fit, held": Call(bk.spikem.fit, COUNTS, 12, fixed={"population": 1e3}, loss="log"),
    "spikem.fit_many": Call(bk.spikem.fit_many, [COUNTS] * 2, None),
    "spikem.forecast": Call(bk.spikem.forecast, COUNTS[:20], 5),
    "spikem.forecast_many": Call(bk.spikem.forecast_many, [COUNTS[:20]], 5, None),
    "spikem.what_if": Call(bk.spikem.what_if, FIT, COUNTS[:9], 30),
    "spikem.Fit.forecast": Call(FIT.forecast, 5),
    "spikem.Fit.outliers": Call(FIT.outliers),
    "spikem.Monitor": Call(fed(bk.spikem.Monitor, watch), 30),
    "spikem.Monitor, published": Call(
        lambda method, values: watch(bk.spikem.Monitor(30, method=method), values),
        "published",
        COUNTS,
    ),
    "spikem.Monitor.update": Call(lambda values: watch(bk.spikem.Monitor(30), values), COUNTS),
    "cascade.spread": Call(bk.cascade.spread, MATRIX, [0, 5], 0.3, 99, 1, end=4.0, n_jobs=2),
    "cascade.spread, by degree": Call(bk.cascade.spread, MATRIX, {0: 0, 5: 1}, "degree", 99, 1),
    "cascade.simulate": Call(bk.cascade.simulate, MATRIX, [0, 5], 0.3, hot=(1, 2, 0.9), seed=1),
    "cascade.fit": Call(bk.cascade.fit, MATRIX, CASCADE),
    "cascade.log_likelihood": Call(bk.cascade.log_likelihood, GRAPH, CASCADE, 0.3, hot=(1, 2, 0.9)),
    "cascade.hot_span": Call(bk.cascade.hot_span, GRAPH, CASCADE),
    "cascade.hot_span, many": Call(bk.cascade.hot_span, GRAPH, [CASCADE] * 8),
    "cascade.hot_spans": Call(bk.cascade.hot_spans, GRAPH, CASCADE),
    "voter.simulate": Call(bk.voter.simulate, GRAPH, [0, 10], [2.0, 1.0], 5, seed=1),
    "voter.fit": Call(bk.voter.fit, MATRIX, HISTORY),
    "voter.log_likelihood": Call(bk.voter.log_likelihood, GRAPH, HISTORY, [2.0, 1.0]),
    "voter.hot_span": Call(bk.voter.hot_span, GRAPH, HISTORY),
    "voter.hot_spans": Call(bk.voter.hot_spans, GRAPH, HISTORY),
    "deltaspot.Params": Call(
        fed(bk.deltaspot.Params, lambda params: bk.deltaspot.simulate(params, 30)), *BASE
    ),
    "deltaspot.Shock": Call(
        fed(bk.deltaspot.Shock, lambda shock: trend_with(shocks=[shock])), 12, 5, 2, [2.0, 3.0]
    ),
    "deltaspot.Dates": Call(fed(bk.deltaspot.Dates, trend_on), "2024-11-20", 11, 3, 21),
    "deltaspot.Shock.starts": Call(SHOCK.starts, 30),
    "deltaspot.Growth": Call(fed(bk.deltaspot.Growth, lambda g: trend_with(growth=g)), 9, 0.5),
    "deltaspot.simulate": Call(bk.deltaspot.simulate, TREND_FIT.params, 30),
    "deltaspot.fit": Call(bk.deltaspot.fit, TREND),
    "deltaspot.fit, panel": Call(bk.deltaspot.fit, CUBE),
    "deltaspot.fit_many": Call(bk.deltaspot.fit_many, [TREND]),
    "deltaspot.PanelFit.forecast": Call(PANEL_FIT.forecast, 5),
    "deltaspot.PanelFit.local": Call(PANEL_FIT.local, 0, 1),
    "deltaspot.PanelFit.overall": Call(PANEL_FIT.overall),
    "deltaspot.PanelFit.strengths": Call(PANEL_FIT.strengths),
    "deltaspot.PanelForecast.local": Call(PANEL_FIT.forecast(5).local, 0, 1),
    "deltaspot.forecast": Call(bk.deltaspot.forecast, TREND, 5),
    "deltaspot.Fit.forecast": Call(TREND_FIT.forecast, 5),
    "deltaspot.Monitor": Call(fed(bk.deltaspot.Monitor, follow), 24),
    "deltaspot.Monitor.update": Call(lambda new: follow(bk.deltaspot.Monitor(24), new), TREND),
    "compat.pybursts.kleinberg": Call(pybursts.kleinberg, TIMES),
    "compat.burst_detection.burst_detection": Call(
        burst_detection.burst_detection, COUNTS, TOTALS, 40, 2, 1, 3
    ),
    "compat.burst_detection.enumerate_bursts": Call(
        burst_detection.enumerate_bursts, [0, 1, 1, 0], "a"
    ),
    "compat.burst_detection.burst_weights": Call(
        burst_detection.burst_weights, BURSTS, COUNTS, TOTALS, [0.1, 0.2]
    ),
    "compat.ruptures.Dynp": Call(
        fed(ruptures.Dynp, lambda search: search.fit_predict(TIMES, 2)), "l2"
    ),
    "compat.ruptures.Dynp.fit": Call(
        lambda x: ruptures.Dynp("exponential").fit(x).predict(2), TIMES
    ),
    "compat.ruptures.Dynp.predict": Call(ruptures.Dynp("exponential").fit(TIMES).predict, 2),
    "compat.ruptures.Pelt": Call(
        fed(ruptures.Pelt, lambda search: search.fit_predict(TIMES, 2)), "l2"
    ),
    "compat.ruptures.Pelt.fit": Call(lambda x: ruptures.Pelt("l2").fit_predict(x, 2), TIMES),
    "compat.ruptures.Pelt.predict": Call(ruptures.Pelt("exponential").fit(TIMES).predict, 2.0),
}
# Callers receive these and never build them, so `examine` tries them.
RESULTS = {
    "InputError",
    "cascade.Spread",
    *(f"explanation.{name}{s}" for name in ["Explanation", "Forecast"] for s in ["", "s"]),
    *(f"bursts.{name}" for name in ["Bursts", "CountBursts", "ManyBursts"]),
    *(f"changepoints.{many}{of}Changes" for many in ["", "Many"] for of in ["", "Count", "Value"]),
    *(f"spikem.{name}" for name in ["Fit", "Fits", "Forecast", "Forecasts", "Spike", "Alert"]),
    *(f"{of}.{name}" for of in ["cascade", "voter"] for name in ["Fit", "HotSpan", "HotSpans"]),
    *(f"deltaspot.{name}" for name in ["Fit", "Fits", "Forecast", "KeywordShock"]),
    *(f"deltaspot.{name}" for name in ["PanelFit", "PanelForecast"]),
}


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)


def examine(result):
    """Every way to show the result works."""
    assert repr(result)
    if isinstance(result, list):
        for item in result:
            examine(item)
    elif isinstance(result, np.ndarray) and result.dtype.kind == "f":
        assert np.isfinite(result).all()
    elif isinstance(result, float):
        assert not np.isnan(result)
    elif type(result).__module__.startswith("burstkit"):
        if hasattr(result, "summary"):
            assert result.summary().strip()
        if hasattr(result, "to_frame"):
            assert isinstance(result.to_frame(), pd.DataFrame)
        if hasattr(result, "to_dict"):
            json.dumps(result.to_dict(), allow_nan=False)


def check(call, faults):
    """Warnings are errors in these tests, so a stray one fails too."""
    spoiled = call.spoiled(faults)
    try:
        result = spoiled()
    except bk.InputError as error:
        message = str(error)
    else:
        examine(result)
        return
    assert " " in message


def public_names(module, prefix=""):
    for name in module.__all__:
        member = getattr(module, name)
        if callable(member):
            yield prefix + name
        elif inspect.ismodule(member) and member is not module and name not in prefix:
            yield from public_names(member, f"{prefix}{name}.")


def test_the_table_covers_every_public_function_and_class():
    assert set(public_names(bk)) - {name.split(",")[0] for name in CALLS} == RESULTS


@pytest.mark.parametrize("name", CALLS)
def test_the_unspoiled_call_gives_a_sound_result(name):
    examine(CALLS[name].spoiled()())


@pytest.mark.parametrize("name", [name for name, call in CALLS.items() if call.arguments])
@pytest.mark.filterwarnings("ignore:with no model|custom_cost is ignored")
@pytest.mark.filterwarnings("ignore:this Series' values are read as event times")
@pytest.mark.filterwarnings("ignore:the graph's weights are not used")
def test_a_spoiled_call_gives_a_sound_result_or_input_error(name):
    @settings(max_examples=25)
    @given(CALLS[name].some_faults())
    def spoil(faults):
        check(CALLS[name], faults)

    spoil()
