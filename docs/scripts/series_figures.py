"""Draw the series guides' figures from their examples: `python docs/scripts/series_figures.py`."""

import os
import re
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import matplotlib.pyplot as plt
from matplotlib.figure import Figure

import burstkit as bk

DOCS = Path(__file__).resolve().parents[1]
FIRST_EXAMPLE = re.compile(r"^```python\n(.*?)^```", re.M | re.S)
SIZE = (8, 3)
DPI = 80

Names = dict[str, Any]


def run_example(page: str) -> Names:
    """The names that a guide's first example leaves. The files that it writes are dropped."""
    names: Names = {}
    code = FIRST_EXAMPLE.findall((DOCS / f"{page}.md").read_text(encoding="utf-8"))[0]
    home = Path.cwd()
    with TemporaryDirectory() as scratch:
        os.chdir(scratch)
        try:
            exec(code, names)
        finally:
            os.chdir(home)
    return names


def blank() -> Figure:
    return plt.figure(figsize=SIZE, layout="constrained")


def monitoring(names: Names) -> Any:
    # The example has already taken the alerts, so read the stream again.
    monitor = bk.spikem.Monitor(window=48)
    spikes = monitor.update(names["counts"]) + monitor.flush()
    axes = blank().subplots()
    axes.plot(names["counts"], color="0.4", lw=0.8, label="counts")
    for spike in spikes:
        axes.axvspan(spike.start, spike.end - 1, alpha=0.15, label="reported spike")
    ticks = [alert.tick for alert in monitor.alerts()]
    axes.plot(ticks, names["counts"][ticks], "o", color="C3", label="alert")
    axes.set(xlabel="tick", ylabel="count per tick")
    axes.legend(frameon=False)
    return axes


def spikem_graph(names: Names) -> Any:
    together, apart = blank().subplots(1, 2, sharey=True)
    together.plot(names["spike"])
    together.set(title="Three sources together", xlabel="tick", ylabel="newly informed nodes")
    apart.plot(names["rows"].T, color="C0", lw=0.6, alpha=0.4)
    apart.set(title="64 sources, one at a time", xlabel="tick")
    return together


def panels(names: Names) -> Any:
    axes = names["fit"].plot()
    axes.figure.set_size_inches(8, 5.5)
    return axes


DRAW: dict[str, Callable[[Names], Any]] = {
    "explain": lambda names: names["result"].plot(blank().subplots()),
    "spikem": lambda names: names["fit"].plot(blank().subplots(1, 2, width_ratios=(4, 3))),
    "forecasts": lambda names: names["ahead"].plot(blank().subplots()),
    "monitoring": monitoring,
    "delta-spot": lambda names: names["forecast"].plot(blank().subplots()),
    "panels": panels,
    "delta-stream": lambda names: names["monitor"].model.forecast(300).plot(blank().subplots()),
    "spikem-graph": spikem_graph,
    "batches": lambda names: names["ahead"].plot(blank().subplots()),
}


def main() -> None:
    for page, draw in DRAW.items():
        draw(run_example(page)).figure.savefig(DOCS / "figures" / f"{page}.png", dpi=DPI)
        plt.close("all")


if __name__ == "__main__":
    main()
