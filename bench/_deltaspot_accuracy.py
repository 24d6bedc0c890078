"""Delta-SPOT on known truth, and its fits and forecasts of real series with a yearly cycle."""

from __future__ import annotations

import sys
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bench import datasets
from bench.baselines.deltaspot_numba import sirs_rmse
from bench.harness import Floats, MissingData, show
from burstkit import deltaspot
from burstkit.deltaspot import Growth, Params, Shock
from burstkit.deltaspot._search import fit_location

NOISE = 0.05
STEADY = Params(8000, 0.8, 0.6, 0.6, infective=1000, vigilant=1000)
# Few are infective at rest, which leaves room for a spike 30 or 100 times as high.
ROOMY = Params(42_000, 0.63, 0.6, 0.6, infective=1000, vigilant=1000)
VAST = Params(122_000, 0.61, 0.6, 0.6, infective=1000, vigilant=1000)


def noisy(params: Params, n: int, rng: np.random.Generator) -> Floats:
    return deltaspot.simulate(params, n) * rng.lognormal(0, NOISE, n)


def scenarios(rng: np.random.Generator) -> dict[str, tuple[Params, int]]:
    """Models with random starts, widths and strengths, and the ticks to draw from each."""

    def cycle(period: float, strength: float = 0.8, widest: int = 2) -> Shock:
        start, width = int(rng.integers(2, int(period))), int(rng.integers(1, widest + 1))
        return Shock(period, start, width, (strength * rng.uniform(0.7, 1.3, 20)).tolist())

    spike = Shock(None, int(rng.integers(30, 120)), 2, [12])
    giant = replace(spike, strengths=[18])
    growth = Growth(int(rng.integers(40, 110)), 0.2)
    return {
        "period 12": (replace(STEADY, shocks=[cycle(12)]), 144),
        "period 31": (replace(STEADY, shocks=[cycle(31, widest=4)]), 220),
        "period 52.18": (replace(STEADY, shocks=[cycle(52.18, widest=4)]), 520),
        "yearly, and growth": (replace(STEADY, growth=growth, shocks=[cycle(12)]), 144),
        "yearly, under a 30x spike": (replace(ROOMY, shocks=[cycle(12, 0.4), spike]), 144),
        "yearly, under a 100x spike": (replace(VAST, shocks=[cycle(12, 0.4), giant]), 144),
        "yearly, and four-yearly": (replace(STEADY, shocks=[cycle(12), cycle(48, 1.5)]), 200),
    }


def recovery(truth: Params, found: Params, n: int) -> dict[str, float]:
    """A period is right if it drifts by under a tick in all. Starts and widths must be exact."""

    def match(shock: Shock) -> Shock | None:
        slack = (shock.period or 0) / n
        alike = [s for s in found.shocks if abs((s.period or 0) - (shock.period or 0)) <= slack]
        return min(alike, key=lambda s: abs(s.start - shock.start), default=None)

    pairs = [(shock, match(shock)) for shock in truth.shocks]
    scores: dict[str, float] = {
        "periods": all(b is not None for _, b in pairs),
        "starts": all(b is not None and a.start == b.start for a, b in pairs),
        "widths": all(b is not None and a.width == b.width for a, b in pairs),
        "no extra shock": len(found.shocks) <= len(truth.shocks),
        "growth right": truth.growth is None and found.growth is None,
    }
    if truth.growth and found.growth:
        scores["growth right"] = abs(truth.growth.start - found.growth.start) <= 2
        scores["rate error"] = abs(found.growth.rate / truth.growth.rate - 1)
    return scores


def planted(runs: int) -> None:
    records = []
    for rng in map(np.random.default_rng, range(runs)):
        for name, (truth, n) in scenarios(rng).items():
            found = deltaspot.fit(noisy(truth, n, rng)).params
            records.append({"planted": name, **recovery(truth, found, n)})
    table = pd.DataFrame(records).groupby("planted", sort=False).mean()
    show(f"Share of {runs} runs recovered, under {NOISE:.0%} noise", table)


