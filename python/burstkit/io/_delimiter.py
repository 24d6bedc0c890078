"""Split a text into cells: strictly if that holds, and otherwise by what most lines bear out."""

from __future__ import annotations

import re

import numpy as np

from burstkit._base.errors import InputError
from burstkit.io._cells import is_date, is_number, is_value
from burstkit.io._grid import ONE_COLUMN, SAMPLE_ROWS, Text, TextGrid
from burstkit.io._options import Options

_MARKS = "\t;,|"  # where two fit equally, the earlier is the less likely to stand inside a cell
_HEAD_BYTES = 1 << 16  # or the first lines, if they are longer
_DECLARED = re.compile(rb'\s*"?sep=([\t;,|])', re.IGNORECASE)
# Markdown and the shells of databases draw a rule under the header, and some count the rows last.
_RULE = rb"(?=[^\n]*---)[-+=:|,; \t]+"
_RULED_HEADER = re.compile(rb"(?:%b\n)?([^\d\n#%%][^\n]*\n)%b\n" % (_RULE, _RULE))
_RULED_END = re.compile(rb"(?m)^(?:%b\n)?\s*(?:\(?\d+ rows?\b[^,;|\t\n]*\s*)?\Z" % _RULE)
_LONGEST_END = 2048  # bytes
_LONGEST_VALUE = 1000  # characters


def split_text(text: Text, options: Options, *, has_labels: bool = False) -> TextGrid:
    """The grid of a text. `has_labels` says that its cells are nodes, not times and counts."""
    text = _without_rules(text)
    head = head_of(text, options.lines_above or 0)
    declared = _DECLARED.match(text.data)
    given = options.delimiter or (declared[1].decode() if declared else None)
    # The head spares most marks a pass over the whole file.
    heads = (TextGrid(head, mark, has_comments=False) for mark in given or _MARKS)
    for mark in _likeliest_first([grid for grid in heads if _is_strict(grid, is_cut=True)]):
        if _is_strict(grid := TextGrid(text, mark, has_comments=False)):
            return grid
        given = given or mark
    grid = TextGrid(text, given or guess_delimiter(head, options.decimal, has_labels))
    if grid.is_quote_open:
        raise InputError(
            f"{text.source}, line {grid.lines[-1]}: a quote is not closed; close or remove it"
        )
    return grid


def _without_rules(text: Text) -> Text:
    """A drawn table as a plain one. The header moves down, so that rows keep their lines."""
    data = text.data
    if not (top := _RULED_HEADER.match(data, 0, _HEAD_BYTES)):
        return text
    if any(map(is_value, re.split(r"[\t;,|]", top[1].decode(errors="replace")))):
        return text  # a row of data, above one whose cells are dashes
    end = _RULED_END.search(data, max(top.end(), len(data) - _LONGEST_END))
    body = data[top.end() : end.start() if end else None]
    return Text(text.source, b"\n" * (top[0].count(b"\n") - 1) + top[1] + body)


def opens_strictly(head: Text) -> bool:
    """Whether the first lines of a text are a header and rows that all have as many cells."""
    return any(_is_strict(TextGrid(head, mark, has_comments=False), True) for mark in _MARKS)


def head_of(text: Text, skipped: int = 0) -> Text:
    """The first lines of a text, after `skipped` of them."""
    data, start = text.data, 0
    for _ in range(min(skipped, len(data))):
        if (start := data.find(b"\n", start) + 1 or len(data)) == len(data):
            break
    end = data.find(b"\n", start + _HEAD_BYTES) + 1 or len(data)
    for _ in range(SAMPLE_ROWS - data.count(b"\n", start, end)):
        end = data.find(b"\n", end) + 1 or len(data)
    return Text(text.source, data[start:end])


def _is_strict(grid: TextGrid, is_cut: bool = False) -> bool:
    """Whether a row of names stands above rows that all have as many cells."""
    widths = grid.widths[: -1 if is_cut and grid.is_quote_open else None]
    if (grid.is_quote_open and not is_cut) or len(widths) < 2 or widths[0] < 2:
        return False
    is_even = (widths == widths[0]) | (grid.reaches[: len(widths)] == 0)
    # A name may be a number. A row of data has one too, but rarely opens with a word and no digit.
    first, *rest = grid.row(0)
    is_names = not any(map(is_value, rest)) and not re.search(r"\d\s|\s\d|^\[?\d|^[#%] ", first)
    return bool(is_even.all()) and is_names and any(rest)


