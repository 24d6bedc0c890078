"""Where shocks show and the level moves, and a fit as a report and a table in plain words."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from burstkit._base.inputs import Floats, Integers
from burstkit._base.phrases import counted, figure, ordinal, report
from burstkit._data.ticks import DAY, MONTH, WEEK, YEAR, TickAxis
from burstkit.deltaspot._outlook import main_period
from burstkit.deltaspot._params import Dates, Params, Shock

if TYPE_CHECKING:
    import pandas as pd

    from burstkit.deltaspot._result import Fit


# A trough comes within this many days of a shock. What fills it is named only if it stands this
# many times above the median of the days around.
_TROUGH, _STANDS_OUT, _AROUND = 3, 1.25, 14
_MOST_LISTED = 8

_CYCLES = {"year": YEAR, "week": WEEK, "day": DAY}
_MOST_YEARS, _MOST_OTHERS = 12, 2  # longer multiples of a year, week or day are given in ticks
_DRIFT_PARTS = (
    12  # a cycle may drift by one part in so many; fewer names more seasons, less exactly
)
_LAPSED = 2  # periods of silence before "last seen"; fewer would flag a single missed occurrence
_SHORTEST_RANGE = 4  # months or weekdays in a row that are written as a range
# How far up from the week's lowest day to its highest a day must be to be named, with a shock
# showing on it and without. Lower names more days.
_HIGH_IN_SHOCK, _HIGH_ALONE = 0.15, 0.75
_ORDERS = {"year": "%m%d", "week": "%u%H%M", "day": "%H%M"}
_WEEKS = {0: "first", 7: "second", 14: "third", 21: "fourth", -7: "last"}  # by offset
_DAYS_OF_EVERY_MONTH = 28
_COMMON_YEAR, _LEAP_YEAR = 2022, 2024  # neither is within two months of another leap day

# The level is the curve's mean over a part of the series, in whole cycles. More parts tell of
# shorter swings.
_PARTS, _SHORTEST_WINDOW = 10, 5
_CAPPED_AT = 0.75  # this quantile of a part, so that brief shocks do not move the level
_WINDOWS = 100  # at which it is measured; more date a change more closely
_LARGE = 1.5  # the ratio of levels that is worth telling
_VISIBLE = 0.2  # the least change, as a share of the curve's mean; a doubling near 0 does not show
_SETTLED = 0.05  # a level this near an end of the change, as a share of it, has not left that end


class Occurrence(NamedTuple):
    """One occurrence of a shock, which shows from tick `first` to `last`, a tick after it acts."""

    first: int
    last: int
    strength: float
    period: float | None


def occurrences(shock: Shock, n: int, later: float | None = None) -> list[Occurrence]:
    """Those above zero within `n` ticks. `later` is the strength of any past the listed ones."""
    strengths = [*shock.strengths, shock.strengths[-1] if later is None else later]
    return [
        Occurrence(start + 1, min(start + shock.width, n - 1), strength, shock.period)
        for k, start in enumerate(shock.starts(n - 1).tolist())
        if (strength := strengths[min(k, len(strengths) - 1)]) > 0
    ]


def joined(shown: Iterable[Occurrence]) -> list[tuple[int, int]]:
    """The first and last tick of each unbroken stretch that the occurrences cover."""
    stretches: list[tuple[int, int]] = []
    for first, last in sorted(one[:2] for one in shown):
        if stretches and first <= stretches[-1][1] + 1:
            stretches[-1] = (stretches[-1][0], max(stretches[-1][1], last))
        else:
            stretches.append((first, last))
    return stretches


def summary(fit: Fit) -> str:
    """The cycles, the one-off shocks, the growth, the level and the error."""
    axis, missing = fit._axis, int(np.isnan(fit.observed).sum())
    heading = (
        f"{f'{fit.name}: ' if fit.name else ''}Delta-SPOT fit to {counted(axis.n, axis.unit)} "
        f"from {stretch(axis, 0, axis.n - 1)}{f', {missing:,} missing' * (missing > 0)}"
    )
    rows = [("Appears", axis.describe(fit.params.onset))] if 0 < fit.params.onset < axis.n else []
    for title, lines in (("Cycles", _cycles(fit)), ("One-offs", _one_offs(fit))):
        rows += [("" if i else title, line) for i, line in enumerate(lines or ["none"])]
    levels = [("" if i else "Level", line) for i, line in enumerate(_levels(fit))]
    if fit.growth is not None or not levels:
        rows.append(_growth(fit))
    rows += [*levels, ("Error", _error(fit))]
    rows += [("Warning", warning) for warning in fit.warnings]
    return report(heading, rows)


def cycle_groups(shocks: tuple[Shock, ...]) -> list[list[Shock]]:
    """The cyclic shocks, gathered by period."""
    groups: dict[str, list[Shock]] = {}
    for shock in shocks:
        if shock.period is not None:
            groups.setdefault(f"{shock.period:.4g}", []).append(shock)
    return list(groups.values())


def shock_table(fit: Fit) -> pd.DataFrame:
    """A row per shock that shows within the series."""
    import pandas as pd

    axis = fit._axis
    times = axis.labels().to_flat_index()
    shown = [(shock, found) for shock in fit.shocks if (found := occurrences(shock, axis.n))]
    columns = {
        "start": times[[found[0].first for _, found in shown]],
        "end": times[[found[0].last for _, found in shown]],
        "period": np.array([shock.period for shock, _ in shown], float),
        "width": np.array([shock.width for shock, _ in shown], int),
        "strength": np.array([np.mean([o.strength for o in found]) for _, found in shown], float),
        "occurrences": np.array([len(found) for _, found in shown], int),
        "description": [
            recurrence([shock], fit)
            if shock.period
            else f"once, {stretch(axis, found[0].first, found[0].last)}"
            for shock, found in shown
        ],
    }
    return pd.DataFrame(columns)


def _peak(fit: Fit, first: int, last: int) -> float:
    """The highest count seen in a stretch, or the model's if all are missing."""
    seen = float(np.fmax.reduce(fit.observed[first : last + 1]))
    return float(fit.fitted[first : last + 1].max()) if np.isnan(seen) else seen


