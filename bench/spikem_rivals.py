"""How closely SpikeM and three older models fit real spikes.

After Figure 6 of Matsubara, Sakurai, Prakash, Li and Faloutsos, "Non-linear Dynamics of
Information Diffusion in Social Networks". The older models have no cycle, so SpikeM is also shown
without one, and with its exponent fitted as Crane and Sornette's are.
"""

from __future__ import annotations

import sys
from collections.abc import Callable

import numpy as np
import pandas as pd

import burstkit as bk
from bench import datasets
from bench.baselines import spike_models
from bench.baselines.spike_models import Floats
from bench.harness import MissingData, data_path

MODELS: dict[str, Callable[[Floats], float]] = {
    "SpikeM": lambda x: bk.spikem.fit(x).rmse,
    "SpikeM, no cycle": lambda x: bk.spikem.fit(x, period=None).rmse,
    "SpikeM, free exponent": lambda x: bk.spikem.fit(x, fit_exponent=True).rmse,
    "SI": spike_models.si,
    "SIRS": spike_models.sirs,
    "Crane-Sornette": spike_models.crane_sornette,
}


def errors(series: dict[str, Floats]) -> pd.DataFrame:
    """The RMSE of each model on each series, scaled to a peak of 100."""
    rows = [[rmse(100 * x / x.max()) for rmse in MODELS.values()] for x in series.values()]
    return pd.DataFrame(rows, index=list(series), columns=list(MODELS))


def memes() -> pd.DataFrame:
    """Every tenth meme."""
    table = errors({str(row): x for row, x in enumerate(datasets.memes()) if row % 10 == 0})
    closer = table.gt(table["SpikeM"], axis=0).mean()
    return pd.DataFrame(
        {"mean RMSE": table.mean(), "median RMSE": table.median(), "SpikeM closer, %": 100 * closer}
    ).T


def trends() -> pd.DataFrame:
    """Google searches for four hurricanes, Michael Jackson and Bitcoin."""
    files = {
        "538-hurricanes": "google_trends.csv",
        "gt-mj-daily": "multiTimeline.csv",
        "gt-bitcoin": "multiTimeline.csv",
    }
    series: dict[str, Floats] = {}
    for folder, name in files.items():
        table = bk.read_frame(data_path("series", folder, name))
        series |= {str(column): np.array(table[column], dtype=float) for column in table}
    return errors(series)


if __name__ == "__main__":
    for title, section in (("100 memes", memes), ("Google Trends, RMSE", trends)):
        try:
            print(f"\n{title}, with peaks of 100\n{section().round(2).to_string()}", flush=True)
        except MissingData as reason:
            print(f"Skipped: {reason}", file=sys.stderr)
