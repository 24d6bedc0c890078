"""The parameters of many SpikeM fits."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from burstkit._base.inputs import Floats
from burstkit.plot._axes import DATA_COLOUR, MARK_COLOUR, MODEL_COLOUR, panels

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from burstkit.spikem import Fit, Fits

_BINS = 40
_MARGIN = 0.16  # the share of each side that a histogram takes


def plot_parameters(fits: Fits, ax: Any) -> Axes:
    """Strength against population, and amplitude against phase if there is a second Axes."""
    first, *others = panels(ax, 2)
    spikes = [fit for fit in fits if not isinstance(fit, Exception) and fit.has_spike]
    _audiences(first, spikes, len(fits))
    for second in others:
        _cycles(second, [fit for fit in spikes if fit.params.period and fit.params.amplitude])
    return first


def _audiences(ax: Axes, fits: list[Fit], total: int) -> None:
    ax.set(xlabel="log10 of the population", ylabel="strength")
    ax.set_title(f"Audience: {len(fits):,} of {total:,} series have a spike")
    if not fits:
        return
    sizes = np.log10([fit.params.population for fit in fits])
    strengths = np.array([fit.params.strength for fit in fits])
    # A few huge strengths would squash the rest, so they are drawn at the edge.
    top = min(strengths.max(), max(2.5 * np.quantile(strengths, 0.9), 2)) or 1.0
    endless = np.array([fit.at_bounds.get("population") == "upper" for fit in fits])
    shown, above = np.minimum(strengths, top), strengths > top
    _dots(ax, sizes[~endless & ~above], shown[~endless & ~above])
    for chosen, marker, label in (
        (endless & ~above, ">", "population too large to measure"),
        (above, "^", f"strength above {top:.3g}"),
    ):
        if chosen.any():
            ax.scatter(sizes[chosen], shown[chosen], 12, MODEL_COLOUR, marker=marker, label=label)
    if (endless | above).any():
        ax.legend(loc="upper right", bbox_to_anchor=(1 - _MARGIN, 1 - _MARGIN), fontsize="small")
    _margins(ax, sizes, shown, (sizes.min() - 0.1, sizes.max() + 0.1), (0, top))


def _cycles(ax: Axes, fits: list[Fit]) -> None:
    periods = np.array([fit.params.period for fit in fits], dtype=float)
    is_shared = len(set(periods)) == 1
    length = float(periods[0]) if is_shared else 1.0
    unit = f"ticks of a period of {length:.4g}" if is_shared else "as a share of the period"
    ax.set(xlabel=f"phase, {unit}", ylabel="amplitude")
    ax.set_title(f"Cycle: found in {len(fits):,} of the spikes")
    if not fits:
        return
    # Centred on 0, so that a cluster there is not cut in two.
    turns = (np.array([fit.params.phase for fit in fits]) / periods + 0.5) % 1 - 0.5
    amplitudes = np.array([fit.params.amplitude for fit in fits])
    _dots(ax, turns * length, amplitudes)
    _margins(ax, turns * length, amplitudes, (-length / 2, length / 2), (0, 1))


def _dots(ax: Axes, x: Floats, y: Floats) -> None:
    ax.scatter(x, y, 12, MARK_COLOUR, alpha=0.35 if len(x) > 100 else 0.9, linewidths=0)


def _margins(
    ax: Axes, x: Floats, y: Floats, x_range: tuple[float, float], y_range: tuple[float, float]
) -> None:
    """Histograms along the top and the right."""
    inner = 1 - _MARGIN
    top = ax.inset_axes((0, inner, 1, _MARGIN), sharex=ax)
    right = ax.inset_axes((inner, 0, _MARGIN, 1), sharey=ax)
    top.hist(x, _BINS, range=x_range, color=DATA_COLOUR)
    right.hist(y, _BINS, range=y_range, color=DATA_COLOUR, orientation="horizontal")
    for margin in (top, right):
        margin.set_axis_off()
    for axis, limit, (low, high) in (
        (ax.xaxis, ax.set_xlim, x_range),
        (ax.yaxis, ax.set_ylim, y_range),
    ):
        pad = 0.03 * (high - low)
        limit(low - pad, low - pad + (high - low + 2 * pad) / inner)
        axis.set_ticks([t for t in axis.get_majorticklocs() if low - pad <= t <= high + pad])
    ax.spines[["top", "right"]].set_visible(False)
