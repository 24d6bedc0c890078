"""The real data that benchmarks share. Each reader raises `MissingData` without its file."""

from __future__ import annotations

import json

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import burstkit as bk
from bench.harness import data_path, expected_path


def memes() -> NDArray[np.float64]:
    """Hourly mentions of 1,000 MemeTracker phrases over 128 hours, one phrase a row.

    From Yang and Leskovec, "Patterns of Temporal Variation in Online Media".
    """
    lines = data_path("series", "ksc", "MemePhr.txt").read_bytes().splitlines()
    # A line that names the phrase comes before each line of values.
    return np.array([[float(value) for value in line.split()] for line in lines[1::2]])


def best_meme_rmse() -> dict[int, float]:
    """The lowest known SpikeM RMSE of every tenth meme, by row of `memes()`.

    Found with period 24, exponent 1.5 and a population of at least the sum of the data.
    """
    best = json.loads(expected_path("memephr-best-rmse.json").read_text(encoding="utf-8"))
    return {int(row): float(rmse) for row, rmse in best.items()}


def retweets() -> dict[str, NDArray[np.float64]]:
    """Ten retweet cascades by name, in whole seconds from the original tweet, which comes first.

    From Kobayashi and Lambiotte, "TiDeH: Time-Dependent Hawkes Process for Predicting Retweet
    Dynamics".
    """
    cascades = {}
    for name in (f"RT{number}" for number in range(1, 11)):
        path = data_path("events", "tideh-retweets", f"{name}.txt")
        header, *lines = path.read_text(encoding="utf-8").splitlines()
        count = int(header.split()[0])  # of retweets, so without the original
        cascades[name] = np.loadtxt(lines, usecols=0)
        if len(cascades[name]) != count + 1:
            raise ValueError(f"{path} does not hold the {count} retweets that it announces")
    return cascades


def yearly_series() -> dict[str, pd.Series[float]]:
    """Monthly and weekly series with a yearly cycle, by name.

    Searches for fans, air conditioners and yoga are from the Google News Lab, Wikipedia views from
    Prophet's examples, and measles from Project Tycho. Yoga and measles are means over US states.
    """
    newslab = data_path("series", "google-newslab")
    cooling = bk.read_frame(newslab / "20170711_Ventilateurvsclimatiseur.csv")
    logs = bk.read_series(data_path("series", "prophet-wiki", "example_wp_log_peyton_manning.csv"))
    # Seven times the mean fills in missing days. The last week has only three.
    views = 7 * logs.apply(np.exp).resample("W").mean().iloc[:-1]
    measles = bk.read_frame(data_path("series", "tycho-measles", "measles_incidence.csv"))
    return {
        "fans": cooling["ventilateur"],
        "air conditioners": cooling["Climatiseur"],
        "Peyton Manning": views,
        "measles before 1960": measles.loc[:"1959"].mean(axis=1),
        "yoga": bk.read_frame(newslab / "20160502_YogaByStateMonth.csv").mean(axis=1),
    }
