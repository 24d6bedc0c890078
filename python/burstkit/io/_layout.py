"""From a file's first rows: its delimiter, its header and where the data starts."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from burstkit.io._cells import fold, is_clock, is_date, is_missing, is_number

Row = list[str]

SAMPLE_ROWS = 200
ONE_COLUMN = "\x1f"  # a delimiter that text does not hold
_SAMPLE_COLUMNS = 40
_DELIMITERS = ("\t", ";", ",", "|", ONE_COLUMN, " ")
_SPACED_MONTH = re.compile(r"[^\W\d]{3}\.? \d")
_TOTAL = re.compile(r"((grand )?total[es]?|sum|summe|gesamt|average|mean|合計):?")


@dataclass(frozen=True)
class Key:
    """The column that tells data rows from the rest, by holding a date or else a number."""

    column: int
    fits: Callable[[str], bool]

    def cell(self, row: Row) -> str:
        return row[self.column].strip() if self.column < len(row) else ""

    def is_data(self, row: Row) -> bool:
        return not is_comment(row) and self.fits(self.cell(row))

    def is_prose(self, row: Row) -> bool:
        """Whether the row is words, with no sign of being damaged data."""
        is_words = not any(map(is_number, row)) and not all(map(is_missing, row))
        return is_words and not self.cell(row)[:1].isdigit()

    def is_total(self, row: Row) -> bool:
        return not self.is_data(row) and any(_TOTAL.fullmatch(fold(cell)) for cell in row)


def split(lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    """Split lines into rows of cells, by the same rules as pandas."""
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def filled(row: Row) -> list[int]:
    """The positions of the cells that hold anything."""
    return [i for i, cell in enumerate(row) if cell.strip()]


def is_comment(row: Row) -> bool:
    """Whether the row starts with `#`, and not as a spreadsheet error does."""
    return bool(row) and bool(re.match(r"#(?!N/A|[A-Z/0]+[!?]|#+$)", row[0]))


def find_delimiter(lines: list[str]) -> str:
    """The delimiter that leaves the largest share of cells readable."""
    head = [line[:1000].strip(" ") for line in lines[:SAMPLE_ROWS]]
    if declared := re.match(r'"?sep=([\t;,|])', head[0], re.IGNORECASE):
        return declared[1]
    text = "".join(head)

    def score(delimiter: str) -> float:
        rows = [row[:_SAMPLE_COLUMNS] for row in split(head, delimiter) if not is_comment(row)]
        if delimiter == ONE_COLUMN:
            return sum(_is_lone_value(row[0]) for row in rows if row)
        rows = [[row[i] for i in filled(row)] for row in rows if len(row) > 1]
        return sum(sum(map(_is_value, row)) / len(row) for row in rows if row)

    best = max((mark for mark in _DELIMITERS if mark in text or mark == ONE_COLUMN), key=score)
    if best == " ":
        best = next((mark for mark in "\t;,|" if _keeps_dates_whole(head, mark)), best)
    # Under a single name, 1,5 is one number, and so is 1 500.
    name, *rest = [line for line in head if line] or [""]
    is_one_name = bool(re.fullmatch(r"[^\W\d][^,]*", name)) and not _starts_with_ticks(rest)
    if best == "," and is_one_name and all(map(_is_lone_value, rest)):
        return ONE_COLUMN
    is_grouped = all(re.fullmatch(r"\d{1,3}( \d{3})*([.,]\d+)?", line) for line in rest)
    return ONE_COLUMN if best == " " and is_one_name and " " not in name and is_grouped else best


def _keeps_dates_whole(lines: list[str], delimiter: str) -> bool:
    """Whether most rows have a cell like 17 Mar 2024, whose parts spaces would take for values."""
    rows = (row[:_SAMPLE_COLUMNS] for row in split(lines, delimiter) if len(row) > 1)
    dated = sum(any(_SPACED_MONTH.search(c) and is_date(c) for c in row) for row in rows)
    return 2 * dated > len(lines)


def _starts_with_ticks(lines: list[str]) -> bool:
    leads = [int(match[0]) for line in lines if (match := re.match(r"\d+(?=[, ])", line))]
    return len(leads) > 2 and leads == [leads[0] + i for i in range(len(lines))]


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_date(cell) or is_clock(cell) or is_missing(cell)


def _is_lone_value(cell: str) -> bool:
    return is_date(cell) or (is_number(cell) and not re.search(r"[\d,][ \t]+\d", cell))


def find_key(rows: list[Row]) -> Key | None:
    """Choose the key column, or None if no cell is a date or a number."""
    rows = [row[:_SAMPLE_COLUMNS] for row in rows if filled(row) and not is_comment(row)]
    dates: Counter[int] = Counter()
    numbers: Counter[int] = Counter()
    measured = set()
    for row in rows:
        dated = [i for i, cell in enumerate(row) if is_date(cell)]
        counted = [i for i, cell in enumerate(row) if i not in dated and is_number(cell)]
        dates.update(dated)
        numbers.update(counted)
        if counted:
            measured.update(dated)
    # A date in the notes above a table has no numbers beside it.
    for column, count in dates.most_common():
        if column in measured or 2 * count >= len(rows):
            return Key(column, is_date)
    if not numbers:
        return None
    return Key(min(i for i, n in numbers.items() if 2 * n >= max(numbers.values())), is_number)


def find_start(rows: list[Row], key: Key) -> tuple[Row | None, int, int]:
    """Return the header if there is one, the position of the first data row, and the width."""
    lengths = Counter(len(row) for row in rows if key.is_data(row))
    width = lengths.most_common(1)[0][0]
    start = next(i for i in range(len(rows)) if _starts_data(rows, i, key, width))
    above = [i for i in range(start) if _may_be_header(rows[i], width)]

    # Rows with a damaged key are data, to be refused later, and not the header.
    while above and _is_damaged(rows[above[-1]], key, above[-2:-1] == [above[-1] - 1]):
        start = above.pop()
    while len(above) > 1 and above[-1] == start - 1 and _is_like_data(rows, above[-1], key):
        start = above.pop()
    if not above:
        return _commented_header(rows[:start], width), start, width
    at = above[-1]
    if at - 1 in above and _is_units(rows[at], rows[at - 1], width):
        at -= 1
    while start - 1 > above[-1] and len(rows[start - 1]) == width and not filled(rows[start - 1]):
        start -= 1  # ticks with every value missing
    if at == start - 1 or width > 1:
        start = next(
            (i for i in range(above[-1] + 1, start) if key.cell(rows[i])[:1].isdigit()), start
        )
    return rows[at], start, width


def _starts_data(rows: list[Row], at: int, key: Key, width: int) -> bool:
    """Tell the first data row from a note such as `Rows,12` that has the header below it."""
    if not key.is_data(rows[at]):
        return False
    below = rows[at + 1 : at + 12]
    is_note = len(rows[at]) < width or (key.column > 0 and not _is_value(rows[at][0]))
    has_header_below = any(len(filled(row)) >= max(width, 2) and key.is_prose(row) for row in below)
    return not (is_note and has_header_below and any(map(key.is_data, below)))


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
    if all(map(_is_value, others)) and (cell[:1].isdigit() or (cell and is_missing(cell))):
        return True
    # A header can hold numbers, as in `Week,911`, but then no header is right above it.
    return has_row_above and (not others or has_number)


def _is_like_data(rows: list[Row], at: int, key: Key) -> bool:
    """Whether a row of words admits to having no time, or has a word of the data below it."""
    if re.fullmatch(r"unknown|not (found|known|available)|tb[ad]", fold(key.cell(rows[at]))):
        return True
    words = {(i, cell) for i, cell in enumerate(rows[at]) if not _is_value(cell)}
    below = (row for row in rows[at + 1 :] if key.is_data(row))
    is_full = len(filled(rows[at - 1])) == len(rows[at])
    return is_full and any(not words.isdisjoint(enumerate(row)) for row in below)


def _is_units(row: Row, above: Row, width: int) -> bool:
    if not len(filled(row)) <= len(filled(above)) <= width or any(map(_is_value_cell, above)):
        return False
    is_bracketed = all(re.fullmatch(r"[(\[].*[)\]]", row[i].strip()) for i in filled(row))
    return is_bracketed or (len(filled(row)) < len(filled(above)) and len(above) == len(row))


def _is_value_cell(cell: str) -> bool:
    return is_number(cell) or is_date(cell)


def _commented_header(above: list[Row], width: int) -> Row | None:
    """The names in a last comment such as `# time,count`, which numpy.savetxt writes."""
    if not above or not is_comment(above[-1]):
        return None
    first, *rest = above[-1]
    names = [first.lstrip("# "), *rest] if first.lstrip("# ") else rest
    return names if len(names) == width > 1 else None
