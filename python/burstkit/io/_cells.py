"""What a single cell looks like: a number, a missing mark or a date."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache

MISSING = frozenset(
    {"", "-", "--", "\u2013", "\u2014", ".", "..", "...", "?", "\\n"}
    | {"na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none", "missing"}
)
LESS_THAN_ONE = r"<\s*1|1\s*(?:未満|미만)|(?:小[于於]|أقل من)\s*1"
SMALLEST_UNIX_TIME = 1e8  # March 1973, in seconds
ZERO_DIGITS = str.maketrans("123456789", "0" * 9)
ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "cet": 1, "cest": 2, "jst": 9}
ZONE_HOURS |= {"est": -5, "edt": -4, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}

# English, French, German, Spanish, Italian, Portuguese and Dutch.
_MONTH_NAMES = (
    "january janvier januar enero gennaio janeiro januari",
    "february février fevrier februar febrero febbraio fevereiro februari",
    "march mars märz mrz marzo março maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juin juni junio giugno junho",
    "july juillet juli julio luglio julho",
    "august août aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october octobre oktober octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december décembre decembre dezember diciembre dicembre dezembro",
)

_NUMBER = re.compile(r"[<+\-\u2212(]?\s*[$€£]?[.,]?\d[\d.,'\u2019 ]*(e[+-]?\d+)?\s*[%)]?|[+-]?inf")

# Layouts match a cell's shape: its folded text with every digit as 0.
_NAME = r"(?P<name>[^\W\d_]{3,10})\.?"
_YEAR = r"(?P<year>0000|00)"
_CLOCK = (
    r"(?P<hour>00?)(?:(?::|(?<=t00))(?P<minute>00)(?::?(?P<second>00)(?:[.,](?P<fraction>0+))?)?"
    r"|(?<=t00)|(?= ?[ap]\.?m))(?: ?(?P<half>[ap])\.?m\.?)?"
)
_ZONE = (
    rf"(?: ?(?P<zone>{'|'.join(ZONE_HOURS)}))?"
    r"(?: ?(?P<sign>[+-])(?P<zone_hour>00?)(?::?(?P<zone_minute>00))?"
    rf"(?: \([^()]+\)|\[[\w/+-]+\]| (?:{'|'.join(ZONE_HOURS)}))?)?"  # the offset's name
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_DAY = r"(?P<day>00?)(?:st|nd|rd|th|er|\.)?"
_DAYS = (
    r"(?P<year>0000)(?:[-/]|\. ?)(?P<month>00?)(?:[-/]|\. ?)(?P<day>00?)\.?",
    r"(?P<year>0000) ?[年년] ?(?P<month>00?) ?[月월] ?(?P<day>00?) ?[日일]",
    r"(?P<year>0000)(?P<month>00)(?P<day>00)",
    rf"(?P<first>00?)(?:[-/]|\. ?)(?P<middle>00?)(?:[-/]|\. ?){_YEAR}",
    rf"{_DAY}(?: de |[-/ ])?{_NAME}(?: de |, |[-/ ])?{_YEAR}",
    rf"{_NAME}[-/ ]{_DAY}(?:, ?|[-/ ]){_YEAR}",
    rf"(?P<year>0000)[-/ ]{_NAME}[-/ ](?P<day>00?)",
)
_LAYOUTS = [
    re.compile(layout)
    for layout in (
        *(rf"{_WEEKDAY}{day}(?:(?:t|,? +| at | @ |(?<=/0000):){_CLOCK}{_ZONE})?" for day in _DAYS),
        rf"{_WEEKDAY}{_NAME} +(?P<day>00?) {_CLOCK}{_ZONE} (?P<year>0000)",
        rf"{_WEEKDAY}{_NAME} +(?P<day>00?) {_CLOCK} (?P<year>0000){_ZONE}",
        r"(?P<year>0000)(?P<month>00)(?P<day>00)(?P<hour>00)(?:(?P<minute>00)(?P<second>00)?)?",
        r"(?P<year>0000) ?[-/.m年년] ?(?P<month>00?)[月월]?",
        r"(?P<year>0000)(?P<month>00)",
        r"(?P<month>00?)[-/](?P<year>0000)",
        rf"{_NAME}(?: de |, |[-/ ]){_YEAR}",
        rf"(?P<year>0000)[-/ ]{_NAME}",
        r"(?P<year>0000)[- ]?w(?P<week>00?)",
        r"(?P<year>0000)[- ]?q(?P<quarter>0)",
        r"q(?P<quarter>0)[- ](?P<year>0000)",
    )
]
_LONGEST_DATE = 100  # characters
_RANGE = re.compile(r" (?:-|to) | ?[\u2013\u2014~] ?|/(?=0000-)")


def fold(text: str) -> str:
    """Drop the differences of case, character width and spacing."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def month_number(name: str) -> int:
    """The month that a folded name or abbreviation stands for, or 0."""
    months = [
        month
        for month, names in enumerate(_MONTH_NAMES, start=1)
        if any(full.startswith(name) for full in names.split())
    ]
    return months[0] if len(months) == 1 else 0


@lru_cache(maxsize=4096)
def date_layout(shape: str) -> re.Match[str] | None:
    """Locate the fields of a date in a shape. A range of dates stands for its start."""
    if len(shape) > _LONGEST_DATE:
        return None
    ends = _RANGE.split(shape)
    if len(ends) == 2 and date_layout(ends[1]):
        shape = ends[0]
    for layout in _LAYOUTS:
        match = layout.fullmatch(shape)
        if match and ("name" not in layout.groupindex or month_number(match["name"])):
            return match
    return None


def is_missing(cell: str) -> bool:
    """Whether the cell is empty or marks a missing value."""
    return fold(cell) in MISSING


def is_number(cell: str) -> bool:
    """Whether the cell is a number in some locale's spelling."""
    if cell.isdecimal():
        return True
    cell = fold(cell)
    return bool(_NUMBER.fullmatch(cell) or re.fullmatch(LESS_THAN_ONE, cell))


def is_date(cell: str) -> bool:
    """Whether the cell is a date that could not be taken for a plain number."""
    if cell.isdecimal() or len(cell) > _LONGEST_DATE:
        return False
    shape = fold(cell).translate(ZERO_DIGITS)
    return not re.fullmatch(r"0*(\.0*)?", shape) and date_layout(shape) is not None


def is_value(cell: str) -> bool:
    """Whether the cell is a number or a date."""
    return is_number(cell) or is_date(cell)


def is_clock(cell: str) -> bool:
    """Whether the cell is a time of day."""
    return re.fullmatch(_CLOCK + _ZONE, fold(cell).translate(ZERO_DIGITS)) is not None
