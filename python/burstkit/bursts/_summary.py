"""Bursts in event times and in counts, in plain words."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from burstkit._background.events import untidiness
from burstkit._base.errors import printable
from burstkit._base.inputs import Floats
from burstkit._base.phrases import counted, figure, percent
from burstkit._base.times import TimeWords

if TYPE_CHECKING:
    from burstkit.bursts._count_result import CountBursts
    from burstkit.bursts._result import Bursts

_SHOWN = 5
_SHARES_SHOWN = 12
_LARGEST_JUMP = 10  # of level 1 over the base rate; less warns of more harmless fits
_LEAST_BASE_SHARE = 0.25  # of the time at level 0, below which the summary points higher

_COUNTS_SHOWN = 10


def headline(bursts: Bursts) -> str:
    """How many bursts there are, in one phrase."""
    levels = bursts._timeline.table["level"]
    return _how_many(levels, f"in {counted(len(bursts._timeline.gaps) + 1, 'event')}")


def summary(bursts: Bursts) -> str:
    """The headline, the parameters, the heaviest outer bursts and the time at each level."""
    line = bursts._timeline
    edges = line.clock.values(line.edges)
    words = TimeWords.of(*edges)
    lines = [f"{headline(bursts).capitalize()}, {words.between(*edges)}.", *words.notes]
    if line.total == 0:
        return "\n".join([*lines, "No time passes, so there is no rate to compare with."])
    is_geometric = bursts.model == "geometric"
    rate = (1 - bursts.base) / bursts.base / line.unit if is_geometric else bursts.base
    step = "divides the geometric ratio" if is_geometric else "multiplies it"
    base = words.rate(rate)
    lines.append(f"The base rate is {base}, and each level {step} by {bursts.scale:.4g}.")
    if bursts._allowance is not None:
        lines.append(_allowed_for(bursts._allowance.has_cycle, bursts._allowance.dispersion))
    if line.resolution is not None and not is_geometric:
        unit = "" if line.clock.dtype is None else " s"
        lines.append(f"Equal times were spread over a resolution of {line.resolution:.6g}{unit}.")
    lines += _warned(doubts(bursts))
    if len(line.starts):
        shares = bursts.time_share
        lines += [*_heaviest(bursts, words), _time_at_levels(shares, _SHARES_SHOWN)]
        if shares[0] < _LEAST_BASE_SHARE:
            lines.append("Level 0 covers little of the time, so look at the higher levels too.")
    return "\n".join(lines)


def doubts(bursts: Bursts) -> tuple[str, ...]:
    """Reasons to doubt the bursts, as sentences."""
    line = bursts._timeline
    if bursts._allowance is None and bursts.model == "exponential":
        return untidiness(line.offsets(), line.clock, line.edges)
    if bursts.model != "geometric" or bursts._timeline.total == 0:
        return ()
    # Dividing a ratio near 1 by the scale gives a level far faster than the scale suggests.
    jump = (bursts.scale - bursts.base) / (1 - bursts.base)
    if jump <= max(_LARGEST_JUMP, 2 * bursts.scale):
        return ()
    return (
        f"The delays are long for the geometric model, so level 1 is {figure(jump)} times "
        "the base rate and milder bursts are missed. Use the exponential model.",
    )


def _heaviest(bursts: Bursts, words: TimeWords) -> list[str]:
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
            f"  {words.between(row['start'], row['end'])}: {row['events']:,} events, "
            f"{words.rate(row['rate'])}, up to level {peaks[i]}, "
            f"weight {figure(weights[i])}{f', open at the {edges}' if edges else ''}"
        )
    return lines + [f"  and {len(outer) - _SHOWN:,} more"] * (len(outer) > _SHOWN)


def count_headline(bursts: CountBursts) -> str:
    """How many bursts there are, in one phrase."""
    levels = bursts._table["level"]
    where = f"in {counted(bursts._axis.n, 'period')}"
    if bursts.terms is not None:
        bursting = f"{len(np.unique(bursts._table['series'])):,} of " if len(levels) else ""
        where = f"for {bursting}{counted(len(bursts.terms), 'term')} {where}"
    return _how_many(levels, where)


def count_summary(bursts: CountBursts) -> str:
    """The headline, the parameters, the heaviest outer bursts and the time at each level."""
    lines = [f"{count_headline(bursts).capitalize()}, {_between(bursts, 0, bursts._axis.n - 1)}."]
    base = _rate(bursts, bursts.base) if isinstance(bursts.base, float) else "each term's average"
    lines.append(f"The base rate is {base}, and each level multiplies it by {bursts.scale:.4g}.")
    if bursts._backgrounds is not None and bursts.terms is None:
        (background,) = bursts._backgrounds
        lines.append(_allowed_for(background.has_cycle, background.dispersion))
    elif bursts._backgrounds is not None:
        lines.append("Allowed for each term's own cycle and variance.")
    lines += _warned(bursts.warnings)
    if missing := int(np.count_nonzero(~bursts._known().any(axis=0))):
        lines.append(f"{counted(missing, 'period')} without data carried no weight.")
    if len(bursts._table["level"]):
        shares = np.atleast_2d(bursts.time_share).mean(axis=0)
        lines += [*_heaviest_counts(bursts), _time_at_levels(shares, _COUNTS_SHOWN)]
    return "\n".join(lines)


def _heaviest_counts(bursts: CountBursts) -> list[str]:
    table, columns = bursts._table, bursts._columns()
    outer = np.flatnonzero(table["level"] == 1)
    # Each outer burst is followed in the table by those inside it.
    peaks = np.maximum.reduceat(table["level"], outer)
    weights = np.add.reduceat(table["weight"], outer)
    lines = ["Heaviest first, with the weight of all their levels:"]
    for i in np.argsort(-weights, kind="stable")[:_COUNTS_SHOWN]:
        row = {name: column[outer[i]] for name, column in columns.items()}
        term = f"{printable(row['term'])}, " if "term" in row else ""
        when = _between(bursts, table["begin"][outer[i]], table["end"][outer[i]] - 1)
        peak = f"up to level {peaks[i]}, " if peaks.max() > 1 else ""
        edges = " and ".join(edge for edge in ("start", "end") if row[f"open_{edge}"])
        lines.append(
            f"  {term}{when}: {figure(row['events'])} events, {_rate(bursts, row['rate'])}, "
            f"{peak}weight {figure(weights[i])}{f', open at the {edges}' if edges else ''}"
        )
    return lines + [f"  and {len(outer) - _COUNTS_SHOWN:,} more"] * (len(outer) > _COUNTS_SHOWN)


def _between(bursts: CountBursts, first: int, last: int) -> str:
    start, end = (printable(bursts._axis.describe(int(period))) for period in (first, last))
    return f"at {start}" if first == last else f"from {start} to {end}"


def _rate(bursts: CountBursts, rate: float) -> str:
    if bursts.model == "binomial":
        return f"{figure(100 * rate)}% of the total"
    return f"{figure(rate)} per {bursts._axis.unit.replace('tick', 'period')}"


def _allowed_for(has_cycle: bool, dispersion: float) -> str:
    noise = f"{dispersion:,.1f} times the variance of independent events"
    return f"Allowed for a cycle, and for {noise}." if has_cycle else f"Allowed for {noise}."


def _warned(warnings: tuple[str, ...]) -> list[str]:
    return [f"Warning: {doubt[0].lower()}{doubt[1:]}" for doubt in warnings]


def _how_many(levels: NDArray[Any], where: str) -> str:
    """The number of bursts in a table with these levels."""
    if len(levels) == 0:
        return f"no burst {where}"
    outer = int(np.count_nonzero(levels == 1))
    nested = f", with {len(levels) - outer:,} more nested up to level {levels.max()}"
    return f"{counted(outer, 'burst')} {where}{nested if len(levels) > outer else ''}"


def _time_at_levels(shares: Floats, most: int) -> str:
    """The share of time at each of the `most` lowest levels, and at the rest together."""
    listed = [f"{level}: {percent(share)}" for level, share in enumerate(shares)]
    if len(listed) > most + 1:
        listed[most:] = [f"higher: {percent(shares[most:].sum())}"]
    return f"Time at level {', '.join(listed)}."
