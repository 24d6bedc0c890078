"""Parse a column of dates.

Cells that differ only in their digits share a shape, and a column has few shapes. Each shape is
matched once; its fields are then cut from all of its cells at once, as columns of digits.
"""

from __future__ import annotations

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from datetime import timezone
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from burstkit._base.errors import InputError, Option, Part
from burstkit._base.inputs import Integers
from burstkit._core import Cells
from burstkit._data.axis import common_step, is_daily
from burstkit.io._cells import MISSING, ZONE_HOURS, date_layout, month_number
from burstkit.io._grid import Mask
from burstkit.io._table import Table

if TYPE_CHECKING:
    import pandas as pd

Stamps: TypeAlias = NDArray[np.datetime64]
_Fields: TypeAlias = defaultdict[str, NDArray[Any]]

_ABSENT = -1  # as the kernel marks a field that a cell lacks
_CENTURY_PIVOT = 69  # as in POSIX: 69 is 1969, and 68 is 2068
_NANOSECOND_DIGITS = 9
_WORDS = {"name", "half", "zone", "sign"}


@dataclass(frozen=True)
class Dates:
    """Times as written, NaT where missing, and their UTC offsets if the file gives them."""

    clock: Stamps
    offsets: NDArray[np.timedelta64] | None = None
    zone: Any = None  # if the format names it

    def at(self, rows: Mask) -> Dates:
        """The times of some rows."""
        return Dates(
            self.clock[rows], None if self.offsets is None else self.offsets[rows], self.zone
        )

    def instants(self, tz: str | None) -> pd.DatetimeIndex:
        """Times that have offsets, in `tz`, their own zone, their one offset, or else UTC."""
        import pandas as pd

        assert self.offsets is not None
        utc = self.clock - self.offsets if self.offsets.view(np.int64).any() else self.clock
        instants = pd.DatetimeIndex(utc, copy=False).tz_localize("UTC")
        if tz is None and self.zone is None and self.has_one_offset():
            return instants.tz_convert(timezone(self.offsets[0].item()))
        return instants.tz_convert(tz or self.zone or "UTC")

    def has_one_offset(self) -> bool:
        """Whether all times have the same offset, and a zone could have it too."""
        if self.offsets is None or abs(self.offsets[0]) >= np.timedelta64(1, "D"):
            return False
        return not np.ptp(self.offsets.view(np.int64))


def typed_dates(times: pd.DatetimeIndex) -> Dates:
    """Dates that a format holds as such. They keep their zone."""
    if times.unit in ("s", "ms") or not (times.nanosecond > 0).any():
        times = times.as_unit("us")
    clock = times.tz_localize(None).to_numpy()
    if times.tz is None:
        return Dates(clock)
    return Dates(clock, clock - times.tz_convert(None).to_numpy(), times.tz)


def parse_dates(table: Table, cells: Cells, dayfirst: bool | None = None) -> Dates:
    """Parse one cell for each row of the table. Unreadable cells are refused."""
    fields, missing = _cut_fields(cells)
    del cells  # they are larger than all that follows
    _settle_order(table, fields, dayfirst)
    is_mmwr = any(name.lower().startswith("mmwr") for name in table.names)
    clock, valid = _assemble(fields, (6, 0) if is_mmwr else (0, 6))
    if (bad := ~valid & ~missing).any():
        month, day = fields["month"], fields["day"]
        swapped = bad & (fields["first"] != _ABSENT) & (month > 12) & (month <= 31) & (day <= 12)
        if swapped.any():
            # Skipping these would leave their like, such as 03/04, read the wrong way round.
            cure: Part = ["put the day and month in one order, and check ", Option("dayfirst", ...)]
            raise table.refusal(swapped, "unreadable times", cure)
        raise table.bad_rows(bad, "unreadable times", "write them like 2024-03-31 14:00")
    clock[missing] = np.datetime64("NaT")
    if "has_offset" not in fields:
        return Dates(clock)
    if (bad := ~fields["has_offset"] & ~missing).any():
        raise table.refusal(bad, "times without a zone among times with one", "give all a zone")
    return Dates(clock, fields["offset"].astype("timedelta64[m]"))


