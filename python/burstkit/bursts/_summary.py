"""Bursts in plain words."""

from __future__ import annotations

from datetime import datetime, time
from typing import TYPE_CHECKING, Any

import numpy as np

from burstkit._export import figure

if TYPE_CHECKING:
    from burstkit._events import Clock
    from burstkit.bursts._result import Bursts

_SHOWN = 5
_SHARES_SHOWN = 12
_UNITS = {"second": 1, "minute": 60, "hour": 3600, "day": 86_400, "year": 31_557_600}


def headline(bursts: Bursts) -> str:
    """How many bursts there are, in one phrase."""
    levels = bursts._timeline.table["level"]
    events = _counted(len(bursts.levels) + 1, "event")
    if len(levels) == 0:
        return f"no burst in {events}"
    outer = int(np.count_nonzero(levels == 1))
    nested = f", with {len(levels) - outer:,} more nested up to level {levels.max()}"
    return f"{_counted(outer, 'burst')} in {events}{nested if len(levels) > outer else ''}"


def summary(bursts: Bursts) -> str:
    """The headline, the parameters, the heaviest outer bursts and the time at each level."""
    line = bursts._timeline
    lines = [f"{headline(bursts).capitalize()}, {_between(*line.clock.values(line.edges))}."]
    if line.total == 0:
        return f"{lines[0]}\nNo time passes, so there is no rate to compare with."
    is_geometric = bursts.model == "geometric"
    rate = (1 - bursts.base) / bursts.base / line.unit if is_geometric else bursts.base
    step = "divides the geometric ratio" if is_geometric else "multiplies it"
    lines.append(
        f"The base rate is {_rate(rate, line.clock)}, and each level {step} by {bursts.scale:.4g}."
    )
    if line.resolution is not None and not is_geometric:
        unit = "" if line.clock.dtype is None else " s"
        lines.append(f"Equal times were spread over a resolution of {line.resolution:.6g}{unit}.")
    if len(line.starts):
        shares = bursts.time_share
        listed = [f"{level}: {_percent(share)}" for level, share in enumerate(shares)]
        if len(listed) > _SHARES_SHOWN + 1:
            listed[_SHARES_SHOWN:] = [f"higher: {_percent(shares[_SHARES_SHOWN:].sum())}"]
        lines += [*_heaviest(bursts), f"Time at level {', '.join(listed)}."]
        if shares[0] < 0.25:
            lines.append("Level 0 covers little of the time, so look at the higher levels too.")
    return "\n".join(lines)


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
            f"  {_between(row['start'], row['end'])}: {row['events']:,} events, "
            f"{_rate(row['rate'], bursts._timeline.clock)}, up to level {peaks[i]}, "
            f"weight {figure(weights[i])}{f', open at the {edges}' if edges else ''}"
        )
    return lines + [f"  and {len(outer) - _SHOWN:,} more"] * (len(outer) > _SHOWN)


def _between(start: Any, end: Any) -> str:
    """Two times, no more precise than it takes to tell them apart."""
    if isinstance(start, np.floating):
        size = max(abs(start), abs(end)) / (end - start) if end > start else 1e6
        digits = min(6 + int(np.log10(max(size, 1))), 16)
        start, end = (
            f"{t:.0f}" if 1e5 <= end - start < 1e15 else f"{t:.{digits}g}" for t in (start, end)
        )
    elif isinstance(start, datetime) and 0 < start.year <= end.year <= 9999:
        if start.time() == end.time() == time.min and not end.nanosecond:
            start, end = start.date(), end.date()
        elif (end - start).total_seconds() >= 60:
            start, end = start.isoformat(" ", "seconds"), end.isoformat(" ", "seconds")
    return f"at {start}" if start == end else f"from {start} to {end}"


def _rate(rate: float, clock: Clock) -> str:
    if rate == np.inf:
        return "all at once"
    if clock.dtype is None:
        return f"{figure(rate)} per unit of time"
    unit = next((unit for unit, seconds in _UNITS.items() if rate * seconds >= 0.5), "year")
    return f"{figure(rate * _UNITS[unit])} per {unit}"


def _percent(share: float) -> str:
    return "under 0.1%" if 0 < share < 0.001 else f"{share:.1%}"


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
