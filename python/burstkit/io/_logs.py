"""Logs: lines of free text that each hold one time."""

from __future__ import annotations

import re

import numpy as np

from burstkit._base.errors import InputError
from burstkit._base.threads import paced
from burstkit.io._cells import ZONE_HOURS, month_number
from burstkit.io._delimiter import guess_delimiter, head_of, opens_strictly
from burstkit.io._grid import SAMPLE_ROWS, Text, ValueGrid
from burstkit.io._table import Table

_ZONE = rf"(?: ?(?i:{'|'.join(ZONE_HOURS)})\b)?(?: ?[+-]\d\d(?::?\d\d)?\b)?"
_CLOCK = r"\d\d?:\d\d:\d\d(?:[.,]\d+)?(?: [AP]M)?"
_NUMERIC = rf"\d{{4}}[-/]\d\d[-/]\d\d[ T]{_CLOCK}{_ZONE}"
_SPELLED = rf"[A-Z][a-z]{{2}} [A-Z][a-z]{{2}} +\d\d? {_CLOCK} \d{{4}}{_ZONE}"
_ACCESS = rf"\d\d/[A-Z][a-z]{{2}}/\d{{4}}:{_CLOCK}{_ZONE}"
_DAY = r"\d\d?[./]\d\d?[./]\d\d(?:\d\d)?"
_LOCAL = rf"{_DAY},? \d\d?:\d\d(?::\d\d)?(?:\s[APap][Mm])?"
_YEARLESS = re.compile(rf"([A-Z][a-z]{{2}}) +\d\d? {_CLOCK} (?!\d{{4}}\b|\w+ \d{{4}}$)[^\s+-]")

# Each form: a line with its time, and a line that ought to have one. Other lines carry on an entry.
_FORMS = [
    (re.compile(line), re.compile(entry))
    for line, entry in (
        (rf'[^\["]{{0,300}}\[({_ACCESS})\]', r"[^#]"),  # Apache and nginx
        (rf"(?:Author)?Date: +({_SPELLED}|{_NUMERIC})$", r"(?:Author)?Date: "),  # git log
        (rf"(?:[A-Z]+ +)?\[({_NUMERIC}|{_SPELLED})\]", r"(?:[A-Z]+ +)?\[(?:\d{4}|\w{3} \w{3} )"),
        (rf"(?:[A-Z]+ +)?({_NUMERIC}):? +[-|]? *[^\s\d,;+-]", r"(?:[A-Z]+ +)?\d"),
        (rf'(?:\w+=\S* )*?(?:t|ts|time|timestamp)="?({_NUMERIC})', r"\w+="),  # logfmt
        (rf"\[?({_LOCAL})(?:\]| -) (?!{_DAY}|\d\d?:\d\d)", rf"\[?{_DAY},? \d"),  # chats
    )
]
_AFTER_COMMA = re.compile(r"\d{4}\S+[ T]\d\d:\d\d:\d\d,\d{3} ")


def log_table(text: Text) -> Table | None:
    """The times of a log as one column called `time`, or None if the text is no log."""
    head = head_of(text)
    if opens_strictly(head):
        return None
    lines = [line for line in _lines(head) if line.strip()][:SAMPLE_ROWS]
    for timed, entry in _FORMS:
        entries = [line for line in lines if entry.match(line)]
        found = [line for line in entries if timed.match(line)]
        if 2 * len(found) <= len(entries) or not _is_free_text(head, lines, found):
            continue
        numbers, times = [], []
        for number, line in enumerate(paced(_lines(text)), start=1):
            if (match := timed.match(line)) or entry.match(line):
                numbers.append(number)
                times.append(" ".join(match[1].split()) if match else f"? {line[:100]}")
        grid = ValueGrid(text.source, [np.array(times, dtype=object)], np.array(numbers), ["time"])
        return Table(grid, ["time"], np.arange(len(times)))
    months = [m[1] for line in lines if (m := _YEARLESS.match(line)) and month_number(m[1].lower())]
    if 2 * len(months) > len(lines):
        raise InputError(
            f"{text.source} has times without a year, such as {lines[0][:15]!r}; "
            "start each line like 2024-03-31 14:00:05, as `journalctl -o short-iso` does"
        )
    return None


def _lines(text: Text) -> list[str]:
    return text.data.decode(errors="replace").split("\n")


def _is_free_text(head: Text, lines: list[str], found: list[str]) -> bool:
    """Whether the lines are more than cells, of which the first happens to be a time."""
    if not re.match(_NUMERIC, found[0]):
        return True
    if all(map(_AFTER_COMMA.match, found)):
        return "," not in lines[0] or lines[0] == found[0]
    has_one_time = 2 * sum(len(re.findall(_NUMERIC, line)) == 1 for line in found) > len(found)
    has_no_header = lines[0] == found[0]
    return has_one_time and (has_no_header or guess_delimiter(head, None, False) == " ")
