"""The share of the nodes that holds each opinion, over time."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from burstkit._base.inputs import Floats
from burstkit._base.phrases import figure
from burstkit._data.history import History
from burstkit._data.nodes import Nodes, distinct
from burstkit.plot._axes import literal, panels, place_offsets

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from burstkit.voter._result import Fit

_CURVE_POINTS = 1000  # more shows finer steps, but draws more slowly
_MOST_NAMED = 10  # opinions in the legend: with more, the colours repeat


def plot_fit(fit: Fit, ax: Any) -> Axes:
    """The shares, with each value in the legend."""
    (axes,) = panels(ax, 1)
    draw_shares(axes, fit._history, fit._n_nodes, fit.values)
    doubt = "" if fit.converged else f" ({fit.stop_reason.replace('_', ' ')})"
    axes.set_title(f"Opinions and their values{doubt}")
    return axes


def draw_shares(ax: Axes, history: History, n_nodes: int, values: Floats | None = None) -> None:
    """One line per opinion. The most widely held are named, and the rest are grey."""
    offsets = np.linspace(0, history._end_offset, _CURVE_POINTS)
    shares = 100 * _holders(history, offsets) / n_nodes
    x = place_times(ax, history, offsets)
    named = np.sort(np.argsort(-shares.max(axis=0), kind="stable")[:_MOST_NAMED])
    if shares.shape[1] > _MOST_NAMED:
        ax.step(x, np.delete(shares, named, axis=1), where="post", color="0.8", lw=0.7)
    for k in named:
        value = "" if values is None else f": value {figure(values[k])}".replace("nan", "unknown")
        ax.step(x, shares[:, k], where="post", label=f"opinion {literal(history._names[k])}{value}")
    ax.set_ylabel("share of nodes (%)")
    ax.set_ylim(bottom=0)
    ax.legend()


def _holders(history: History, offsets: Floats) -> Floats:
    """[offset, opinion]: how many nodes hold it once the updates up to that time are done."""
    nodes = Nodes(distinct([history._nodes])).find(history._nodes)
    by_node = np.argsort(nodes, kind="stable")
    codes, n_opinions = history._codes[by_node], len(history._names)
    steps = np.minimum(offsets.searchsorted(history._offsets()), len(offsets) - 1)
    cells = steps[by_node] * n_opinions
    is_later = np.diff(nodes[by_node]) == 0
    size = len(offsets) * n_opinions
    gained = np.bincount(cells + codes, minlength=size)
    lost = np.bincount((cells[1:] + codes[:-1])[is_later], minlength=size)
    holders: Floats = (gained - lost).reshape(-1, n_opinions).cumsum(axis=0, dtype=np.float64)
    return holders


def place_times(ax: Axes, history: History, offsets: Floats) -> Floats:
    """Set up the x axis, and return where the offsets go on it."""
    return place_offsets(ax, history._clock, history._points, offsets)
