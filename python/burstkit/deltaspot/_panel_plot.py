"""Plots of a Delta-SPOT fit to a panel."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from burstkit._base.inputs import Floats
from burstkit._data.panel import position
from burstkit.deltaspot._panel_tables import location_rows, strengths
from burstkit.plot._axes import literal, matplotlib, panels

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from burstkit.deltaspot import Fit, Forecast, PanelFit

_MOST_ROWS = 60
_MOST_COLUMNS = 42
_MOST_TOTALS = 12
_DOUBLINGS = 2  # the colours run from a quarter of the usual strength to four times it


def plot_panel(result: PanelFit, ax: Any, keyword: Hashable) -> Axes:
    """The heat map of one keyword or of all, and for one, its total's fit above."""
    keywords = result.panel.keywords
    chosen = range(len(keywords)) if keyword is None else [position("keyword", keywords, keyword)]
    fit = result._fit(chosen[0], None) if len(chosen) == 1 else None
    if ax is None and len(result.panel.locations) == 1:  # nothing for a heat map to compare
        fits = [total for i in chosen if (total := result._fit(i, None))]
        if fits:
            return plot_totals(fits)
    if ax is None:
        height = 2.5 + 0.14 * min(len(result.panel.locations), _MOST_ROWS)
        heights = [3, height] if fit else [height]
        figure = matplotlib("pyplot").figure(figsize=(11, sum(heights)), layout="constrained")
        parts = figure.subplots(len(heights), squeeze=False, height_ratios=heights).ravel()
        if fit:
            fit.plot(parts[0])
        ax = parts[-1]
    (axes,) = panels(ax, 1)
    _heat_map(axes, result, chosen[:_MOST_COLUMNS])
    return axes


def plot_totals(totals: Sequence[Fit | Forecast]) -> Axes:
    """The first keywords' fits or forecasts, one above another."""
    shown = totals[:_MOST_TOTALS]
    figure = matplotlib("pyplot").figure(figsize=(11, 2.6 * len(shown)), layout="constrained")
    if len(shown) < len(totals):
        figure.suptitle(f"The first {len(shown)} of {len(totals):,} keywords")
    rows = figure.subplots(len(shown), squeeze=False).ravel()
    drawn = [total.plot(ax) for total, ax in zip(shown, rows, strict=True)]
    return drawn[0]


def _heat_map(ax: Axes, result: PanelFit, chosen: Sequence[int]) -> None:
    blocks = [_columns(result, i, _MOST_COLUMNS // len(chosen), len(chosen) > 1) for i in chosen]
    names = [name for block, _ in blocks for name in block]
    if not names:
        ax.text(0.5, 0.5, "no shocks", ha="center", va="center", transform=ax.transAxes)
        ax.set_axis_off()
        return
    gaps = [[row["departure"] for row in location_rows(result, i)] for i in chosen]
    order = np.argsort(-np.nan_to_num(gaps, nan=-1e-9).mean(axis=0), kind="stable")[:_MOST_ROWS]
    ratios = np.hstack([block for _, block in blocks])[order]
    image = ax.imshow(
        np.log2(np.maximum(ratios, 1e-9)),
        cmap=matplotlib("pyplot").get_cmap("RdBu_r").with_extremes(bad="0.7"),
        vmin=-_DOUBLINGS,
        vmax=_DOUBLINGS,
        aspect="auto",
        interpolation="nearest",
    )
    for edge in np.cumsum([len(block) for block, _ in blocks if block])[:-1]:
        ax.axvline(edge - 0.5, color="black", lw=1)
    ax.set_xticks(range(len(names)), names, rotation=45, ha="right", rotation_mode="anchor", size=8)
    ax.set_yticks(range(len(order)), [literal(result.panel.locations[j]) for j in order], size=8)
    ax.set_title("Shocks by location, from the least like the total (grey: not seen)", loc="left")
    bar = ax.figure.colorbar(image, ax=ax, fraction=0.03, pad=0.01, extend="both")
    bar.set_ticks(range(-_DOUBLINGS, _DOUBLINGS + 1), labels=["1/4", "1/2", "1", "2", "4"])
    bar.set_label("strength, as a multiple of the total's")


def _columns(result: PanelFit, i: int, most: int, is_named: bool) -> tuple[list[str], Floats]:
    """Labels and relative strengths of a keyword's weightiest shocks: cycles, and then by date."""
    fit, local = result._fit(i, None), strengths(result, i).to_numpy()
    if fit is None:
        return [], local
    shocks, axis = fit.shocks, fit._axis
    kept = sorted(range(len(shocks))[:most], key=lambda k: (not shocks[k].period, shocks[k].start))
    names = []
    for shock in (shocks[k] for k in kept):
        when = axis.describe(min(shock.start + 1, axis.n - 1))
        name = f"every {shock.period:.4g} {axis.unit}s from {when}" if shock.period else when
        names.append(literal(f"{fit.name}: {name}" if is_named else name))
    return names, local[:, kept] / np.array([np.mean(shocks[k].strengths) for k in kept])
