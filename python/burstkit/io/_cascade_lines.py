"""Read files that have a line for each cascade."""

from __future__ import annotations

import re

import numpy as np

from burstkit._base.errors import InputError, Option, Part, warn
from burstkit._base.inputs import Floats
from burstkit._core import Cells
from burstkit._data.nodes import Labels
from burstkit.io._cells import SMALLEST_UNIX_TIME, is_number
from burstkit.io._delimiter import guess_delimiter, head_of
from burstkit.io._grid import SAMPLE_ROWS, Text, ValueGrid
from burstkit.io._labels import spell_labels
from burstkit.io._options import Options
from burstkit.io._records import blanked, split_nodes
from burstkit.io._table import Table, read_rows

_NODE, _TIME = r'[^\s,;"|]+', r"-?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?"
_ID = re.compile(r"^[^\s,;]+;")
# Pairs of a node and a time, by what stands within a pair and what stands between two.
_SPACED, _NETINF, *_OTHER_PAIRS = (
    re.compile(rf"(?:[^\s,;]+;)?{_NODE}{within}{_TIME}(?:{between}{_NODE}{within}{_TIME})*[,;]?")
    for within, between in ((r"[ \t]+", ", *"), (", *", ", *"), (",", r"[ \t]+"), (",", ";"))
)
_CLOCK_RATIO = 100  # a first delay this many times the rest of its cascade is likelier a clock time


def read_cascade_lines(text: Text, options: Options) -> list[tuple[str, Labels, Floats]] | None:
    """Where each cascade is, its nodes and their times. None if the file has columns instead."""
    if options.header is not None and options.header is not False:
        return None
    listed, node_lines = split_nodes(text)
    text = blanked(text, node_lines)
    if re.match(rb"[^\d\n#%]*[,;\t|][^\d\n]*\n", text.data):  # a header
        return None
    lines = [line.strip() for line in text.data.decode(errors="replace").split("\n")]
    kept = [at for at, line in enumerate(lines) if line and line[0] not in "#%"]
    lines = [lines[at] for at in kept]
    if not lines or options.delimiter not in (None, " ", ","):
        return None
    sample = lines[:SAMPLE_ROWS] + [max(lines, key=len)] * (len(lines) > SAMPLE_ROWS)
    layout = _pair_layout(text.source, sample, listed is not None, options.decimal)
    if layout is None:
        mark = options.delimiter or guess_delimiter(head_of(text, node_lines), None, True)
        if mark != " " or not _has_sources(sample):
            return None
    if options.unit or options.tz:
        raise InputError(
            f"{text.source} holds {'plain times' if layout else 'delays'}, not dates; leave out ",
            Option("unit", ...),
            " and ",
            Option("tz", ...),
        )

    def read(rows: Table) -> list[tuple[str, list[str], Floats]]:
        parsed = [_parse(lines[at], layout, options.decimal or ".") for at in rows.rows]
        if (bad := np.array([not np.isfinite(times).all() for _, times in parsed])).any():
            problem = "not pairs of a node and a time"
            if layout is None:
                problem = "not a source and then pairs of a node and a delay of 0 or more"
            raise rows.bad_rows(bad, problem, "mend or remove them")
        return [(f"{rows.source}, line {n}", *p) for n, p in zip(rows.lines, parsed, strict=True)]

    grid = ValueGrid(text.source, [np.array(lines, dtype=object)], np.array(kept) + 1)
    found = read_rows(Table(grid, [""], np.arange(len(lines))), read, options.skip_bad_rows)
    if layout is None:
        _doubt_delays(text.source, [times[1:] for _, _, times in found if len(times) > 1])
    nodes = Cells([node for _, row, _ in found for node in row]).distinct()
    labels = spell_labels(text.source, nodes.texts)[nodes.codes]
    parts = np.split(labels, np.cumsum([len(row) for _, row, _ in found])[:-1])
    return [(where, part, times) for (where, _, times), part in zip(found, parts, strict=True)]


def _pair_layout(
    name: str, lines: list[str], has_nodes: bool, decimal: str | None
) -> re.Pattern[str] | None:
    """How most lines write their pairs, unless the lines could as well be a table's rows."""
    for layout in (_NETINF, _SPACED, *_OTHER_PAIRS) if decimal != "," else ():
        fitting = [line for line in lines if layout.fullmatch(line)]
        if 2 * len(fitting) <= len(lines):
            continue
        times = [_parse(line, layout, ".")[1] for line in fitting]
        sizes = set(map(len, times))
        if has_nodes:
            return layout
        if sizes == {1}:
            continue
        is_rising = all((np.diff(row) >= 0).all() for row in times)
        if layout is _NETINF and not all(map(_ID.match, fitting)):
            if len(sizes) > 1 and (is_rising or 2 * sum(len(t) > 1 for t in times) >= len(times)):
                return layout
            cure: Part = ["start each line with an id and a semicolon"]
        elif layout is _SPACED and sizes == {2} and not decimal and re.search(r"\d,\d+ ", lines[0]):
            cure = ["pass ", Option("decimal", ".")]  # a 1,5 9 may be a node, 1.5 and a cascade
        else:
            return layout
        if is_rising:
            warn(f"{name} is taken as columns; if its lines are pairs of a node and a time, ", cure)
    return None


def _has_sources(lines: list[str]) -> bool:
    """Whether lines are a source and then pairs. Three cells on every line are three columns."""
    rows = [line.split() for line in lines]
    fitting = [row for row in rows if len(row) % 2 and all(map(is_number, row[2:8:2]))]
    is_wide = any(len(row) > 3 for row in fitting)
    has_names = len(rows[0]) > 2 and not is_number(rows[0][2])
    return is_wide and not has_names and 2 * len(fitting) >= len(rows)


def _parse(line: str, layout: re.Pattern[str] | None, decimal: str) -> tuple[list[str], Floats]:
    """A line's nodes and their times, which are NaN if it is unreadable."""
    if layout is None:
        source, *rest = line.split()
        cells = [source, "0", *rest]
    else:
        cells = re.findall(_NODE, _ID.sub("", line)) if layout.fullmatch(line) else [""]
    try:
        times = np.array([float(cell.replace(decimal, ".")) for cell in cells[1::2]])
    except ValueError:
        return [], np.array([np.nan])
    is_bad = len(cells) % 2 or (layout is None and times.min() < 0)
    return cells[::2], np.array([np.nan]) if is_bad else times


def _doubt_delays(name: str, delays: list[Floats]) -> None:
    """Warn if the times after a source, which has none, seem to be read off a clock."""
    if not delays:
        return
    firsts, lasts = (np.array([pick(row) for row in delays]) for pick in (np.min, np.max))
    is_far = (firsts > _CLOCK_RATIO * (lasts - firsts))[lasts > firsts]
    is_unix = firsts.min() > max(SMALLEST_UNIX_TIME, lasts.max() / 2)
    if is_unix or 2 * is_far.sum() > len(is_far):
        warn(
            f"{name}: each source is put at time 0, but the other times look like "
            f"{'Unix' if is_unix else 'clock'} times; give delays since the source, "
            "or a row per activation"
        )
