"""The sizes of many cascades, and the nodes' chances of being reached."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from burstkit.plot._axes import DATA_COLOUR, MODEL_COLOUR, matplotlib, panels

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from burstkit.cascade._spread_result import Spread

_MOST_BINS = 60  # more show finer detail, and more noise
_CURVE_POINTS = 2000  # more show finer steps, but draw more slowly
_MANY_NODES = 100  # above which ranks go on a logarithmic axis


def plot_spread(spread: Spread, ax: Any) -> Axes:
    """A histogram of sizes, beside the nodes in order of their chance."""
    main, *others = panels(ax, 2)
    _draw_sizes(main, spread)
    for other in others:
        _draw_chances(other, spread)
    return main


def _draw_sizes(ax: Axes, spread: Spread) -> None:
    low = int(spread.sizes.min())
    width = (int(spread.sizes.max()) - low) // _MOST_BINS + 1  # whole, so bins hold equally many
    shares = np.bincount((spread.sizes - low) // width) / spread.runs
    ax.stairs(shares, low - 0.5 + width * np.arange(len(shares) + 1), fill=True, color=DATA_COLOUR)
    ax.axvline(spread.mean, color=MODEL_COLOUR, label="mean")
    ax.xaxis.set_major_locator(
        matplotlib("ticker").MaxNLocator("auto", integer=True, min_n_ticks=1)
    )
    ax.set(xlabel="nodes reached", ylabel="share of runs", title=spread.headline)
    ax.legend()


def _draw_chances(ax: Axes, spread: Spread) -> None:
    chances = np.sort(spread.probabilities)[::-1]
    ranks = np.unique(np.geomspace(1, len(chances), _CURVE_POINTS).round().astype(np.intp))
    ax.stairs(chances[ranks - 1], np.append(ranks, len(chances) + 1), fill=True, color=DATA_COLOUR)
    ax.set_xscale("log" if len(chances) > _MANY_NODES else "linear")
    ax.set(xlabel="nodes, likeliest first", ylabel="chance of being reached", ylim=(0, 1.02))
    ax.set_title("Who is reached")
