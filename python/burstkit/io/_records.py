"""Find a table of labels, such as an edge list, which may hold no number to go by.

Names above rows of one width are the strict reading, and stand. Only other files reach the rules
for comments, titles and notes.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from burstkit._base.errors import InputError, warn
from burstkit._base.inputs import Integers
from burstkit._core import Cells
from burstkit.io._cells import fold, is_missing, is_number, is_value
from burstkit.io._delimiter import split_text
from burstkit.io._grid import SAMPLE_ROWS, Grid, Row, Text, ValueGrid, filled
from burstkit.io._labels import SHEET_ERROR
from burstkit.io._options import Options
from burstkit.io._table import Table

IsHeader: TypeAlias = Callable[[Row], bool]  # recognises a header by its names

_MOST_TITLES = 20  # more would find longer preambles, and take more damaged rows for titles
_TOTAL = re.compile(r"(grand )?total:?")
_NO_TABLE = re.compile(rb'\s*(\{\s*"|\[\s*[\[{"\d]|<\?xml|<!)')
_NODE_HEADER = re.compile(rb"(?i)\s*((node_?)?id[,;\t| ](name|label)\n)?")
_NODE_ROW = re.compile(r"(?m)^([0-9]{1,18})([,;\t| ]) *(.+?)(?:\2.*)?$")
_BELOW_NODES = re.compile(rb"(?i)\s*(([^\s,;]+;)?\d+[,;\t| ]+[\d.]+(?![^,;|\se])|source|src|from)")


def named(names: list[str], pattern: str) -> list[int]:
    """The columns whose names match, without regard to case, spaces and underscores."""
    plain = (re.sub(r"[ _.\-:]", "", fold(name)) for name in names)
    return [i for i, name in enumerate(plain) if re.fullmatch(pattern, name)]


def split_nodes(text: Text) -> tuple[Integers | None, int]:
    """The ids in a table of ids and names that opens a text, and how many lines it takes."""
    data, opening = text.data, _NODE_HEADER.match(text.data)
    start = opening.end() if opening else 0

    def ids(block: bytes) -> list[str]:
        rows = _NODE_ROW.findall(block.decode(errors="replace"))
        names = sum(name == id_ or not is_value(name) for id_, _, name in rows[:SAMPLE_ROWS])
        is_table = len(rows) > block.count(b"\n") and 2 * names > len(rows[:SAMPLE_ROWS])
        return [row[0] for row in rows] if is_table else []

    if not ids(data[start : data.find(b"\n", start)]):  # spares other files a search for the gap
        return None, 0
    gaps = [at for gap in (b"\n\n", b"\n#\n") if (at := data.find(gap, start)) > 0]
    end = data.find(b"\n", min(gaps) + 1) + 1 if gaps else 0
    found = ids(data[start : min(gaps)]) if gaps and _BELOW_NODES.match(data, end) else []
    if not found or len(set(found)) < len(found):
        return None, 0
    return np.array(found, dtype=np.int64), data.count(b"\n", 0, end)


def blanked(text: Text, n_lines: int) -> Text:
    """A text with its first lines empty, so that the rest keep their numbers."""
    if not n_lines:
        return text
    *above, rest = text.data.split(b"\n", n_lines)
    return Text(text.source, b"\n" * len(above) + (rest if len(above) == n_lines else b""))


def find_records(
    content: Text | list[ValueGrid], options: Options, is_known: IsHeader, node_lines: int = 0
) -> Table:
    """The rows of a table. Unless the format names its columns, any header is the first row."""
    above = options.lines_above or node_lines
    if isinstance(content, Text):
        if _NO_TABLE.match(content.data) and not above:
            raise InputError(f"{content.source} is not a table; save it as CSV")
        text = blanked(content, above)
        grid: Grid = split_text(text, replace(options, header=above), has_labels=True)
    else:
        grid = _choose_grid(content, is_known)
    if grid.names is not None:
        return Table(grid, grid.names, np.arange(len(grid)))
    rows = np.flatnonzero(grid.reaches)
    rows = rows[np.searchsorted(grid.lines, above + 1) <= rows] if above else rows
    if len(rows) and re.match(r'"?sep=', grid.quote(rows[0]), re.IGNORECASE):
        rows = rows[1:]
    if _is_strict(grid, rows, is_known):
        return _strict_table(grid, rows)
    comments, tags = _marked_rows(grid, rows)
    rows = _without(rows, comments)
    if not len(rows):
        raise InputError(f"{grid.source} is empty, or all comments; give a file with rows of data")
    head = [grid.row(at) for at in rows[:SAMPLE_ROWS]]
    if options.lines_above is None:
        blanks = np.cumsum(grid.reaches[: rows[len(head) - 1] + 1] == 0)[rows[: len(head)]]
        titles = _count_titles(head, (np.diff(blanks, prepend=0) > 0).tolist(), is_known)
        rows, head = rows[titles:], head[titles:]
    # A lone first cell is a damaged row, to be refused by its line.
    width = int(grid.reaches[rows[0]]) if grid.reaches[rows[0]] > 1 else _usual_width(head[1:])
    # Among text labels, #word is a hashtag.
    tags = tags[(tags > rows[0]) & (grid.widths[tags] == width)]
    if len(tags) and not all(is_number(cell) for row in head[1:] or head for cell in row[:2]):
        rows = np.sort(np.concatenate([rows, tags]))
    tail = grid.rows(max(int(rows[0]), len(grid) - SAMPLE_ROWS))
    end = len(grid) - _count_notes(tail, head, grid.delimiter == " ")
    return Table(grid, [""] * width, rows[: np.searchsorted(rows, end)])


def below_header(table: Table, content: Text | list[ValueGrid]) -> Table:
    """The table named by its first row, which files that were joined repeat further down."""
    grid, top, rows = table.grid, table.rows[0], table.rows[1:]
    names = (grid.row(top) + table.names)[: len(table.names)]
    if not isinstance(content, Text) or content.data.count(grid.quote(top).encode()) > 1:
        repeats = rows
        for column, name in enumerate(names):
            found = grid.cells([column], repeats).distinct()
            repeats = repeats[np.array([text == name for text in found.texts], bool)[found.codes]]
        rows = _without(rows, repeats)
    return Table(grid, names, rows)


def has_header(head: list[Row]) -> bool:
    """Whether the first row is words above a column of numbers or dates, few of them damaged."""
    top, *rest = head
    if any(map(is_value, top)):
        return False
    for i in range(len(top)):
        cells = [row[i] for row in rest if i < len(row) and not is_missing(row[i])]
        if cells and 5 * sum(map(is_value, cells)) >= 4 * len(cells):
            return True
    return False


def comment_rows(grid: Grid) -> Integers:
    """The rows that start with `#` or `%`."""
    return _marked_rows(grid, np.flatnonzero(grid.reaches))[0]


def _without(rows: Integers, dropped: Integers) -> Integers:
    return np.delete(rows, np.searchsorted(rows, dropped)) if len(dropped) else rows


def _choose_grid(grids: list[ValueGrid], is_known: IsHeader) -> ValueGrid:
    """The table whose names are known, or else the first sheet or the only list of records."""
    tops = [grid.rows(0, _MOST_TITLES) if grid.names is None else [grid.names] for grid in grids]
    found = [grid for grid, top in zip(grids, tops, strict=True) if any(map(is_known, top))]
    first, *others = found or grids
    if others and first.names is not None:
        raise InputError(f"{first.source} has several lists of records; keep only the one to read")
    return first


def _is_strict(grid: Grid, rows: Integers, is_known: IsHeader) -> bool:
    """Whether a row of names stands above an unbroken run of rows with as many cells."""
    if grid.delimiter == " " or len(rows) < 2 or rows[-1] - rows[0] >= len(rows):
        return False
    top = grid.row(rows[0])
    is_words = all(top[filled(top)[0] :] if any(top) else [""]) and not any(map(is_value, top))
    is_names = is_known(top) or (is_words and not re.match("[#%].", top[0]))
    return (
        is_names and len(top) > 1 and bool((grid.widths[rows[0] : rows[-1] + 1] == len(top)).all())
    )


def _strict_table(grid: Grid, rows: Integers) -> Table:
    """Every row, apart from a comment or a last total that stands out from the rest."""
    width, marked = int(grid.widths[rows[0]]), _marked_rows(grid, rows[1:])[0]
    firsts = grid.cells([0], _without(rows, marked)[1:SAMPLE_ROWS]).texts()
    label, *sums = grid.row(rows[-1])
    if _TOTAL.fullmatch(fold(label)) and len(firsts) > 1:
        is_sums = not all(sums) and all(is_value(cell) for cell in sums if cell)
        if is_sums or all(map(is_value, firsts[:-1])):
            rows, firsts = rows[:-1], firsts[:-1]
    if firsts and all(map(is_value, firsts)):
        return Table(grid, [""] * width, _without(rows, marked))
    if notes := [at for at in marked[:SAMPLE_ROWS] if grid.quote(at)[1:2] == " "]:
        where = f"{grid.source}, line {grid.lines[notes[0]]}"
        warn(f"{where} has a cell for each column, so is data; remove it if it is a comment")
    return Table(grid, [""] * width, rows)


def _marked_rows(grid: Grid, rows: Integers) -> tuple[Integers, Integers]:
    """Those of `rows` that start as comments do, and those of them that may be hashtags."""
    rows = rows[grid.opens_with("#% \t")[rows]]
    firsts: Cells = grid.cells([0], rows)
    if firsts.numbers() is not None:  # they were only indented
        return rows[:0], rows[:0]
    found = firsts.distinct()
    marked, tags = (
        rows[np.array([bool(match(text)) for text in found.texts], bool)[found.codes]]
        for match in (re.compile(rf"(?!{SHEET_ERROR})[#%]").match, re.compile(r"[#%][^\W\d]").match)
    )
    return marked, np.intersect1d(marked, tags, assume_unique=True)


def _usual_width(rows: list[Row]) -> int:
    """The commonest number of filled cells, among rows that have several."""
    widths = Counter(n for row in reversed(rows) if (n := len(filled(row))) > 1)
    return widths.most_common(1)[0][0] if widths else 1


def _count_titles(rows: list[Row], after_gap: list[bool], is_known: IsHeader) -> int:
    """How many rows stand above the table."""
    width = _usual_width(rows)
    is_full = [len(filled(row)) == width for row in rows]
    is_words = [not any(map(is_value, row)) for row in rows[: _MOST_TITLES + 1]]
    # No title looks like a row of data.
    last = next((i for i, words in enumerate(is_words) if is_full[i] and not words), _MOST_TITLES)
    starts = range(min(last + 1, len(rows)) if width > 1 else 0)
    for at in starts:
        if is_known(rows[at]) and (not any(is_full[:at]) or after_gap[at] or has_header(rows[at:])):
            return at
    headers = [
        at
        for at in starts
        if len(filled(["index", *rows[at][1:]])) >= width and has_header(rows[at:])
    ]
    if headers:
        return next((at for at in headers if after_gap[at]), headers[0])
    for at in starts:
        if is_full[at]:
            is_apart = after_gap[at] or (is_value(rows[at][0]) and all(is_words[:at]))
            is_title = (row[0][:1].isalpha() and len(filled(row)) != width for row in rows[:at])
            has_names = at > 0 and not after_gap[at] and len(filled(rows[at - 1])) > 1
            return at if is_apart and all(is_title) and not has_names else 0
    return 0


def _count_notes(tail: list[Row], head: list[Row], is_spaced: bool) -> int:
    """How many of the last rows, blank ones included, stand below the table."""
    width = _usual_width(head)
    has_values = 2 * sum(any(map(is_value, row)) for row in head[1:]) > len(head[1:])
    has_numbered_nodes = all(row and is_value(row[0]) for row in head[1:-1]) and len(head) > 2
    start = len(tail)
    for at in range(len(tail) - 1, 0, -1):
        row, size = tail[at], len(filled(tail[at]))
        if not size or row[0].startswith(("#", "%")):
            continue
        is_words = not any(map(is_value, row))
        is_total = _TOTAL.fullmatch(fold(row[0])) and (size < width or has_numbered_nodes)
        is_unlike = size == 1 and not row[0][:1].isdigit()
        is_unlike |= has_numbered_nodes and ":" in row[0] and row[0][:1].isalpha()
        # Between spaces, a sentence may have as many words as the table has columns.
        is_unlike |= is_words and (len(row) != len(head[0]) or (is_spaced and has_values))
        if not (is_total or is_unlike):
            break
        # Without a gap above it, a short row may be damaged data.
        if is_total or not filled(tail[at - 1]):
            start = at
    return len(tail) - start
