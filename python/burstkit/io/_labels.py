"""Turn cells into the labels of nodes, cascades and opinions."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection
from decimal import Decimal
from itertools import chain

import numpy as np

from burstkit._base.errors import InputError
from burstkit._data.nodes import Labels, as_labels
from burstkit.io._cells import MISSING
from burstkit.io._layout import SAMPLE_ROWS, split
from burstkit.io._table import Table

SHEET_ERROR = r"#(?:N/A|DIV/0!|NAME\?|NULL!|NUM!|REF!|VALUE!)"
_WHOLE = re.compile(r"([+-]?\d{1,100})(\.0+)?")
_EXPONENT = re.compile(r"[0-9](\.[0-9]{1,18})?[eE]\+(0[0-9]|1[0-5])")  # as R and numpy write
_GROUPED = re.compile(r"[1-9][0-9]{0,2}([,.'\u2019 \xa0\u202f])[0-9]{3}(\1[0-9]{3})*")
# A spreadsheet keeps six digits of a long number, so that different nodes become one.
_SPOILED = re.compile(rf"^(?:{SHEET_ERROR}|[1-9][.,][0-9]{{1,5}}E\+[12][0-9])$", re.MULTILINE)
_NO_NUMBER = MISSING | {"inf", "-inf"}


class Vocabulary:
    """The labels of a file, numbered as they are met so that each is held once."""

    def __init__(self, source: str) -> None:
        self._source = source
        self._codes: dict[str, int] = {}

    def codes(self, cells: list[str]) -> Labels:
        """A number for each cell."""
        codes = self._codes
        return np.array([codes.setdefault(cell, len(codes)) for cell in cells], dtype=np.int64)

    def labels(self) -> Labels:
        """The label of each number: an integer if it is made of digits, else text."""
        cells = list(self._codes)
        if _has_thousands(cells):
            cells = [re.sub(r"\D", "", cell) for cell in cells]
        labels = [_label(cell) for cell in cells]
        if len(set(labels)) < len(labels):
            spellings: dict[int | str, str] = {}
            for label, cell in zip(labels, cells, strict=True):
                if not re.fullmatch(r"[+-]?[0-9]+", cell):
                    continue
                if (other := spellings.setdefault(label, cell)) != cell:
                    raise InputError(
                        f"{self._source} has both {other!r} and {cell!r}, which are one integer; "
                        "spell them alike, or add a letter to tell them apart"
                    )
        return as_labels(self._source, labels)


def _has_thousands(cells: list[str]) -> bool:
    """Whether the cells are integers, of which just those from 1,000 up have separators."""
    marks = set()
    for cell in cells:
        if len(cell) <= 3 and cell.isdecimal():
            marks.add("")
        elif grouped := _GROUPED.fullmatch(cell):
            marks.add(grouped[1])
        else:
            return False
    return len(marks) == 2 and "" in marks


def _label(cell: str) -> int | str:
    if cell[:1].isalpha():
        return unicodedata.normalize("NFC", cell)
    if whole := _WHOLE.fullmatch(cell):
        return int(whole[1])
    if _EXPONENT.fullmatch(cell) and float(cell).is_integer():
        return int(Decimal(cell))
    return unicodedata.normalize("NFC", cell)


def label_cells(table: Table, columns: list[int]) -> list[str]:
    """The cells of some columns, row by row. Rows with a missing or spoiled label are refused."""
    rows = split(table.rows, table.delimiter)
    cells = list(map(str.strip, chain.from_iterable([row[i] for i in columns] for row in rows)))

    def refuse(labels: set[str], problem: str, cure: str) -> None:
        if labels:
            bad = np.array([cell in labels for cell in cells]).reshape(-1, len(columns))
            raise table.bad_rows(np.asarray(bad.any(axis=1)), problem, cure)

    distinct = set(cells)
    refuse(distinct & {""}, "rows with an empty label", "fill or remove them")
    refuse(
        spoiled_labels(distinct),
        "labels that a spreadsheet has spoiled",
        "export them again as text",
    )
    if opens_with_numbers(cells, marks := missing_marks(distinct)):
        refuse(marks, "rows with a missing label", "fill or remove them")
    return cells


def spoiled_labels(distinct: Collection[str]) -> set[str]:
    """The cells in which a spreadsheet has lost the label."""
    text = "\n".join(distinct)
    found = set(_SPOILED.findall(text)) if "#" in text or "E+" in text else None
    return found.intersection(distinct) if found else set()


def missing_marks(distinct: Collection[str]) -> set[str]:
    """The cells that would mark a missing number."""
    return {cell for cell in distinct if cell.lower() in _NO_NUMBER}


def opens_with_numbers(cells: list[str], marks: set[str]) -> bool:
    """Whether the first cells are whole numbers or `marks`. Among words, NA may be a name."""
    others = [cell for cell in cells[:SAMPLE_ROWS] if cell not in marks]
    return bool(others) and all(map(_WHOLE.fullmatch, others))