def _cut_fields(cells: Cells) -> tuple[_Fields, Mask]:
    """Each field of each cell, or _ABSENT, and which cells mark a missing time."""
    shapes = cells.distinct(as_shapes=True)
    if not all(map(str.isascii, shapes.texts)):
        cells = Cells([unicodedata.normalize("NFKC", cell).lower() for cell in cells.texts()])
        shapes = cells.distinct(as_shapes=True)
    texts = [shape.lower() for shape in shapes.texts]
    layouts = [date_layout(shape.strip()) for shape in texts]
    groups = [{k: v for k, v in m.groupdict().items() if v} if m else {} for m in layouts]
    fields: _Fields = defaultdict(lambda: np.full(len(cells), _ABSENT, np.int32))

    def by_cell(values: list[Any]) -> NDArray[Any]:
        """One value for each shape, as one for each cell."""
        array = np.array(values, dtype=bool if isinstance(values[0], bool) else np.int32)
        return np.broadcast_to(array, len(cells)) if len(array) == 1 else array[shapes.codes]

    if names := sorted({name for group in groups for name in group} - _WORDS):
        pairs = zip(texts, layouts, strict=True)
        starts = [[_byte_of(shape, layout, name) for name in names] for shape, layout in pairs]
        lengths = [
            [min(len(g.get(name, "")), _NANOSECOND_DIGITS) for name in names] for g in groups
        ]
        fields.update(zip(names, cells.digits(shapes.codes, starts, lengths), strict=True))
    _read_words(fields, groups, by_cell)
    return fields, by_cell([shape.strip() in MISSING for shape in texts])


def _byte_of(shape: str, layout: re.Match[str] | None, name: str) -> int:
    if layout is None or not layout.groupdict().get(name):
        return 0
    return len(shape[: len(shape) - len(shape.lstrip()) + layout.start(name)].encode())


def _read_words(
    fields: _Fields, groups: list[dict[str, str]], by_cell: Callable[[list[Any]], NDArray[Any]]
) -> None:
    """Add what the shapes themselves say: a month's name, PM, a zone, or how short a year is."""
    if (is_short := by_cell([len(group.get("year", "")) == 2 for group in groups])).any():
        short = fields["short_year"] = np.where(is_short, fields["year"], _ABSENT)
        fields["year"] += is_short * np.where(short < _CENTURY_PIVOT, 2000, 1900)
    if (named := by_cell([month_number(g["name"]) if "name" in g else 0 for g in groups])).any():
        fields["month"] = np.where(named, named, fields["month"])
    if (quarter := fields.get("quarter")) is not None:
        fields["month"] = np.where(quarter < 0, fields["month"], np.maximum(3 * quarter - 2, 0))
    if (fraction := fields.get("fraction")) is not None:
        lacking = [max(_NANOSECOND_DIGITS - len(group.get("fraction", "")), 0) for group in groups]
        np.maximum(fraction, 0, out=fraction)
        fraction *= by_cell([10**n for n in lacking])
    if (half := by_cell([" ap".index(group.get("half", " ")) for group in groups])).any():
        hour = fields["hour"]
        fields["hour"] = np.where(half, np.where(hour > 12, 99, hour % 12 + 12 * (half - 1)), hour)
    if (is_zoned := by_cell(["zone" in group or "sign" in group for group in groups])).any():
        fields["has_offset"] = is_zoned
        fields["offset"] = by_cell([60 * ZONE_HOURS[group.get("zone", "utc")] for group in groups])
    if "zone_hour" in fields:
        hours, minutes = (np.maximum(fields.get(f"zone_{k}", 0), 0) for k in ("hour", "minute"))
        sign = by_cell([-1 if group.get("sign") == "-" else 1 for group in groups])
        fields["offset"] = fields["offset"] + sign * (60 * hours + minutes)


def _settle_order(table: Table, fields: _Fields, dayfirst: bool | None) -> None:
    """Turn the first and middle fields of dates like 03/04/2024 into days and months."""
    if "short_year" in fields and dayfirst is None:
        _check_short_years(table, fields)
    if "first" not in fields:
        return
    first, middle = fields["first"], fields["middle"]
    if dayfirst is None:
        for_day, for_month = (((part > 12) & (part <= 31)).sum() for part in (first, middle))
        if not for_day and not for_month and (first != middle).any():
            raise table.refusal(
                first != middle,
                "dates that may have the day or the month first",
                ["pass ", Option("dayfirst", True), " or ", Option("dayfirst", False)],
            )
        dayfirst = bool(for_day > for_month)
    rows = first != _ABSENT
    fields["day"][rows] = (first if dayfirst else middle)[rows]
    fields["month"][rows] = (middle if dayfirst else first)[rows]


