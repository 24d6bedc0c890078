"""Activity or opinion shares above the running sum of gradients, with spans shaded."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from burstkit._base.inputs import Floats
from burstkit._spans.model import Baseline, SearchInput
from burstkit.plot._axes import DATA_COLOUR, MODEL_COLOUR, literal, matplotlib, panels

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CURVE_POINTS = 2000  # of the gradient sum: more shows finer detail, but makes results larger


@dataclass(frozen=True, eq=False)
class PlotData:
    """All that a plot shows. It holds no graph, so results stay small."""

    draw: Callable[..., None]
    place: Callable[..., Floats]
    offsets: Floats
    sums: Floats  # [offset, parameter]: the gradients summed up to there
    shaded: Floats  # [span, (start, end)], as offsets

    @classmethod
    def of(cls, data: SearchInput, base: Baseline, shaded: Floats) -> PlotData:
        """Thin the gradient sum of `base` to what a plot can show."""
        starts = np.arange(0, base.n_slots, -(-base.n_slots // _CURVE_POINTS))
        sums = np.add.reduceat(base.gradients, starts).cumsum(axis=0)
        offsets = data.model.offsets[np.append(starts[1:], base.n_slots) - 1]
        return cls(data.draw, data.place, offsets, sums, shaded)


def plot_spans(
    plot_data: PlotData, opinions: tuple[Any, ...] | None, title: str, is_significant: bool, ax: Any
) -> Axes:
    """Draw on one or two Axes, and return the first. A span that may be chance is grey."""
    is_stacked = ax is None
    if is_stacked:
        pyplot = matplotlib("pyplot")
        _, ax = pyplot.subplots(2, 1, figsize=(9, 6), sharex=True, layout="constrained")
    main, *others = panels(ax, 2)
    plot_data.draw(main)
    main.set_title(title)
    for other in others:
        _draw_sums(other, plot_data, opinions, main)
    for axes in (main, *others):
        for start, end in plot_data.place(axes, offsets=plot_data.shaded):
            axes.axvspan(
                start, end, color=MODEL_COLOUR if is_significant else DATA_COLOUR, alpha=0.15
            )
    if is_stacked:
        main.set_xlabel("")
    return main


def _draw_sums(ax: Axes, plot_data: PlotData, opinions: tuple[Any, ...] | None, main: Axes) -> None:
    x = plot_data.place(ax, offsets=plot_data.offsets)
    ax.axhline(0, color="0.8", lw=0.8)
    if opinions is None:
        ax.step(x, plot_data.sums[:, 0], where="post", color=MODEL_COLOUR)
    else:
        colours = {line.get_label(): line.get_color() for line in main.get_lines()}
        for opinion, sums in zip(opinions, plot_data.sums.T, strict=True):
            ax.step(x, sums, where="post", color=colours.get(f"opinion {literal(opinion)}", "0.8"))
    ax.set_ylabel("gradient sum")
