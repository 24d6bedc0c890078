"""Find the tables of times and numbers in a file: their headers, and where their data end.

A header straight above rows of data is the strict reading, and stands. Only other files reach the
rules for titles, settings, notes and further tables.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from burstkit._base.errors import InputError, Option
from burstkit._base.inputs import Integers
from burstkit.io._cells import fold, is_clock, is_date, is_missing, is_number, is_value
from burstkit.io._grid import SAMPLE_ROWS, Grid, Mask, Row, ValueGrid, filled
from burstkit.io._options import Options
from burstkit.io._table import Table

_SAMPLE_COLUMNS = 40
_MOST_GAPS = 2000  # with more, blank lines part rows and not tables
_HEADER_REACH = 12  # rows within which a header shows that the rows above it are settings
_SUM_TOLERANCE = 0.005  # of a total whose parts were rounded
_TOTAL = re.compile(r"((grand )?total[es]?|sum|summe|gesamt|average|mean|合計):?")


@dataclass(frozen=True)
class Key:
    """The column that tells data rows from the rest, by holding a date or else a number."""

    column: int
    fits: Callable[[str], bool]

    def cell(self, row: Row) -> str:
        return row[self.column] if self.column < len(row) else ""

    def is_in(self, row: Row) -> bool:
        """Whether the row has a key. Within a table that makes it data, even after a `#`."""
        return self.fits(self.cell(row))

    def is_data(self, row: Row) -> bool:
        return not is_comment(row) and self.is_in(row)

    def is_prose(self, row: Row) -> bool:
        """Whether the row is words, with no sign of being damaged data."""
        is_words = not any(map(is_number, row)) and not all(map(is_missing, row))
        return is_words and not self.cell(row)[:1].isdigit() and not self.is_data(row)


def is_comment(row: Row) -> bool:
    """Whether the row starts with `#`, and not as a spreadsheet error does."""
    return bool(row) and bool(re.match(r"#(?!N/A|[A-Z/0]+[!?]|#+$)", row[0]))


def is_names(row: Row) -> bool:
    """Whether the row is several words, as a header is."""
    cells = [row[i] for i in filled(row)[:_SAMPLE_COLUMNS]]
    return len(cells) > 1 and not any(is_value(cell) or is_missing(cell) for cell in cells)


def find_tables(grid: Grid, options: Options) -> list[Table]:
    """The tables of a grid, in order. It has none if no row holds a date or a number."""
    if grid.names is not None:
        return [Table(grid, grid.names, np.arange(len(grid)))]
    first = int(np.searchsorted(grid.lines, (options.lines_above or 0) + 1))
    if options.header is None:
        edges = [0, *_later_tables(grid, 0), len(grid)]
        tables = (_guessed_table(grid, start, end) for start, end in pairwise(edges))
        return [table for table in tables if table is not None and len(table)]
    first = next((at for at in range(first, len(grid)) if _is_content(grid, at)), len(grid))
    if first == len(grid):
        raise InputError(f"{grid.source} has no row for ", Option("header", ...), "; leave it out")
    end = next(_later_tables(grid, first), len(grid))
    header, start = (None, first) if options.header is False else (grid.row(first), first + 1)
    head = grid.rows(start, min(end - start, SAMPLE_ROWS))
    key = _find_key(_uncommented(head)) or _find_key(head)
    return [] if key is None else [_table(grid, key, header, start, end)]


def _is_content(grid: Grid, at: int) -> bool:
    row = grid.row(at) if grid.reaches[at] else []
    is_note = len(filled(row)) == 1 and (is_comment(row) or row[0].lower().startswith("sep="))
    return bool(row) and not is_note


def _later_tables(grid: Grid, start: int) -> Iterator[int]:
    """Where each further table begins: at a gap after data, with a header soon below it."""
    is_gap = (grid.reaches == 0) | ((grid.reaches == 1) & grid.opens_with("#"))
    gaps = start + 1 + np.flatnonzero(is_gap[start + 1 :] & ~is_gap[start:-1])
    for gap in gaps.tolist() if len(gaps) <= _MOST_GAPS else ():
        if not any(map(is_value, grid.row(gap - 1)[:_SAMPLE_COLUMNS])):
            continue
        for at in range(gap, min(gap + _HEADER_REACH, len(grid) - 1)):
            if grid.reaches[at] > 1 and not is_comment(row := grid.row(at)):
                if is_names(row) and any(map(is_value, grid.row(at + 1))):
                    yield gap
                break
            if not is_gap[at] and is_value(grid.row(at)[0]):
                break


def _guessed_table(grid: Grid, first: int, end: int) -> Table | None:
    head = grid.rows(first, min(end - first, SAMPLE_ROWS))
    key = _find_key(_uncommented(head))
    # A sheet knows that its 2024 is text, which a row of numbers below it is not.
    is_typed = isinstance(grid, ValueGrid) and len(head) > 1 and grid.is_text(first)
    is_typed = is_typed and isinstance(grid, ValueGrid) and not grid.is_text(first + 1)
    if head and (is_typed or _is_header(head[0])) and _is_plain(head):
        key = key or _find_key(head)  # every row may open with a label such as #12
        return None if key is None else _table(grid, key, head[0], first + 1, end)
    if key is None:
        return None
    header, start = _find_start(head, key)
    return _table(grid, key, header, first + start, end)


def _is_header(row: Row) -> bool:
    return is_names(["index", *row[1:]]) and not is_value(row[0]) and not is_comment(row)


def _is_plain(head: list[Row]) -> bool:
    """Whether the rows are all as wide as the first, and no other could be the header."""
    below = [row for row in head[1:] if filled(row)]
    is_even = all(len(row) == len(head[0]) for row in below)
    has_values = all(any(map(is_value, row)) for row in below[:_HEADER_REACH])
    return is_even and has_values and len(filled(["index", *head[0][1:]])) == len(head[0])


def _table(grid: Grid, key: Key, header: Row | None, start: int, end: int) -> Table:
    """The rows from `start` that are data, or may be damaged data."""
    data = [row for row in grid.rows(start, min(end - start, SAMPLE_ROWS)) if key.is_in(row)]
    names = list(header or [""] * _usual_width(data))
    # A delimiter at the end of each line does not make a column.
    used = [filled(row)[-1] + 1 for row in data]
    reach = min(used, default=1) if header else max(used, default=1)
    while len(names) > reach and not names[-1]:
        names.pop()
    end = _find_end(grid, key, start, end, len(names))
    keep = np.zeros(len(grid), dtype=bool)
    keep[start:end] = True
    if len(names) > 1:
        keep &= (grid.reaches > 0) | (grid.widths >= len(names))
    for at in np.flatnonzero(keep & grid.opens_with("#")).tolist():
        row = grid.row(at)
        keep[at] = key.is_in(row) or not is_comment(row)
    if header and len(names) > 1 and header[0][:1].isascii() and header[0][:1].isalpha():
        _drop_repeats(grid, header, keep)
    table = Table(grid, names, np.flatnonzero(keep))
    for at in (0, -1):
        if len(table) > 1 and _is_total(table, key, at):
            table = Table(grid, names, np.delete(table.rows, at))
    return table


def _drop_repeats(grid: Grid, header: Row, keep: Mask) -> None:
    """Leave out the header where it comes again, as it does in files that were joined."""
    alike = np.flatnonzero(keep & grid.opens_with(header[0][0]))
    first = grid.cells([0], alike).distinct()
    if header[0] in first.texts:
        for at in alike[first.codes == first.texts.index(header[0])][:_MOST_GAPS].tolist():
            keep[at] = grid.row(at) != header


def _usual_width(rows: list[Row]) -> int:
    return Counter(map(len, rows)).most_common(1)[0][0] if rows else 1


def _uncommented(rows: list[Row]) -> list[Row]:
    return [row for row in rows if not is_comment(row)]


def _find_key(rows: list[Row]) -> Key | None:
    """Choose the key column, or None if no cell is a date or a number."""
    rows = [row for row in rows if filled(row)]
    dates: Counter[int] = Counter()
    numbers: Counter[int] = Counter()
    measured: set[int] = set()
    for width in (_SAMPLE_COLUMNS, None):
        for row in rows:
            dated = [i for i, cell in enumerate(row[:width]) if is_date(cell)]
            counts = [i for i, cell in enumerate(row[:width]) if i not in dated and is_number(cell)]
            dates.update(dated)
            numbers.update(counts)
            measured.update(dated if counts else ())
        if dates or numbers:
            break
    # A date in the notes above a table has no numbers beside it, and a rare one marks no row.
    for column, count in dates.most_common():
        is_usual = column in measured and 4 * count > max(numbers.values())
        if is_usual or 2 * count >= len(rows):
            return Key(column, is_date)
    if not numbers:
        return None
    return Key(min(i for i, n in numbers.items() if 2 * n >= max(numbers.values())), is_number)


def _find_start(rows: list[Row], key: Key) -> tuple[Row | None, int]:
    """Return the header if there is one, and the position of the first data row."""
    width = _usual_width([row for row in rows if key.is_data(row)])
    start = next(i for i in range(len(rows)) if _starts_data(rows, i, key, width))
    above = [i for i in range(start) if _may_be_header(rows[i], width)]

    # Rows with a damaged key are data, to be refused later, and not the header.
    while above and _is_damaged(rows[above[-1]], key, above[-2:-1] == [above[-1] - 1]):
        start = above.pop()
    while len(above) > 1 and above[-1] == start - 1 and _is_like_data(rows, above[-1], key):
        start = above.pop()
    if not above:
        return _commented_header(rows[:start], width), start
    at = above[-1]
    if at - 1 in above and _is_units(rows[at], rows[at - 1], width):
        at -= 1
    while start - 1 > above[-1] and len(rows[start - 1]) == width and not filled(rows[start - 1]):
        start -= 1  # ticks with every value missing
    if at == start - 1 or width > 1:
        start = next(
            (i for i in range(above[-1] + 1, start) if key.cell(rows[i])[:1].isdigit()), start
        )
    return _told_apart(rows[at], rows[at - 1] if at - 1 in above else []), start


def _told_apart(names: Row, above: Row) -> Row:
    """Names that repeat, with the level above them that pandas writes for a MultiIndex."""
    if len(set(names)) == len(names) or len(above) != len(names) or not all(above[1:] + names[1:]):
        return names
    joined = [f"{upper} {lower}" for upper, lower in zip(above[1:], names[1:], strict=True)]
    distinct = [level for level in (above[1:], joined) if len(set(level)) == len(level)]
    return ["", *distinct[0]] if distinct else names


def _starts_data(rows: list[Row], at: int, key: Key, width: int) -> bool:
    """Tell the first data row from a setting such as `Rows,12` that has the header below it."""
    row, below = rows[at], rows[at + 1 : at + _HEADER_REACH]
    if not key.is_data(row):
        return False
    data = [other for other in below if key.is_data(other)]
    lacks_numbers = not any(map(is_number, row)) and all(any(map(is_number, r)) for r in data[-3:])
    is_setting = len(row) < width or (key.column > 0 and not _is_entry(row[0])) or lacks_numbers
    has_header_below = any(len(filled(r)) >= max(width, 2) and key.is_prose(r) for r in below)
    return not (is_setting and has_header_below and data)


def _is_entry(cell: str) -> bool:
    return is_value(cell) or is_clock(cell) or is_missing(cell)


def _may_be_header(row: Row, width: int) -> bool:
    cells = filled(row)
    if not cells or is_comment(row) or row[0].lower().startswith("sep="):
        return False
    return width == 1 or cells != [0]


def _is_damaged(row: Row, key: Key, has_row_above: bool) -> bool:
    cell = key.cell(row)
    others = [other for i, other in enumerate(row) if i != key.column]
    has_number = any(map(is_number, others))
    if has_number and any(map(str.isdigit, cell)) and (key.fits is is_date or cell[0].isdigit()):
        return True
    if all(map(_is_entry, others)) and (cell[:1].isdigit() or (cell and is_missing(cell))):
        return True
    # A header can hold numbers, as in `Week,911`, but then no header is right above it.
    return has_row_above and (not others or has_number)


def _is_like_data(rows: list[Row], at: int, key: Key) -> bool:
    """Whether a row of words admits to having no time, or has a word of the data below it."""
    if re.fullmatch(r"unknown|not (found|known|available)|tb[ad]", fold(key.cell(rows[at]))):
        return True
    words = {(i, cell) for i, cell in enumerate(rows[at]) if not _is_entry(cell)}
    below = (row for row in rows[at + 1 :] if key.is_data(row))
    is_full = len(filled(rows[at - 1])) == len(rows[at])
    return is_full and any(not words.isdisjoint(enumerate(row)) for row in below)


def _is_units(row: Row, above: Row, width: int) -> bool:
    if not len(filled(row)) <= len(filled(above)) <= width or any(map(is_value, above)):
        return False
    is_bracketed = all(re.fullmatch(r"[(\[].*[)\]]", row[i]) for i in filled(row))
    return is_bracketed or (len(filled(row)) < len(filled(above)) and len(above) == len(row))


def _commented_header(above: list[Row], width: int) -> Row | None:
    """The names in a last comment such as `# time,count`, which numpy.savetxt writes."""
    if not above or not is_comment(above[-1]):
        return None
    first, *rest = above[-1]
    is_own_cell = first.lstrip("# ") or len(rest) < width  # a column may be called #
    names = [first.lstrip("# ") or first, *rest] if is_own_cell else rest
    return names if len(names) == width > 1 else None


def _find_end(grid: Grid, key: Key, start: int, end: int, width: int) -> int:
    """Where the notes below the data begin. Nothing that looks like data is left behind."""
    tail: Integers = start + np.flatnonzero(grid.reaches[start:end])[-SAMPLE_ROWS:]
    rows = ((at, grid.row(at)) for at in tail[::-1].tolist())
    # A comment below the data may hold a date too, but seldom a cell for each column.
    ends = (at for at, row in rows if key.is_data(row) or (len(row) == width and key.is_in(row)))
    last_data = next(ends, None)
    if last_data is None:
        return end
    kept: int = last_data + 1
    for at in range(kept, min(int(tail[-1]) + SAMPLE_ROWS, end)):
        if not grid.reaches[at]:
            kept = at + 1 if grid.quote(at) == '""' else kept  # a tick whose one value is missing
        elif key.is_prose(row := grid.row(at)) and not grid.reaches[at - 1]:
            break
        elif not (is_comment(row) or _says_total(row, key) or _is_footer(row, key, width)):
            kept = at + 1
    return kept


def _is_footer(row: Row, key: Key, width: int) -> bool:
    # Words that fill a wide row are a record whose time is damaged.
    return width > 1 and key.is_prose(row) and len(filled(row)) < max(width, 3)


def _says_total(row: Row, key: Key) -> bool:
    words = [fold(cell) for cell in row if cell and not is_number(cell)]
    return not key.is_data(row) and bool(words) and bool(_TOTAL.fullmatch(words[0]))


def _is_total(table: Table, key: Key, at: int) -> bool:
    """Whether the first or last row has no time, and says that it is a total or adds up to one."""
    row = table.grid.row(table.rows[at])
    if key.cell(row) or not filled(row) or _says_total(row, key):
        return _says_total(row, key)
    rest = Table(table.grid, table.names, np.delete(table.rows, at))
    for column in filled(row[: len(table.names)]):
        digits = re.sub(r"[,' ](?=\d{3})", "", row[column])
        if not re.fullmatch(r"\d{1,18}(\.\d*)?", digits):
            continue
        parts = [re.sub(r"[,' ](?=\d{3})", "", cell) for cell in rest.cells(column).texts()]
        values = [float(part) for part in parts if re.fullmatch(r"\d{1,18}(\.\d*)?", part)]
        # A total of distinct visitors falls short of the sum, but stands well above any part.
        low = min(2 * max(values, default=0), (1 - _SUM_TOLERANCE) * sum(values))
        if len(values) > 1 and 0 < low <= float(digits) <= (1 + _SUM_TOLERANCE) * sum(values):
            return True
    return False
