"""`explain`: accuracy on planted events, stability on real series, and speed.

Trials use seeds from 5000 up, which set no constant. Each rival takes its setting with the best F1
on other seeds. "False alarms" is the share of series with nothing planted that get any event.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import asdict
from functools import partial
from types import ModuleType

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits  # type: ignore[import-untyped]

import burstkit as bk
from bench import _explain_rivals as rivals
from bench import _explain_trials as trials
from bench.datasets import yearly_series
from bench.explain_forecasts import daily_series
from bench.harness import (
    Floats,
    MissingData,
    Row,
    data_path,
    race,
    report,
    runs_asked,
    trial_module,
)

Finder = Callable[["pd.Series[float]"], pd.DataFrame]

FIRST_SEED = 5000
SETTING_SEEDS = range(30)
LARGEST = 5
SAME_PEAK = 2  # ticks
JITTER = 0.001
JITTERS = 3  # for each series


def planted() -> ModuleType:
    return trial_module("planted")


def show(title: str, rows: dict[str, dict[str, float]]) -> None:
    table = pd.DataFrame(rows).T.to_string(float_format="{:.3f}".format, na_rep="-")
    print(title, table, sep="\n", end="\n\n", flush=True)


def ours(x: pd.Series[float]) -> pd.DataFrame:
    return bk.explain(x).to_frame()


def well_set(*, is_stl: bool) -> Finder:
    """The rival at its best setting."""
    cases = [planted().series(seed) for seed in SETTING_SEEDS]

    def baseline(x: pd.Series[float], window: int) -> tuple[Floats, Floats]:
        return rivals.baseline(rivals.logs_of(x), window, is_stl=is_stl)

    windows = {setting.window for setting in rivals.SETTINGS}
    baselines = {window: [baseline(x, window) for x, _ in cases] for window in windows}

    def f1(setting: rivals.Setting) -> float:
        pairs = zip(cases, baselines[setting.window], strict=True)
        found = [(truth, rivals.events(x, *usual, setting)) for (x, truth), usual in pairs]
        return float(planted().score(found)["f1"])

    best = max(rivals.SETTINGS, key=f1)
    print(f"{'Robust STL' if is_stl else 'The running median'} has {best}")
    return lambda x: rivals.events(x, *baseline(x, best.window), best)


def planted_accuracy(runs: int) -> None:
    seeds = range(FIRST_SEED, FIRST_SEED + runs)
    cases = [planted().series(seed) for seed in seeds]
    quiet = [planted().series(seed, events=0)[0] for seed in seeds]
    finders: dict[str, Finder] = {
        "burstkit": ours,
        "running median, find_peaks": well_set(is_stl=False),
        "robust STL, find_peaks": well_set(is_stl=True),
    }
    rows = {}
    for name, find in finders.items():
        pairs = [(truth, find(x)) for x, truth in cases]
        in_ticks = [
            (trials.with_ticks(truth, x), trials.with_ticks(found, x))
            for (x, _), (truth, found) in zip(cases, pairs, strict=True)
        ]
        rows[name] = {
            **planted().score(pairs),
            "coverage": trials.score(in_ticks).coverage,
            "false alarms": np.mean([len(find(x)) > 0 for x in quiet]),
        }
    show(f"Three years of days with 8 events, and with none ({runs} series each)", rows)


def accuracy_by_kind(runs: int) -> None:
    seeds = range(FIRST_SEED, FIRST_SEED + runs)
    rows = {}
    for name, kind in trials.KINDS.items():
        cases = [trials.series(kind, seed) for seed in seeds]
        score = asdict(trials.score((truth, trials.with_ticks(ours(x), x)) for x, truth in cases))
        alarms = [len(ours(trials.series(kind, seed, False)[0])) for seed in seeds]
        rows[name] = {
            "power": score.pop("recall"),
            "false alarms": float(np.mean(np.array(alarms) > 0)),
            "false events a series": float(np.mean(alarms)),
            **score,
        }
    show(f"Other backgrounds ({runs} series each)", rows)


def real_series() -> dict[str, pd.Series[float]]:
    folder = data_path("series")
    paths = [
        folder / "nab-taxi" / "nyc_taxi.csv",
        *sorted(folder.glob("nab-tweets/*.csv")),
        *(folder / name / "multiTimeline.csv" for name in ("gt-bitcoin", "gt-mj-daily")),
    ]
    others = {f"{path.parent.name}/{path.stem}": bk.read_series(path) for path in paths}
    return daily_series() | yearly_series() | others


def _largest(x: pd.Series[float], first_tick: int = 0) -> list[tuple[str, int]]:
    """The kind and peak of every event, in the summary's order."""
    return [(event.kind, first_tick + event.peak) for event in bk.explain(x)._model.largest()]