def _check_short_years(table: Table, fields: _Fields) -> None:
    """Refuse 17/08/20, 17/08/21 and so on, whose last field moves as a day would."""
    rows = fields["short_year"] != _ABSENT
    last = fields["short_year"][rows]
    lead = next(fields[name] for name in ("first", "day", "month") if name in fields)[rows]
    changes, lead_changes = np.count_nonzero(np.diff(last)), np.count_nonzero(np.diff(lead))
    if last.min() >= 1 and last.max() <= 31 and changes > max(int(lead_changes), len(last) // 2):
        raise table.refusal(
            rows,
            "dates that may end in the year or the day",
            ["write four-digit years, or pass ", Option("dayfirst", ...), " if the year is last"],
        )


def _assemble(fields: _Fields, weekdays: tuple[int, int]) -> tuple[Stamps, Mask]:
    year = fields["year"]
    valid = year > 0

    def part(name: str, low: int, high: int) -> Any:
        if name not in fields:
            return low
        values = fields[name]
        if values.min() < low or values.max() > high:
            values = np.where(values == _ABSENT, low, values)
            valid[(values < low) | (values > high)] = False
        return values

    # Months are few beside rows, so the calendar is asked once for each.
    months = (year - 1970) * 12 + (part("month", 1, 12) - 1)
    earliest = int(months.min())
    firsts = np.arange(earliest, months.max() + 2).astype("M8[M]").astype("M8[D]").view(np.int64)
    months -= earliest
    day = part("day", 1, 31)
    valid &= day <= np.diff(firsts).astype(np.int32)[months]
    days = firsts[months]
    days += day - 1
    if "week" in fields:
        rows = fields["week"] != _ABSENT
        days[rows], exists = _week_starts(year[rows], fields["week"][rows], weekdays)
        valid[rows] &= exists
    part("zone_hour", 0, 23)
    part("zone_minute", 0, 59)
    seconds = (part("hour", 0, 24) * 60 + part("minute", 0, 59)) * 60 + part("second", 0, 59)
    valid &= seconds <= 86_400
    ticks = days  # turned into microseconds in place, since a column may be long
    ticks *= 86_400
    ticks += seconds
    ticks *= 10**6
    nanoseconds = np.asarray(part("fraction", 0, 10**9))
    if ((microseconds := nanoseconds // 1000) * 1000 == nanoseconds).all():
        ticks += microseconds
        return ticks.view("M8[us]"), valid
    if ((year[valid] < 1678) | (year[valid] > 2261)).any():
        raise InputError("times with nanoseconds must lie in 1678 to 2261; round them")
    return (np.where(valid, ticks, 0) * 1000 + nanoseconds).view("M8[ns]"), valid


def _week_starts(
    year: Integers, week: Integers, weekdays: tuple[int, int]
) -> tuple[Integers, Mask]:
    """Weeks from the first of `weekdays` that fits: 0 for ISO weeks, 6 for epidemiological ones."""

    def first_week(years: Integers, weekday: int) -> Integers:
        fourth = (years - 1970).astype("datetime64[Y]").astype("datetime64[D]").astype(np.int64) + 3
        return fourth - (fourth + 3 - weekday) % 7  # day 0 was a Thursday

    readings = []
    for weekday in weekdays:
        days = first_week(year, weekday) + 7 * (week - 1)
        exists = (week >= 1) & (days < first_week(year + 1, weekday))
        readings.append((days, exists))
    return max(readings, key=lambda reading: bool(reading[1].all()))


def tick_times(table: Table, dates: Dates, tz: str | None) -> pd.DatetimeIndex:
    """The dates of ticks, in the zone in which they are regular."""
    import pandas as pd

    clock = pd.DatetimeIndex(dates.clock)
    if dates.offsets is None:
        return clock if tz is None else _localize(table, clock, tz)
    instants = dates.instants(tz)
    if tz is not None or dates.zone is not None or dates.has_one_offset():
        return instants
    # Local midnights under a changing offset are regular only as local dates.
    return clock if common_step(clock) > common_step(instants) else instants


def _localize(table: Table, clock: pd.DatetimeIndex, tz: str) -> pd.DatetimeIndex:
    # When clocks go back, the first pass through the repeated hour is summer time.
    is_summer = ~clock.duplicated(keep="first" if clock[0] <= clock[-1] else "last")
    if is_daily(clock):
        is_summer[:] = True
    return in_zone(clock, tz, is_summer, table.refusal)


def in_zone(
    clock: pd.DatetimeIndex,
    tz: str,
    is_summer: Mask,
    refuse: Callable[[Mask, str, Part], Exception],
) -> pd.DatetimeIndex:
    """Local times in a zone. Those that its clocks skip are refused."""
    times = clock.tz_localize(tz, ambiguous=is_summer, nonexistent="NaT")
    if times.hasnans:
        cure: Part = ["check ", Option("tz", ...)]
        raise refuse(np.asarray(times.isna()), f"times that clocks skip in {tz}", cure)
    return times
