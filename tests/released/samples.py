"""Small objects of every public kind, and what each one says. Runs on any release."""

import inspect

import numpy as np
import pandas as pd

import burstkit as bk

AXES = ("plain", "dated", "zoned")
SPIKE = [2, 1, 2, 3, 1, 2, 2, 1, 9, 60, 130, 90, 55, 36, 25, 19, 14, 12, 9, 8, 7, 5, 6, 4] + [3] * 8
SUMMERS = [10, 11, 10, 12, 11, 40, 62, 25, 12, 10, 11, 10] * 4
VIEWS = ("to_frame", "ticks", "segments", "bursts", "outliers", "strengths", "departures")


def build(axis):
    """Objects by kind, with times that are numbers, dates, or dates in a zone."""
    origin = pd.Timestamp("2021-03-27", tz="Europe/Paris" if axis == "zoned" else None)

    def ticks(n, freq):
        return None if axis == "plain" else pd.date_range(origin, periods=n, freq=freq)

    def when(hours):
        if axis == "plain":
            return hours
        return origin + pd.to_timedelta(np.round(np.multiply(hours, 3600)), unit="s")

    spike = pd.Series(SPIKE, ticks(len(SPIKE), "h"), name="news")
    fans = pd.Series(SUMMERS, ticks(len(SUMMERS), "MS"), name="fans")
    events = when(np.cumsum(np.repeat([6, 0.25, 6], 15)))
    places = [SUMMERS, np.multiply(SUMMERS, 2), np.negative(SUMMERS)]
    panel = bk.Panel([places], ["fans"], ["JP", "US", "NA"], ticks(len(SUMMERS), "MS"))
    graph = bk.Graph([(i, (i + k) % 40) for i in range(40) for k in (1, 2, 7)], directed=False)
    run = bk.cascade.simulate(graph, [0, 20], 0.3, end=8, hot=(1, 3, 0.9), seed=1).to_dict()
    cascade = bk.Cascade(run["nodes"], when(run["times"]), end=when(8))
    run = bk.voter.simulate(graph, [0, 20], [1, 1], 6, hot=(3, 5, [9, 1]), seed=1).to_dict()
    history = bk.History(run["nodes"], when(run["times"]), run["opinions"], end=when(6))

    keep = {"on_error": "keep", "progress": False, "n_jobs": 1}
    streams = {"good": events, "bad": [np.inf]}
    spike_fit, trend = bk.spikem.fit(spike), bk.deltaspot.fit(fans)
    panel_fit = bk.deltaspot.fit(panel, **keep)
    spike_monitor, trend_monitor = bk.spikem.Monitor(8), bk.deltaspot.Monitor(12)
    spike_monitor.update(pd.Series([1, 2] * 10 + SPIKE[:14], ticks(34, "h")))
    trend_monitor.update(fans)
    panel_monitor = bk.deltaspot.Monitor(12)
    panel_monitor.update(bk.Panel([places[:2]], ["fans"], ["JP", "US"], ticks(len(SUMMERS), "MS")))
    found = {
        "Cascade": cascade,
        "History": history,
        "Panel": panel,
        "bursts.Bursts": bk.bursts.detect(events),
        "bursts.CountBursts": bk.bursts.detect_counts(spike),
        "bursts.CountBursts of totals": bk.bursts.detect_counts(spike, spike + 100),
        "bursts.ManyBursts": bk.bursts.detect_many(streams, **keep),
        "cascade.Fit": bk.cascade.fit(graph, cascade),
        "cascade.HotSpan": bk.cascade.hot_span(graph, cascade),
        "cascade.HotSpans": bk.cascade.hot_spans(graph, cascade),
        "changepoints.Changes": bk.changepoints.detect(events),
        "changepoints.ManyChanges": bk.changepoints.detect_many(streams, **keep),
        "deltaspot.Fit": trend,
        "deltaspot.Fits": bk.deltaspot.fit_many({"good": fans, "bad": [1]}, **keep),
        "deltaspot.Forecast": trend.forecast(12),
        "deltaspot.Monitor": trend_monitor,
        "deltaspot.Monitor of a panel": panel_monitor,
        "deltaspot.PanelFit": panel_fit,
        "deltaspot.PanelForecast": panel_fit.forecast(12),
        "spikem.Fit": spike_fit,
        "spikem.Fits": bk.spikem.fit_many({"good": spike, "bad": [1]}, **keep),
        "spikem.Forecast": bk.spikem.forecast(spike[:20], 6),
        "spikem.Forecasts": bk.spikem.forecast_many({"good": spike[:20], "bad": []}, 6, **keep),
        "spikem.Monitor": spike_monitor,
        "spikem.Spike": spike_monitor.current,
        "voter.Fit": bk.voter.fit(graph, history),
        "voter.HotSpan": bk.voter.hot_span(graph, history),
        "voter.HotSpans": bk.voter.hot_spans(graph, history),
    }
    if axis == "plain":
        two_shocks = np.random.RandomState(0).poisson(100, 600)
        two_shocks[[30, 31, 400, 401]] = 400
        waiting = bk.deltaspot.Monitor(12)
        waiting.update(two_shocks)
        delays = np.diff(events)
        found |= {
            "compat.ruptures.Dynp": bk.compat.ruptures.Dynp("exponential").fit(delays),
            "compat.ruptures.Pelt": bk.compat.ruptures.Pelt("exponential").fit(delays),
            "deltaspot.Monitor with a candidate": waiting,
            "Graph": graph,
            "Graph of names": bk.Graph([("a", "b"), ("b", "c")], weights=[1, 2]),
            "Cascade simulated": bk.cascade.simulate(graph, [0], 0.5, seed=1),
            "History simulated": bk.voter.simulate(graph, [0, 20], [1, 1], 2, seed=1),
            "InputError": refusal(),
            "changepoints.Changes of counts": bk.changepoints.detect(np.repeat(events, 2)),
            "deltaspot.Growth": bk.deltaspot.Growth(5, 0.1),
            "deltaspot.KeywordShock": panel_fit.shocks[0],
            "deltaspot.Params": trend.params,
            "deltaspot.Shock": trend.shocks[0],
            "spikem.Params": spike_fit.params,
        }
    return found


