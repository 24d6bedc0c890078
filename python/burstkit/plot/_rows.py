"""The first series of a batch, a row each, on one time axis."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np

from burstkit._base.inputs import Floats
from burstkit._base.phrases import figure
from burstkit._data.ticks import TickAxis
from burstkit.plot._axes import DATA_COLOUR, literal, matplotlib, panels, positions, time_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_SERIES = 12  # rows of counts that stay legible on one page
MOST_STREAMS = 30  # the same for streams of events, whose rows are thinner
PEAK_HEIGHT = 0.88  # in rows


class Labelled(Protocol):
    """A batch of results, as far as drawing goes."""

    @property
    def labels(self) -> tuple[Hashable, ...]: ...
    @property
    def errors(self) -> dict[Hashable, Exception]: ...
    def __len__(self) -> int: ...
    def __iter__(self) -> Iterator[Any]: ...
    def __getitem__(self, position: slice) -> Labelled: ...


class Row(NamedTuple):
    """One result, which has the band from `floor` to `floor + 1` to itself."""

    result: Any
    floor: float
    origin: float = 0.0
    length: float = 1.0

    def x(self, axis: TickAxis) -> Floats:
        """Where this series' times go on the shared axis."""
        return (positions(axis) - self.origin) / self.length


def lay_out(
    batch: Labelled, ax: Any, title: str, axis_of: Callable[[Any], TickAxis], most: int
) -> tuple[Axes, list[Row]]:
    """Label a row for each of the first `most` series. Returns the rows of those that succeeded."""
    shown = batch[:most]
    if ax is None:
        size = (11, max(3.0, 1.4 + 7.5 * len(shown) / most))
        _, ax = matplotlib("pyplot").subplots(figsize=size, layout="constrained")
    (axes,) = panels(ax, 1)
    rows = []
    for floor, result in zip(range(len(shown))[::-1], shown, strict=True):
        if isinstance(result, Exception):
            note(axes, 0.01, floor, literal(f"failed: {result}"))
        else:
            rows.append(Row(result, floor))
    times = [axis_of(row.result) for row in rows]
    if not rows:
        axes.set_xticks([])
    elif all(_are_alike(times[0], other) for other in times[1:]):
        _share_axis(axes, times)
    else:
        axes.set_xlabel("share of each series' own time, since their time axes differ in kind")
        ends = (positions(axis)[[0, -1]] for axis in times)
        rows = [
            row._replace(origin=first, length=last - first or 1.0)
            for row, (first, last) in zip(rows, ends, strict=True)
        ]
    axes.set_yticks(np.arange(len(shown))[::-1] + 0.5, [literal(name) for name in shown.labels])
    axes.tick_params(axis="y", length=0)
    axes.set_ylim(0, max(len(shown), 1))
    axes.margins(x=0.01)
    axes.spines[["top", "right", "left"]].set_visible(False)
    part = f"the first {len(shown)} of " * (len(shown) < len(batch))
    failed = f", of which {len(batch.errors):,} failed" * bool(batch.errors)
    axes.set_title(f"{title} {part}{len(batch):,} series{failed}", pad=24)
    return axes, rows


def note(ax: Axes, across: float, floor: float, text: str) -> None:
    """Write in a row, at a share of the plot's width."""
    place = ax.get_yaxis_transform()
    ax.text(across, floor + 0.5, text, transform=place, va="center", size=9, color=DATA_COLOUR)


def add_legend(ax: Axes) -> None:
    """Name each kind of mark once, between the title and the rows."""
    handles, labels = ax.get_legend_handles_labels()
    if once := dict(zip(labels, handles, strict=True)):
        ax.legend(
            once.values(),
            once.keys(),
            frameon=False,
            ncols=len(once),
            loc="lower left",
            bbox_to_anchor=(0, 1),
            borderaxespad=0,
            fontsize=9,
        )


def _are_alike(one: TickAxis, other: TickAxis) -> bool:
    """Whether both are numbers, local dates, dates with a zone, or the same labels."""
    first, second = one.dates(), other.dates()
    if first is not None and second is not None:
        return (first.tz is None) == (second.tz is None)
    if first is not None or second is not None:
        return False
    labels = one.labels(), other.labels()
    return all(index.dtype.kind in "iuf" for index in labels) or labels[0].equals(labels[1])


def _share_axis(ax: Axes, times: Sequence[TickAxis]) -> None:
    axis = times[0]
    if len({str(getattr(other.index, "tz", None)) for other in times}) > 1:
        axis = TickAxis(axis.n, axis.labels().tz_convert("UTC"))  # type: ignore[attr-defined]
    if len({other.labels().name for other in times}) > 1:
        axis = TickAxis(axis.n, axis.labels().rename("time"))
    time_axis(ax, axis)


def draw_counts(ax: Axes, row: Row, x: Floats, model: Floats, remark: str = "") -> float:
    """Draw the observed counts, say how high the row reaches, and return the height of a count."""
    observed = row.result.observed
    peak = float(np.fmax.reduce(np.append(observed, model)))
    scale = PEAK_HEIGHT / (peak or 1.0)
    ax.axhline(row.floor, color="0.85", lw=0.6, zorder=0)
    size = 2.5 if len(observed) < 400 else 1
    heights = row.floor + scale * observed
    ax.plot(
        x[: len(observed)], heights, "o-", ms=size, mew=0, lw=0.4, color=DATA_COLOUR, label="data"
    )
    note(ax, 1.005, row.floor, f"0 to {figure(peak)}{remark}")
    return scale