def _cycles(fit: Fit) -> list[str]:
    """A line for each shock with dates, and one for the others of each period."""
    lines = []
    for group in cycle_groups(fit.shocks):
        dated = [shock for shock in group if shock.dates]
        parts = [[shock] for shock in dated if not _only_levels(shock, dated, fit)]
        parts.append([shock for shock in group if not shock.dates])
        lines += [recurrence(part, fit) for part in parts if part]
    return lines


def _only_levels(shock: Shock, group: Sequence[Shock], fit: Fit) -> bool:
    """Whether it only fills the trough that the model leaves after another shock."""
    n = fit._axis.n
    shown = shock.starts(n - 1) + 1
    lifts = [np.nan_to_num(fit.observed[tick : tick + shock.width]).max() for tick in shown]
    around = [fit.fitted[max(tick - _AROUND, 0) : tick + _AROUND] for tick in shown]
    rise = sum(lifts) / max(sum(np.median(ticks) for ticks in around), 1e-300)
    follows = any(
        np.isin(shown - lag, other.starts(n) + other.width).mean() > 0.5
        for other in group
        for lag in range(1, _TROUGH + 1)
    )
    return follows and rise < _STANDS_OUT


def _one_offs(fit: Fit) -> list[str]:
    found = [o for s in fit.shocks if s.period is None for o in occurrences(s, fit._axis.n)]
    lines = [
        f"{stretch(fit._axis, o.first, o.last)}, reaching {figure(_peak(fit, o.first, o.last))}"
        for o in sorted(found[:_MOST_LISTED])
    ]
    more = len(found) - _MOST_LISTED
    return lines + [f"and {counted(more, 'weaker one')}"] * (more > 0)