def stability() -> None:
    """An event stays if one of its kind still peaks within `SAME_PEAK` ticks of it."""
    rng = np.random.default_rng(FIRST_SEED)
    rows = []
    for name, x in real_series().items():
        largest = _largest(x)[:LARGEST]
        changed = [("first tick dropped", _largest(x.iloc[1:], 1))]
        changed += [
            (f"{JITTER:.1%} noise", _largest(x * rng.normal(1, JITTER, len(x))))
            for _ in range(JITTERS)
        ]
        for change, found in changed if largest else []:
            stayed = sum(
                any(kind == other and abs(peak - tick) <= SAME_PEAK for other, tick in found)
                for kind, peak in largest
            )
            rows.append((change, name, stayed, len(largest)))
    table = pd.DataFrame(rows, columns=["change", "series", "stayed", "events"])
    table["is_whole"] = table["stayed"] == table["events"]
    shares = {
        str(change): {
            "events that stay": part["stayed"].sum() / part["events"].sum(),
            "cases in which all stay": part["is_whole"].mean(),
        }
        for change, part in [*table.groupby("change"), ("either", table)]
    }
    show(f"The {LARGEST} largest events of {table['series'].nunique()} real series", shares)
    for change, part in table[~table["is_whole"]].groupby("change"):
        print(f"Moved with {change}: {'; '.join(part['series'].unique())}", end="\n\n")


DAILY = {
    "three years of days with 8 events": trials.Kind(events=8),
    "three years of sparse counts": trials.KINDS["sparse counts, 0.05 to 1 a day"],
    "three years with heavy-tailed noise": trials.KINDS["Student's t noise, 3 degrees"],
    "one year of days": trials.Kind(ticks=365, events=2),
    "ten years of days": trials.Kind(ticks=3652, events=20),
}


def _days(count: int, name: str = next(iter(DAILY))) -> list[pd.Series[float]]:
    return [trials.series(DAILY[name], FIRST_SEED + i)[0] for i in range(count)]


def against_stl(count: int = 20) -> Iterator[Row]:
    """STL only takes the series apart, and finds no events."""
    window = max(setting.window for setting in rivals.SETTINGS)  # the quickest, with jumps
    for name in DAILY:
        every = _days(count, name)
        logs = [rivals.logs_of(x) for x in every]
        ours, theirs = race(
            {
                "ours": lambda every=every: [bk.explain(x) for x in every],
                "peer": lambda logs=logs: [rivals.robust_stl(z, window) for z in logs],
            }
        ).values()
        peer = "robust STL alone, at its quickest (statsmodels)"
        yield Row(
            f"Explain {name}", ours.seconds / count, peer, theirs.seconds / count, method="explain"
        )


def long_series(ticks: int = 100_000) -> Iterator[Row]:
    rng = np.random.default_rng(FIRST_SEED)
    calls = {str(n): partial(bk.explain, _hours(rng, n), [24, 168]) for n in (ticks, 10 * ticks)}
    small, large = race(calls, repeats=3).values()
    task = f"Explain {ticks:,} hours with a spike in every 500"
    yield Row(task, small.seconds, growth=large.seconds / small.seconds)


def _hours(rng: np.random.Generator, n: int) -> Floats:
    t = np.arange(n)
    logs = 0.4 * np.sin(2 * np.pi * t / 24) + 0.2 * np.sin(2 * np.pi * t / 168)
    logs += 0.5 * np.sin(t / 5000) + rng.normal(0, 0.1, n)
    shocks = (rng.random(n) < 1 / 500) * 10 ** rng.uniform(0.3, 1.5, n)
    lift = np.convolve(shocks, 0.7 ** np.arange(30))[:n]
    return rng.poisson(300 * np.exp(logs) * (1 + lift)).astype(float)


def two_threads(count: int = 200) -> Iterator[Row]:
    call = partial(bk.explain_many, _days(count), progress=False)
    two, one = race(
        {str(n): partial(call, n_jobs=n) for n in (2, 1)}, repeats=10, budget=8
    ).values()
    agree = two.answer.to_frame().equals(one.answer.to_frame())
    task = f"two threads: explain {count} series of three years"
    yield Row(task, two.seconds, "one thread", one.seconds, agree)


SECTIONS = (against_stl, long_series, two_threads)

if __name__ == "__main__":
    asked = runs_asked(__doc__, 200, "series of each kind")
    with threadpool_limits(1):
        for part in (partial(planted_accuracy, asked), partial(accuracy_by_kind, asked), stability):
            try:
                part()
            except MissingData as reason:
                print(f"Skipped: {reason}")
        report(*SECTIONS)
