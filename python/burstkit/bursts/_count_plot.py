"""Bursts in counts: shaded over one series, or as a timeline with a row per term."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from burstkit._base.inputs import Floats
from burstkit.bursts._count_summary import headline
from burstkit.plot._axes import (
    DATA_COLOUR,
    MARK_COLOUR,
    level_style,
    literal,
    matplotlib,
    panels,
    positions,
    time_axis,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from burstkit.bursts._count_result import CountBursts

_MOST_TERMS = 30


def plot_count_bursts(bursts: CountBursts, ax: Any) -> Axes:
    """Draw on `ax` or a new figure, with each period as wide as its place on the axis."""
    shown = _heaviest_terms(bursts)
    if ax is None:
        size = (11, max(4.2, 1.2 + 0.22 * len(shown)))
        _, ax = matplotlib("pyplot").subplots(figsize=size, layout="constrained")
    (axes,) = panels(ax, 1)
    time_axis(axes, bursts._axis)
    x = positions(bursts._axis)
    halves = np.diff(x) / 2 if len(x) > 1 else np.array([0.5])
    edges = np.concatenate(([x[0] - halves[0]], x + np.append(halves, halves[-1])[: len(x)]))
    if bursts.terms is None:
        _draw_series(axes, bursts, edges)
    else:
        _draw_terms(axes, bursts, bursts.terms, shown, edges)
    axes.set_xlim(edges[0], edges[-1])
    axes.set_title(headline(bursts).capitalize())
    axes.spines[["top", "right"]].set_visible(False)
    return axes


def _heaviest_terms(bursts: CountBursts) -> list[int]:
    """The terms to draw, in the order in which their heaviest bursts start."""
    table = bursts._table
    by_weight = np.argsort(-table["weight"], kind="stable")
    _, firsts = np.unique(table["series"][by_weight], return_index=True)
    rows = by_weight[np.sort(firsts)[:_MOST_TERMS]]
    terms: list[int] = table["series"][rows[np.argsort(table["begin"][rows])]].tolist()
    return terms


def _draw_series(ax: Axes, bursts: CountBursts, edges: Floats) -> None:
    _draw_bars(ax, bursts, 0, edges, (0, 1), transform=ax.get_xaxis_transform())
    values, totals = bursts._counts[0], bursts._totals
    if totals is not None:
        values = values / np.where(totals > 0, totals, np.nan)
    ax.plot(np.repeat(edges, 2)[1:-1], np.repeat(values, 2), color="0.15", lw=0.9)
    ax.axhline(float(bursts.base), color=MARK_COLOUR, lw=1, ls="--", label="base rate")
    ax.set_ylabel("count" if totals is None else "share of the total")
    ax.set_ylim(bottom=0)
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def _draw_terms(
    ax: Axes, bursts: CountBursts, terms: Sequence[Hashable], shown: list[int], edges: Floats
) -> None:
    for row, term in enumerate(shown):
        _draw_bars(ax, bursts, term, edges, (row - 0.35, 0.7))
    ax.set_yticks(range(len(shown)), [literal(terms[term]) for term in shown])
    ax.set_ylim(max(len(shown), 1) - 0.4, -0.6)
    ax.set_axisbelow(True)
    ax.grid(axis="y", color=DATA_COLOUR, alpha=0.25)
    if len(np.unique(bursts._table["series"])) > len(shown):
        ax.set_ylabel(f"the {len(shown)} terms with the heaviest bursts")
    if bursts.levels.max() > 1:
        handles, labels = ax.get_legend_handles_labels()
        once = dict(zip(labels, handles, strict=True))
        ax.legend(
            once.values(), once.keys(), loc="upper left", bbox_to_anchor=(1, 1), frameon=False
        )


def _draw_bars(
    ax: Axes, bursts: CountBursts, term: int, edges: Floats, band: tuple[float, float], **style: Any
) -> None:
    table, top = bursts._table, int(bursts.levels.max())
    is_term = table["series"] == term
    for level in np.unique(table["level"][is_term]):
        rows = is_term & (table["level"] == level)
        starts, ends = edges[table["begin"][rows]], edges[table["end"][rows]]
        bars = list(zip(starts, ends - starts, strict=True))
        ax.broken_barh(bars, band, **level_style(level, top), **style)