def _levels(fit: Fit) -> list[str]:
    return [
        f"{'rises' if move.after > move.before else 'falls'} "
        f"from {figure(move.before)} around {fit._axis.describe(move.first)} "
        f"to {figure(move.after)} around {fit._axis.describe(move.last)}"
        for move in level_moves(fit.params, fit.fitted)
    ]


def _growth(fit: Fit) -> tuple[str, str]:
    growth = fit.growth
    if growth is None:
        return "Growth", "none"
    title, way = ("Growth", "up") if growth.rate >= 0 else ("Decline", "down")
    when = fit._axis.describe(min(growth.start + 1, fit._axis.n - 1))
    return title, f"from {when} on, the contact rate is {way} {figure(abs(growth.rate) * 100)}%"


def _error(fit: Fit) -> str:
    peak = float(np.fmax.reduce(fit.observed)) or 1.0
    spread = float(np.nanstd(fit.observed / peak))
    text = f"RMSE {figure(fit.rmse) if fit.rmse > 1e-9 * peak else 0}"
    if spread < 1e-12:
        return text
    share = max(1 - (fit.rmse / peak / spread) ** 2, 0)
    return f"{text}; the model explains {int(share * 100)}% of the variance"


def stretch(axis: TickAxis, first: int, last: int) -> str:
    """Ticks `first` to `last`, by their labels."""
    return " to ".join(axis.describe(tick) for tick in sorted({first, last}))


def listed(words: Sequence[str]) -> str:
    """Words joined by commas and a last "and"."""
    return " and ".join(filter(None, (", ".join(words[:-1]), words[-1])))


def how_often(shocks: Sequence[Shock], axis: TickAxis) -> str:
    """The period that some cycles share, such as "every 7 days" or "every year"."""
    for shock in shocks:
        if shock.dates:
            return "every month" if shock.dates.month is None else "every year"
    return f"every {shocks[0].period:.4g} {axis.unit}s"


def recurrence(shocks: Sequence[Shock], fit: Fit) -> str:
    """Cycles of one period, such as "every 12 months, in June and July, since 2008".

    A shock with dates comes alone.
    """
    period, axis = shocks[0].period or 1.0, fit._axis
    every = f"every {period:.{5 if period >= 100 else 4}g} {axis.unit}s"
    if rule := shocks[0].dates:
        every = how_often(shocks, axis)
    shown = [(shock, found) for shock in shocks if (found := occurrences(shock, axis.n))]
    if not shown:
        return every
    began = min(found[0].first for _, found in shown)
    ended = max(found[-1].last for _, found in shown)
    dates, (cycle, count) = axis.dates(), _calendar_cycle(period, axis)
    if rule:
        when, since = _days_of(rule, shocks[0].width), axis.describe(began)
        since = since if dates is None or rule.month is None else f"{dates[began]:%Y}"
    elif dates is None or cycle is None:
        widths = [str(shock.width) for shock, _ in shown]
        when = f"for {listed(widths)} {axis.unit}{'s' * (widths != ['1'])}"
        since = listed([axis.describe(found[0].first) for _, found in shown])
    else:
        # The latest whole occurrence, since a period that is slightly off drifts.
        latest = [
            max(found, key=lambda one: (one.last - one.first, one.first)) for _, found in shown
        ]
        spans = _spans(latest, period, dates)
        if (
            cycle == "week"
            and axis.tick_seconds == DAY
            and list(shocks) in cycle_groups(fit.shocks)
        ):
            high = _high_days(fit, [o for _, found in shown for o in found], round(period))
            spans = [dates[high]] if len(high) else spans
        when = _season(spans, cycle, axis.tick_seconds or DAY)
        since = f"{dates[began]:%Y}" if cycle == "year" else f"{dates[began]:%Y-%m-%d}"
        if count > 1 or (cycle == "year" and axis.unit != "month") or axis.unit == "tick":
            length = f"{count} {cycle}s" if count > 1 else cycle
            every = f"every {length} ({every.removeprefix('every ')})"
            if count > 1 and len(shown) > 1:  # the season alone does not say which year
                since = listed([axis.describe(found[0].first) for _, found in shown])
    has_lapsed = axis.n - ended > _LAPSED * period
    return f"{every}, {when}, since {since}" + f", last seen {axis.describe(ended)}" * has_lapsed


