"""Parse a column of dates.

Cells that differ only in their digits share a shape, and a column has few shapes. Each shape is
matched once; its fields are then cut from all of its cells at once, as columns of digits.
"""

from __future__ import annotations

import re
import unicodedata
from collections import defaultdict
from dataclasses import dataclass
from datetime import timezone
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import NDArray

from burstkit._base.errors import InputError, Option, Part
from burstkit._data.axis import common_step, is_daily
from burstkit.io._cells import MISSING, ZERO_DIGITS, ZONE_HOURS, date_layout, month_number
from burstkit.io._table import Cells, Characters, Integers, Mask, Table

if TYPE_CHECKING:
    import pandas as pd

Stamps: TypeAlias = NDArray[np.datetime64]
_Fields: TypeAlias = defaultdict[str, Integers]

_ABSENT = -1
_CENTURY_PIVOT = 69  # as in POSIX: 69 is 1969, and 68 is 2068
_WORDS = ("name", "half", "zone", "sign")


@dataclass(frozen=True)
class Dates:
    """Times as written, NaT where missing, and their UTC offsets if the file gives them."""

    clock: Stamps
    offsets: NDArray[np.timedelta64] | None = None

    def instants(self, tz: str | None) -> pd.DatetimeIndex:
        """Times that have offsets, in `tz`, or else in the one offset of them all, or in UTC."""
        import pandas as pd

        assert self.offsets is not None
        instants = pd.DatetimeIndex(self.clock - self.offsets).tz_localize("UTC")
        if tz is None and self.has_one_offset():
            return instants.tz_convert(timezone(self.offsets[0].item()))
        return instants.tz_convert(tz or "UTC")

    def has_one_offset(self) -> bool:
        """Whether all times have the same offset, and a zone could have it too."""
        if self.offsets is None or abs(self.offsets[0]) >= np.timedelta64(1, "D"):
            return False
        return bool((self.offsets == self.offsets[0]).all())


def parse_dates(table: Table, cells: Cells | Characters, dayfirst: bool | None = None) -> Dates:
    """Parse one cell for each row of the table. Unreadable cells are refused."""
    fields, missing = _cut_fields(cells)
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
    if "offset_known" not in fields:
        return Dates(clock)
    if (bad := (fields["offset_known"] == _ABSENT) & ~missing).any():
        raise table.refusal(bad, "times without a zone among times with one", "give all a zone")
    return Dates(clock, fields["offset"].astype("timedelta64[m]"))


def _group_by_shape(
    cells: Cells | Characters,
) -> tuple[NDArray[np.integer], Integers, dict[str, Integers]]:
    """Return all the characters, where each cell starts among them, and the rows of each shape."""
    import pandas as pd

    if cells.ndim == 2:
        block = np.asarray(cells, dtype=np.uint8)
        shape = block[0].tobytes().decode().lower().translate(ZERO_DIGITS)
        rows = np.arange(len(block))
        return block.ravel(), rows * block.shape[1], {shape: rows}
    text = "\0".join(cells.tolist())
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text)
    text = text.lower()
    if text.isascii():
        characters = np.frombuffer(text.encode(), dtype=np.uint8)
    else:
        characters = np.frombuffer(text.encode("utf-32-le"), dtype="<u4")
    starts = np.append(0, np.flatnonzero(characters == 0) + 1)
    codes, shapes = pd.factorize(np.array(text.translate(ZERO_DIGITS).split("\0"), dtype=object))
    groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    return characters, starts, dict(zip(shapes, groups, strict=True))


def _cut_fields(cells: Cells | Characters) -> tuple[_Fields, Mask]:
    characters, starts, groups = _group_by_shape(cells)
    fields: _Fields = defaultdict(lambda: np.full(len(cells), _ABSENT))
    missing = np.zeros(len(cells), dtype=bool)
    for shape, rows in groups.items():
        missing[rows] = shape.strip() in MISSING
        if layout := date_layout(shape.strip()):
            at = starts[rows] + len(shape) - len(shape.lstrip())
            for name, values in _read_shape(layout, characters, at).items():
                if len(groups) == 1:
                    fields[name] = values
                else:
                    fields[name][rows] = values
    return fields, missing


