"""Activity or opinion shares above the running sum of gradients, with spans shaded."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from burstkit.plot._axes import DATA_COLOUR, MODEL_COLOUR, literal, matplotlib, panels

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from burstkit._spans.scene import Scene


def plot_spans(
    scene: Scene, opinions: tuple[Any, ...] | None, title: str, is_sure: bool, ax: Any
) -> Axes:
    """Draw on one or two Axes, and return the first. A span that may be chance is grey."""
    is_stacked = ax is None
    if is_stacked:
        pyplot = matplotlib("pyplot")
        _, ax = pyplot.subplots(2, 1, figsize=(9, 6), sharex=True, layout="constrained")
    main, *others = panels(ax, 2)
    scene.draw(main)
    main.set_title(title)
    for other in others:
        _draw_sums(other, scene, opinions, main)
    for axes in (main, *others):
        for start, end in scene.place(axes, offsets=scene.shaded):
            axes.axvspan(start, end, color=MODEL_COLOUR if is_sure else DATA_COLOUR, alpha=0.15)
    if is_stacked:
        main.set_xlabel("")
    return main


def _draw_sums(ax: Axes, scene: Scene, opinions: tuple[Any, ...] | None, main: Axes) -> None:
    x = scene.place(ax, offsets=scene.offsets)
    ax.axhline(0, color="0.8", lw=0.8)
    if opinions is None:
        ax.step(x, scene.sums[:, 0], where="post", color=MODEL_COLOUR)
    else:
        colours = {line.get_label(): line.get_color() for line in main.get_lines()}
        for opinion, sums in zip(opinions, scene.sums.T, strict=True):
            ax.step(x, sums, where="post", color=colours.get(f"opinion {literal(opinion)}", "0.8"))
    ax.set_ylabel("gradient sum")
