"""Bursts in counts, in plain words."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from burstkit._base.errors import printable
from burstkit._base.phrases import counted, figure
from burstkit.bursts._wording import how_many, time_at_levels

if TYPE_CHECKING:
    from burstkit.bursts._count_result import CountBursts

_SHOWN = 10


def headline(bursts: CountBursts) -> str:
    """How many bursts there are, in one phrase."""
    levels = bursts._table["level"]
    where = f"in {counted(bursts._axis.n, 'period')}"
    if bursts.terms is not None:
        bursting = f"{len(np.unique(bursts._table['series'])):,} of " if len(levels) else ""
        where = f"for {bursting}{counted(len(bursts.terms), 'term')} {where}"
    return how_many(levels, where)


def summary(bursts: CountBursts) -> str:
    """The headline, the parameters, the heaviest outer bursts and the time at each level."""
    lines = [f"{headline(bursts).capitalize()}, {_between(bursts, 0, bursts._axis.n - 1)}."]
    base = _rate(bursts, bursts.base) if isinstance(bursts.base, float) else "each term's average"
    lines.append(f"The base rate is {base}, and each level multiplies it by {bursts.scale:.4g}.")
    if missing := int(np.count_nonzero(~bursts._known().any(axis=0))):
        lines.append(f"{counted(missing, 'period')} without data carried no weight.")
    if len(bursts._table["level"]):
        shares = np.atleast_2d(bursts.time_share).mean(axis=0)
        lines += [*_heaviest(bursts), time_at_levels(shares, _SHOWN)]
    return "\n".join(lines)


def _heaviest(bursts: CountBursts) -> list[str]:
    table, columns = bursts._table, bursts._columns()
    outer = np.flatnonzero(table["level"] == 1)
    # Each outer burst is followed in the table by those inside it.
    peaks = np.maximum.reduceat(table["level"], outer)
    weights = np.add.reduceat(table["weight"], outer)
    lines = ["Heaviest first, with the weight of all their levels:"]
    for i in np.argsort(-weights, kind="stable")[:_SHOWN]:
        row = {name: column[outer[i]] for name, column in columns.items()}
        term = f"{printable(row['term'])}, " if "term" in row else ""
        when = _between(bursts, table["begin"][outer[i]], table["end"][outer[i]] - 1)
        peak = f"up to level {peaks[i]}, " if peaks.max() > 1 else ""
        edges = " and ".join(edge for edge in ("start", "end") if row[f"open_{edge}"])
        lines.append(
            f"  {term}{when}: {figure(row['events'])} events, {_rate(bursts, row['rate'])}, "
            f"{peak}weight {figure(weights[i])}{f', open at the {edges}' if edges else ''}"
        )
    return lines + [f"  and {len(outer) - _SHOWN:,} more"] * (len(outer) > _SHOWN)


def _between(bursts: CountBursts, first: int, last: int) -> str:
    start, end = (printable(bursts._axis.describe(int(period))) for period in (first, last))
    return f"at {start}" if first == last else f"from {start} to {end}"


def _rate(bursts: CountBursts, rate: float) -> str:
    if bursts.model == "binomial":
        return f"{figure(100 * rate)}% of the total"
    return f"{figure(rate)} per {bursts._axis.unit.replace('tick', 'period')}"
