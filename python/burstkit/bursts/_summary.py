"""Bursts in plain words."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from burstkit._base.phrases import between, counted, figure
from burstkit._data.events import per_time
from burstkit.bursts._wording import how_many, time_at_levels

if TYPE_CHECKING:
    from burstkit.bursts._result import Bursts

_SHOWN = 5
_SHARES_SHOWN = 12
_LARGEST_JUMP = 10


def headline(bursts: Bursts) -> str:
    """How many bursts there are, in one phrase."""
    levels = bursts._timeline.table["level"]
    return how_many(levels, f"in {counted(len(bursts.levels) + 1, 'event')}")


def summary(bursts: Bursts) -> str:
    """The headline, the parameters, the heaviest outer bursts and the time at each level."""
    line = bursts._timeline
    lines = [f"{headline(bursts).capitalize()}, {between(*line.clock.values(line.edges))}."]
    if line.total == 0:
        return f"{lines[0]}\nNo time passes, so there is no rate to compare with."
    is_geometric = bursts.model == "geometric"
    rate = (1 - bursts.base) / bursts.base / line.unit if is_geometric else bursts.base
    step = "divides the geometric ratio" if is_geometric else "multiplies it"
    base = per_time(rate, line.clock)
    lines.append(f"The base rate is {base}, and each level {step} by {bursts.scale:.4g}.")
    if line.resolution is not None and not is_geometric:
        unit = "" if line.clock.dtype is None else " s"
        lines.append(f"Equal times were spread over a resolution of {line.resolution:.6g}{unit}.")
    if is_geometric:
        lines += _blind_spot(bursts)
    if len(line.starts):
        shares = bursts.time_share
        lines += [*_heaviest(bursts), time_at_levels(shares, _SHARES_SHOWN)]
        if shares[0] < 0.25:
            lines.append("Level 0 covers little of the time, so look at the higher levels too.")
    return "\n".join(lines)


def _blind_spot(bursts: Bursts) -> list[str]:
    """Dividing a ratio near 1 by the scale gives a level far faster than the scale suggests."""
    jump = (bursts.scale - bursts.base) / (1 - bursts.base)
    if jump <= max(_LARGEST_JUMP, 2 * bursts.scale):
        return []
    return [
        f"Warning: the delays are long for the geometric model, so level 1 is {figure(jump)} times "
        "the base rate and milder bursts are missed. Use the exponential model."
    ]


def _heaviest(bursts: Bursts) -> list[str]:
    columns = bursts._columns()
    outer = np.flatnonzero(columns["level"] == 1)
    # Each outer burst is followed in the table by those inside it.
    peaks = np.maximum.reduceat(columns["level"], outer)
    weights = np.add.reduceat(columns["weight"], outer)
    lines = ["Heaviest first, with the weight of all their levels:"]
    for i in np.argsort(-weights, kind="stable")[:_SHOWN]:
        row = {name: column[outer[i]] for name, column in columns.items()}
        edges = " and ".join(edge for edge in ("start", "end") if row[f"open_{edge}"])
        lines.append(
            f"  {between(row['start'], row['end'])}: {row['events']:,} events, "
            f"{per_time(row['rate'], bursts._timeline.clock)}, up to level {peaks[i]}, "
            f"weight {figure(weights[i])}{f', open at the {edges}' if edges else ''}"
        )
    return lines + [f"  and {len(outer) - _SHOWN:,} more"] * (len(outer) > _SHOWN)