def _read_shape(
    layout: re.Match[str], characters: NDArray[np.integer], starts: Integers
) -> dict[str, Integers]:
    """The fields of the cells that begin at `starts`, which share a layout."""
    text = {name: value for name, value in layout.groupdict().items() if value}
    found = {}
    for name in text.keys() - _WORDS:
        value = np.zeros(len(starts), dtype=np.int64)
        for place in range(*layout.span(name))[:9]:
            value = 10 * value + (characters[starts + place] - ord("0"))
        found[name] = value
    ones = np.ones(len(starts), dtype=np.int64)
    if len(text["year"]) == 2:
        found["short_year"] = found["year"]
        found["year"] = found["year"] + np.where(found["year"] < _CENTURY_PIVOT, 2000, 1900)
    if "name" in text:
        found["month"] = month_number(text["name"]) * ones
    if "quarter" in text:
        found["month"] = np.maximum(3 * found["quarter"] - 2, 0)
    if "fraction" in text:
        found["fraction"] *= 10 ** max(9 - len(text["fraction"]), 0)
    if "half" in text:
        hour = found["hour"]
        found["hour"] = np.where(hour > 12, 99, hour % 12 + 12 * (text["half"] == "p"))
    if "zone" in text or "sign" in text:
        minutes = 60 * found.get("zone_hour", 0 * ones) + found.get("zone_minute", 0)
        named = 60 * ZONE_HOURS[text.get("zone", "utc")]
        found["offset"] = named + (-minutes if text.get("sign") == "-" else minutes)
        found["offset_known"] = ones
    return found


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

    def part(name: str, low: int, high: int) -> Integers | int:
        if name not in fields:
            return low
        values = np.where(fields[name] == _ABSENT, low, fields[name])
        valid[(values < low) | (values > high)] = False
        return values

    months = ((year - 1970) * 12 + part("month", 1, 12) - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (part("day", 1, 31) - 1)
    valid &= days < (months + 1).astype("datetime64[D]")
    if "week" in fields:
        rows = fields["week"] != _ABSENT
        days[rows], exists = _week_starts(year[rows], fields["week"][rows], weekdays)
        valid[rows] &= exists
    part("zone_hour", 0, 23)
    part("zone_minute", 0, 59)
    seconds = (part("hour", 0, 24) * 60 + part("minute", 0, 59)) * 60 + part("second", 0, 59)
    valid &= seconds <= 86_400
    nanoseconds = np.asarray(part("fraction", 0, 10**9))
    clock = days.astype("datetime64[us]") + (seconds * 10**6 + nanoseconds // 1000)
    if (nanoseconds % 1000).any():
        if ((year[valid] < 1678) | (year[valid] > 2261)).any():
            raise InputError("times with nanoseconds must lie in 1678 to 2261; round them")
        clock = clock.astype("datetime64[ns]") + nanoseconds % 1000
    return clock, valid


def _week_starts(year: Integers, week: Integers, weekdays: tuple[int, int]) -> tuple[Stamps, Mask]:
    """Weeks from the first of `weekdays` that fits: 0 for ISO weeks, 6 for epidemiological ones."""

    def first_week(years: Integers, weekday: int) -> Integers:
        fourth = (years - 1970).astype("datetime64[Y]").astype("datetime64[D]").astype(np.int64) + 3
        return fourth - (fourth + 3 - weekday) % 7  # day 0 was a Thursday

    readings = []
    for weekday in weekdays:
        days = first_week(year, weekday) + 7 * (week - 1)
        exists = (week >= 1) & (days < first_week(year + 1, weekday))
        readings.append((days.astype("datetime64[D]"), exists))
    return max(readings, key=lambda reading: bool(reading[1].all()))


def tick_times(table: Table, dates: Dates, tz: str | None) -> pd.DatetimeIndex:
    """The dates of ticks, in the zone in which they are regular."""
    import pandas as pd

    clock = pd.DatetimeIndex(dates.clock)
    if dates.offsets is None:
        return clock if tz is None else _localize(table, clock, tz)
    instants = dates.instants(tz)
    if tz is not None or dates.has_one_offset():
        return instants
    # Local midnights under a changing offset are regular only as local dates.
    return clock if common_step(clock) > common_step(instants) else instants


def _localize(table: Table, clock: pd.DatetimeIndex, tz: str) -> pd.DatetimeIndex:
    # When clocks go back, the first pass through the repeated hour is summer time.
    is_summer = ~clock.duplicated(keep="first" if clock[0] <= clock[-1] else "last")
    if is_daily(clock):
        is_summer[:] = True
    times = clock.tz_localize(tz, ambiguous=is_summer, nonexistent="NaT")
    if times.hasnans:
        skipped = np.asarray(times.isna())
        raise table.refusal(
            skipped, f"times that clocks skip in {tz}", ["check ", Option("tz", ...)]
        )
    return times