def _days_of(rule: Dates, width: int) -> str:
    """Such as "on the 1st" or "from 2 days before the fourth Thursday of November, for 4 days"."""
    day, later = _named_day(rule, width)
    if later:
        gap = "the day" if abs(later) == 1 else f"{abs(later)} days"
        day = f"{gap} {'after' if later > 0 else 'before'} {day}"
    if width > 1:
        return f"from {day}, for {width} days"
    return day if abs(later) > 1 else f"on {day}"


def _named_day(rule: Dates, width: int) -> tuple[str, int]:
    """A day in or near each occurrence that has a name, and how much later the occurrence shows."""
    import pandas as pd

    offset, month = rule.offset, rule.month
    anchor = pd.Timestamp(_COMMON_YEAR, month or 1, 1)
    if rule.weekday is not None:
        named = min(_WEEKS, key=lambda k: (not 0 <= k - offset < width, abs(k - offset)))
        weekday = (anchor + pd.Timedelta(days=rule.weekday - anchor.weekday())).day_name()
        of = f" of {(anchor + pd.Timedelta(days=named)).month_name()}" if month else ""
        return f"the {_WEEKS[named]} {weekday}{of}", offset - named
    if month is None:
        if offset < 0:
            return ("the last day", 0) if offset == -1 else ("the 1st", offset)
        named = min(offset, _DAYS_OF_EVERY_MONTH - 1)
        return f"the {ordinal(named + 1)}", offset - named
    common, leap = (
        anchor.replace(year=year) + pd.Timedelta(days=offset) for year in (_COMMON_YEAR, _LEAP_YEAR)
    )
    if common.day == leap.day:
        return f"{common.day} {common.month_name()}", 0
    # The count of days runs over the end of February.
    if offset > 0:
        return "28 February", (common - pd.Timestamp(_COMMON_YEAR, 2, 28)).days
    later = (common - pd.Timestamp(_COMMON_YEAR, 3, 1)).days
    return ("the last day of February", 0) if later == -1 else ("1 March", later)


def _high_days(fit: Fit, shown: list[Occurrence], period: int) -> Integers:
    """The ticks of one cycle at which the curve is high, or none if there is no whole cycle.

    A shock may only be needed to lift the counts for the next day, and they may stay up after it.
    """
    first, last = min(shown).first, max(one.last for one in shown)
    count = (min(last + period, len(fit.fitted)) - first) // period
    if not count:
        return np.arange(0)
    cycles = fit.fitted[first : first + count * period].reshape(count, period)
    usual = np.median(cycles - cycles.mean(axis=1, keepdims=True), axis=0)
    acting = np.concatenate([np.arange(one.first, one.last + 1) for one in shown])
    needed = np.full(period, _HIGH_ALONE)
    needed[(acting - first) % period] = _HIGH_IN_SHOCK
    return first + np.flatnonzero(usual - usual.min() > needed * np.ptp(usual))


def _calendar_cycle(period: float, axis: TickAxis) -> tuple[str | None, int]:
    """The calendar's cycle that `period` keeps step with, and how many of them it spans."""
    seconds = axis.tick_seconds
    if seconds is None or not axis.calendar_periods():
        return None, 0
    lengths = {name: length / seconds for name, length in _CYCLES.items()}
    if getattr(axis.index, "freqstr", None) == "B":
        lengths = {"year": 5 * YEAR / WEEK, "week": 5}
    for name, ticks in lengths.items():
        count = round(period / ticks)
        drift = abs(period - count * ticks) * axis.n / period
        if (
            ticks >= 2
            and 0 < count <= (_MOST_YEARS if name == "year" else _MOST_OTHERS)
            and drift <= max(1, ticks / _DRIFT_PARTS)
        ):
            return name, count
    return None, 0