def local_strengths(runs: int) -> None:
    """Twelve places of different sizes. The first ignores the cycle, and the rest differ."""
    records = []
    for rng in map(np.random.default_rng, range(runs)):
        truth = rng.uniform(0.4, 1.2, (12, 1)) * rng.uniform(0.8, 1.2, (12, 12))
        truth[0] = 0
        sizes = rng.lognormal(0, 1, 12)
        places = [replace(STEADY, shocks=[Shock(12, 5, 2, row.tolist())]) for row in truth]
        series = sizes[:, None] * [noisy(place, 144, rng) for place in places]
        overall = deltaspot.fit(series.sum(axis=0)).params
        if [(s.period, s.start, s.width) for s in overall.shocks[:1]] != [(12, 5, 2)]:
            records.append({"cycle found": 0.0})
            continue
        fits = [fit_location(values, overall)[0] for values in series]
        found = np.array([fit.shocks[0].strengths for fit in fits])
        records.append(
            {
                "cycle found": 1.0,
                "strength correlation": np.corrcoef(found.ravel(), truth.ravel())[0, 1],
                "median strength error": np.median(np.abs(found[1:] / truth[1:] - 1)),
                "strength where it is 0": found[0].mean(),
                "population correlation": np.corrcoef([f.population for f in fits], sizes)[0, 1],
            }
        )
    show(f"Local strengths, {runs} runs", pd.DataFrame(records).mean().to_frame("mean"))


def false_alarms(runs: int) -> None:
    rng = np.random.default_rng(0)
    kinds: dict[str, Any] = {
        "Gaussian": lambda: rng.normal(100, 10, 200),
        "Poisson, mean 5": lambda: rng.poisson(5, 200),
        "log-normal": lambda: rng.lognormal(3, 0.4, 200),
    }
    clean = {
        name: np.mean([not deltaspot.fit(draw()).shocks for _ in range(runs)])
        for name, draw in kinds.items()
    }
    show(f"Shock-free noise, {runs} runs each (target 0.9)", pd.DataFrame({"no shock": clean}))


def autoregression(history: Floats, order: int, horizon: int) -> Floats:
    """Least squares about the mean, clipped to between 0 and the peak seen."""
    values = np.append(history - history.mean(), np.zeros(horizon))
    lagged = np.lib.stride_tricks.sliding_window_view(values[: len(history)], order + 1)
    weights = np.linalg.lstsq(lagged[:, :-1], lagged[:, -1], rcond=None)[0]
    for tick in range(len(history), len(values)):
        values[tick] = weights @ values[tick - order : tick]
    forecast: Floats = np.clip(values[len(history) :] + history.mean(), 0, history.max())
    return forecast


def held_out(x: pd.Series[float], year: int) -> dict[str, float]:
    """RMSE on the last two years, over that of repeating the year before them."""
    train, future = x.iloc[: -2 * year], x.to_numpy()[-2 * year :]
    history = np.asarray(train.interpolate(limit_direction="both"), dtype=np.float64)
    ours = deltaspot.fit(train).forecast(2 * year)

    def rmse(forecast: Floats) -> float:
        return float(np.sqrt(np.nanmean((forecast - future) ** 2)))

    forecasts = {"Delta-SPOT": ours.mean}
    forecasts |= {f"AR({p})": autoregression(history, p, 2 * year) for p in (8, 26, 50)}
    repeat = rmse(np.tile(history[-year:], 2))
    inside = ((ours.lower <= future) & (future <= ours.upper))[~np.isnan(future)]
    ratios = {name: rmse(forecast) / repeat for name, forecast in forecasts.items()}
    return {**ratios, f"in the {ours.level:.0%} interval": inside.mean()}


def real_series() -> None:
    try:
        series = datasets.yearly_series()
    except MissingData as reason:
        print(f"Skipped: {reason}", file=sys.stderr)
        return
    fits, forecasts = {}, {}
    for name, x in series.items():
        year = 12 if (x.index[1] - x.index[0]).days > 7 else 365.25 / 7
        fit, sirs = deltaspot.fit(x), sirs_rmse(np.asarray(x, dtype=np.float64))
        periods = sorted({shock.period for shock in fit.shocks if shock.period})
        fits[name] = {
            "yearly": "yes" if any(abs(p / year - 1) < 0.01 for p in periods) else "NO",
            "periods": ", ".join(f"{period:.4g}" for period in periods),
            "one-offs": sum(shock.period is None for shock in fit.shocks),
            "RMSE": fit.rmse,
            "SIRS": sirs,
            "ratio": fit.rmse / sirs,
        }
        forecasts[name] = held_out(x, round(year))
    show("Fits of real series", pd.DataFrame.from_dict(fits, orient="index"))
    table = pd.DataFrame.from_dict(forecasts, orient="index")
    table.loc["geometric mean"] = table.iloc[:, :-1].prod() ** (1 / len(table))
    show("Two held-out years: RMSE over that of repeating the last year (target 1)", table)