def _likeliest_first(grids: list[TextGrid]) -> list[str]:
    """The delimiters of grids that fit a text equally well, with those inside its cells last."""

    def doubts(grid: TextGrid) -> tuple[bool, bool]:
        if grid.delimiter == "\t":
            return False, False
        has_values = any(is_value(cell) for row in grid.rows() for cell in row)
        # Punctuation has a space after it, as in the name "size, mean".
        return not has_values, f"{grid.delimiter} " in grid.quote(0)

    return [grid.delimiter for grid in (sorted(grids, key=doubts) if len(grids) > 1 else grids)]


def guess_delimiter(head: Text, decimal: str | None, has_labels: bool) -> str:
    """The mark that gives most rows one number of cells, unless it only stands inside values."""
    whole = TextGrid(head, ONE_COLUMN)
    shown = np.flatnonzero((whole.reaches > 0) & ~whole.opens_with("#%" if has_labels else "#"))
    lines = [whole.quote(at)[:_LONGEST_VALUE] for at in shown[:SAMPLE_ROWS]]
    if has_labels and all(re.fullmatch(r"(?:[-+.e \t]|\d(?!-))+", line) for line in lines):
        return " "  # KONECT mixes tabs and spaces
    if lines and not has_labels and _is_one_column(lines, decimal):
        return ONE_COLUMN
    grids = [TextGrid(head, mark) for mark in _MARKS]
    agreeing = {grid: _agreeing(grid) for grid in grids}
    most = max(agreeing.values())
    # Titles and notes may outnumber the rows of a short table, but then spaces part no values.
    spaced = sum(_is_spaced(line, has_labels) for line in lines)
    if most > spaced or (most == spaced > 0 and not _has_decimal_commas(lines)):
        return _likeliest_first([grid for grid in grids if agreeing[grid] == most])[0]
    is_lone = sum(map(_is_lone_value, lines)) >= max(spaced, 1)
    return ONE_COLUMN if is_lone and not has_labels else " "


def _agreeing(grid: TextGrid) -> int:
    """How many of the first rows the delimiter splits, if two or more share their width."""
    is_row = (grid.reaches > 0) & ~grid.opens_with("#")
    widths = grid.widths[is_row][:SAMPLE_ROWS]
    split = widths[widths > 1]
    # Rows of another width count for less, as in a report of several tables.
    return int(len(split) + np.bincount(split).max() + 1) // 2 if len(split) else 0


def _is_spaced(line: str, has_labels: bool) -> bool:
    """Whether spaces could be what parts a line: each word is a value, or holds no other mark."""
    words = line.split(" ")
    is_clean = all(is_number(word) or not re.search(r"[\t;,|]", word) for word in words)
    has_cells = has_labels or (any(map(is_value, words)) and not is_date(line))
    return len(words) > 1 and is_clean and has_cells and not re.search(r"[\t;,|] | [\t;,|]", line)


def _has_decimal_commas(lines: list[str]) -> bool:
    """Whether spaces part the cells, and commas stand only inside numbers such as 0,5."""
    rows = [line.split() for line in lines]
    cells = [cell for row in rows for cell in row if "," in cell]
    is_even = len({len(row) for row in rows}) == 1 and len(rows[0]) > 1
    if any(is_date(cell) for line in lines for cell in line.split(",")):
        return False
    return is_even and bool(cells) and all(re.fullmatch(r"-?\d+,\d+", cell) for cell in cells)


def _is_lone_value(line: str) -> bool:
    cell = line.strip('"')
    return is_date(cell) or (is_number(cell) and not re.search(r"[\d,][ \t]+\d", cell))


def _is_one_column(lines: list[str], decimal: str | None) -> bool:
    """Whether each line is one value, though it holds a comma or a space: 1,5 or 1 500."""
    name, *rest = lines
    if decimal == "," and all(re.fullmatch(r"-?\d+(,\d+)?", line) for line in lines):
        return True
    # After a time of day, digits behind a comma are a count, unless a zero shows them a fraction.
    dated = [line for line in lines if "," in line and is_date(line)]
    if 2 * len(dated) > len(lines) and not all(re.search(r":\d\d,\d+$", line) for line in dated):
        return True
    if 2 * len(dated) > len(lines) and any(re.search(r",0\d+$", line) for line in dated):
        return True
    if not re.fullmatch(r"[^\W\d][^,;|\t]*", name) or is_date(name) or _starts_with_ticks(rest):
        return False
    is_grouped = all(re.fullmatch(r"\d{1,3}( \d{3})*([.,]\d+)?", line) for line in rest)
    return all(map(_is_lone_value, rest)) or (is_grouped and " " not in name)


def _starts_with_ticks(lines: list[str]) -> bool:
    leads = [int(match[0]) for line in lines if (match := re.match(r"\d+(?=[, ])", line))]
    return len(leads) > 2 and leads == [leads[0] + i for i in range(len(lines))]