def _spans(shown: list[Occurrence], period: float, dates: Any) -> list[Any]:
    """The dates of occurrences of one period, with those that touch in the cycle as one."""
    anchor = min(shown).first
    moved = []
    for one in shown:
        shift = round(round((anchor - one.first) / period) * period)
        shift *= one.first + shift >= 0
        moved.append(one._replace(first=one.first + shift, last=one.last + shift))
    return [dates[first : last + 1] for first, last in joined(moved)]


def _season(spans: list[Any], cycle: str, seconds: float) -> str:
    """Where in the year, the week or the day some runs of dates lie."""
    if cycle == "year" and seconds == MONTH:
        return _names("in", {(d.month - 1, d.month_name()) for s in spans for d in s}, 12)
    if cycle == "week" and seconds == DAY:
        return _names("on", {(d.weekday(), d.day_name()) for s in spans for d in s}, 7)
    parts = []
    for span in sorted(spans, key=lambda span: span[0].strftime(_ORDERS[cycle])):
        first, last = (_moment(date, cycle, seconds) for date in (span[0], span[-1]))
        at = "at" if cycle == "day" else "on" if seconds <= DAY else "in"
        parts.append(f"{at} {first}" if first == last else f"from {first} to {last}")
    return listed(list(dict.fromkeys(parts)))


def _moment(date: Any, cycle: str, seconds: float) -> str:
    if cycle != "year":
        return f"{date.day_name()} " * (cycle == "week") + f"{date:%H:%M}"
    if seconds <= DAY:
        return f"{date.day} {date.month_name()}"
    part = ("early ", "mid-", "late ")[min((date.day - 1) // 10, 2)]
    return f"{part * (seconds < MONTH)}{date.month_name()}"


def _names(preposition: str, numbered: set[tuple[int, str]], size: int) -> str:
    """Months or weekdays, with runs of four or more as ranges, also across the end of the year."""
    names = dict(numbered)
    start = next((i for i in range(size) if i in names and (i - 1) % size not in names), 0)
    ordered = (names.get((start + i) % size, "") for i in range(size))
    runs = [list(run) for is_named, run in groupby(ordered, bool) if is_named]
    single = [word for run in runs if len(run) < _SHORTEST_RANGE for word in run]
    parts = [f"{preposition} {listed(single)}"] if single else []
    parts += [f"from {run[0]} to {run[-1]}" for run in runs if len(run) >= _SHORTEST_RANGE]
    return listed(parts)


class Move(NamedTuple):
    """The level goes from `before` around tick `first` to `after` around tick `last`."""

    first: int
    last: int
    before: float
    after: float


def level_moves(params: Params, fitted: Floats) -> list[Move]:
    """The greatest rise and the greatest fall since the onset, if they are large, in order."""
    period = main_period(params, len(fitted) - params.onset) or 1.0
    # The first cycle lacks any occurrence that began before it.
    begin = params.onset + round(period)
    curve = fitted[begin:]
    width = round(period * np.ceil(max(len(curve) / _PARTS, _SHORTEST_WINDOW) / period))
    if len(curve) < 2 * width:
        return []
    starts = np.linspace(0, len(curve) - width, _WINDOWS).astype(int)
    parts = curve[starts[:, None] + np.arange(width)]
    levels = np.minimum(parts, np.quantile(parts, _CAPPED_AT, axis=1, keepdims=True)).mean(axis=1)
    middles = begin + starts + width // 2
    moves = []
    for signed in (levels, -levels):
        end = int((signed - np.minimum.accumulate(signed)).argmax())
        start = int(signed[: end + 1].argmin())
        before, after = float(levels[start]), float(levels[end])
        change = abs(after - before)
        if change > _VISIBLE * curve.mean() and max(before, after) >= _LARGE * min(before, after):
            done = (signed[start : end + 1] - signed[start]) / change
            last = int((done >= 1 - _SETTLED).argmax())
            first = int(np.flatnonzero(done[:last] <= _SETTLED)[-1])
            ticks = middles[[start + first, start + last]].tolist()
            moves.append(Move(ticks[0], ticks[1], before, after))
    return sorted(moves)
