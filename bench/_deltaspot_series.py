"""Real dated series on which Delta-SPOT's search is judged, in a tuning and a held-out half."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

import burstkit as bk
from bench import datasets
from bench.harness import data_path

HALVES = ("tuning", "held-out")
MAX_TICKS = 3000


def video_panel() -> bk.Panel:
    """Searches for video services, from Higashiguchi et al., "D-Tracker"."""
    return bk.read_panel(data_path("series", "dtracker", "vod.csv.gz"))


def real_series(half: str = "both") -> dict[str, pd.Series[float]]:
    """The series by name. They go to the halves in turn, so that each half has every kind."""
    named = [*_searches(), *_views(), *_counts(), *_videos()]
    if half != "both":
        named = named[HALVES.index(half) :: 2]
    return {name: x.loc[x.first_valid_index() :].iloc[:MAX_TICKS] for name, x in named}


def _frame(*parts: str) -> pd.DataFrame:
    return bk.read_frame(data_path("series", *parts))


def _columns(
    prefix: str, frame: pd.DataFrame, *words: str
) -> Iterator[tuple[str, pd.Series[float]]]:
    """For each word, the first column whose name holds it."""
    for word in words:
        column = next(name for name in frame if word.lower() in str(name).lower())
        yield f"{prefix} {word}", frame[column]


def _searches() -> Iterator[tuple[str, pd.Series[float]]]:
    yield from datasets.yearly_series().items()
    for name in ("bitcoin", "ja", "mj-daily"):
        yield f"trends {name}", _frame(f"gt-{name}", "multiTimeline.csv").iloc[:, 0]
    yield from _columns("trends", _frame("gt-fr", "multiTimeline.csv"), "le covid")
    yield from _columns("trends", _frame("gt-it", "multiTimeline.csv"), "Allianz", "Prima")
    schools = _frame("gt-old-format", "pickering-residential-school-stats.csv")
    yield from _columns("trends", schools, "schools")
    yoga = _frame("google-newslab", "20160502_YogaByStateMonth.csv")
    yield from _columns("yoga", yoga, "California", "Ohio")


def _views() -> Iterator[tuple[str, pd.Series[float]]]:
    for name, file in (("Peyton Manning", "peyton_manning"), ("R", "R")):
        logs = _frame("prophet-wiki", f"example_wp_log_{file}.csv").iloc[:, 0]
        yield f"{name}, daily", logs.apply(np.exp).round()
    articles = ("Crimean", "World Cup", "Olympics", "Ebola", "Heartbleed", "Islamic", "Robin")
    yield from _columns("Wikipedia", _frame("wikipedia-2014", "pageviews.csv"), *articles)
    yield "Wikipedia mpox", _frame("wikipedia-mpox", "pageviews.csv")["views"]
    for name in ("beeges", "flashdance", "gangnam-style", "ny", "queen"):
        yield f"YouTube {name}", _frame("youtube-views", f"{name}.csv")["views"]


def _counts() -> Iterator[tuple[str, pd.Series[float]]]:
    packages = ("broom", "dplyr", "ggplot2", "glue", "knitr", "tidytext")
    yield from _columns("CRAN", _frame("cran-downloads", "downloads.csv"), *packages)
    yield "NYC covid", _frame("nyc-covid", "cases-by-day.csv").iloc[:, 0]
    measles = _frame("tycho-measles", "measles_incidence.csv").loc["1945":"1964"]
    yield from _columns("measles", measles, "California", "New York", "Ohio", "Texas")
    taxi = _frame("nab-taxi", "nyc_taxi.csv").iloc[:, 0]
    yield "taxi, half hours", taxi.iloc[: 3 * 7 * 48]
    yield "taxi, days", taxi.resample("D").sum()
    for name in ("AAPL", "GOOG", "IBM", "KO"):
        tweets = _frame("nab-tweets", f"Twitter_volume_{name}.csv").iloc[:, 0]
        yield f"tweets {name}", tweets.resample("h").sum().iloc[1 : 1 + 4 * 7 * 24]


def _videos() -> Iterator[tuple[str, pd.Series[float]]]:
    """Each service's total, and one country where it is searched for in most weeks."""
    panel = video_panel()
    rng = np.random.default_rng(0)
    countries = []
    for keyword, rows in zip(panel.keywords, panel.values, strict=True):
        yield f"{keyword}, total", pd.Series(np.nansum(rows, axis=0), panel.times)
        place = rng.choice(np.argsort(-(rows > 0).sum(axis=1), kind="stable")[:10])
        countries.append(
            (f"{keyword}, {panel.locations[place]}", pd.Series(rows[place], panel.times))
        )
    yield from countries