def refusal():
    try:
        bk.bursts.detect([1, 2, 3], gamma=-1)
    except bk.InputError as error:
        return error
    raise AssertionError("a negative gamma was taken")


def observe(item):
    """What `item` says through its public members, as plain data. Fills its caches."""
    seen = {}
    for name in dir(item):
        if not name.startswith("_"):
            value = getattr(item, name)
            if isinstance(value, int | float | str):
                seen[name] = value
    for name, value in getattr(item, "__dict__", {}).items():
        if not name.startswith("_") and isinstance(value, int | float | str):
            seen[name] = value
    for name in ("to_dict", "summary"):
        if hasattr(item, name):
            seen[name] = getattr(item, name)()
    for name in VIEWS:
        if callable(getattr(item, name, None)):
            table = pd.DataFrame(getattr(item, name)())
            seen[name] = {"rows": len(table), "columns": dict.fromkeys(map(str, table.columns))}
    if hasattr(item, "forecast"):
        # The first release had only the model's own forecast.
        own = {"blend": False} if "blend" in inspect.signature(item.forecast).parameters else {}
        seen["forecast"] = np.ravel(item.forecast(3, **own).mean).tolist()
    if isinstance(item, bk.compat.ruptures.Dynp):
        seen["predict"] = item.predict(n_bkps=2)
    if isinstance(item, bk.compat.ruptures.Pelt):
        seen["predict"] = item.predict(pen=3)
    if hasattr(item, "candidates"):
        seen["candidates"] = [[each.period, each.expected] for each in item.candidates]
    if isinstance(item, bk.Graph):
        seen["edges"] = [item.nodes.tolist(), item.to_scipy().toarray().sum(axis=1).tolist()]
    if isinstance(item, Exception):
        seen["message"] = str(item)
    return seen


def carry_on(monitor):
    """What a monitor reports from further ticks."""
    if isinstance(monitor, bk.spikem.Monitor):
        spikes = [*monitor.update(SPIKE[14:]), *monitor.flush()]
        return [monitor.ticks, [(str(s.start), str(s.peak), s.height) for s in spikes]]
    year = np.array(SUMMERS[:12])
    monitor.update([[year, 2 * year]] if isinstance(monitor.model, bk.deltaspot.PanelFit) else year)
    return [monitor.ticks, [s.period for s in monitor.model.shocks if s.period]]
