"""Turn cells into the labels of nodes, cascades and opinions."""

from __future__ import annotations

import re
import unicodedata
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from burstkit._base.errors import InputError
from burstkit._data.nodes import Labels, Nodes, as_labels, distinct
from burstkit.io._cells import MISSING
from burstkit.io._grid import SAMPLE_ROWS
from burstkit.io._table import Table

SHEET_ERROR = r"#(?:N/A|DIV/0!|NAME\?|NULL!|NUM!|REF!|VALUE!)"
_WHOLE = re.compile(r"([+-]?\d{1,100})(\.0+)?")
_EXPONENT = re.compile(r"[0-9](\.[0-9]{1,18})?[eE]\+(0[0-9]|1[0-5])")  # as R and numpy write
_GROUPED = re.compile(r"[1-9][0-9]{0,2}([,.'\u2019 \xa0\u202f])[0-9]{3}(\1[0-9]{3})*")
# A spreadsheet keeps six digits of a long number, so that different nodes become one.
_SPOILED = re.compile(rf"^(?:{SHEET_ERROR}|[1-9][.,][0-9]{{1,5}}E\+[12][0-9])$", re.MULTILINE)
_NO_NUMBER = MISSING | {"inf", "-inf"}
_BLOCK_ROWS = 1 << 15  # cut at a time, since all the cells would take twice the text's memory


class Coded(NamedTuple):
    """The labels of some cells."""

    values: NDArray[Any]  # the labels if all are integers, or else their positions in `labels`
    labels: Labels | None  # distinct, in order of appearance

    def expanded(self) -> Labels:
        """The label of each cell."""
        return self.values if self.labels is None else self.labels[self.values]


def read_labels(table: Table, *columns: int) -> Coded:
    """The labels in some columns, row by row. Rows with a missing or spoiled one are refused."""
    typed = [table.plain_numbers(i) if table.is_typed(i) else None for i in columns]
    if len(whole := [x for x in typed if x is not None and x.dtype.kind == "i"]) == len(columns):
        return Coded(np.column_stack(whole).ravel(), None)
    if (integers := _plain_integers(table, columns)) is not None:
        return Coded(integers, None)
    found = table.cells(*columns).distinct()
    codes, texts = found.codes, list(map(str.strip, found.texts))

    def refuse(labels: set[str], problem: str, cure: str) -> None:
        if labels and (is_bad := np.array([text in labels for text in texts])).any():
            bad = is_bad[codes].reshape(-1, len(columns))
            raise table.bad_rows(np.asarray(bad.any(axis=1)), problem, cure)

    refuse(set() if all(texts) else {""}, "rows with an empty label", "fill or remove them")
    if "#" in (joined := "\n".join(texts)) or "E+" in joined:
        problem = "labels that a spreadsheet has spoiled"
        refuse(set(_SPOILED.findall(joined)), problem, "export them again as text")
    # Among words, NA may be a name.
    firsts = [texts[code] for code in codes[:SAMPLE_ROWS] if texts[code].lower() not in _NO_NUMBER]
    if firsts and all(map(_WHOLE.fullmatch, firsts)):
        marks = {text for text in texts if text.lower() in _NO_NUMBER}
        refuse(marks, "rows with a missing label", "fill or remove them")
    spelled = spell_labels(table.source, texts)
    if spelled.dtype != object:
        return Coded(spelled[codes], None)
    if spelled.tolist() == found.texts:
        return Coded(codes, spelled)
    labels = distinct([spelled])  # 7 and 7.0 are one node
    return Coded(Nodes(labels).find(spelled)[codes], labels)


def _plain_integers(table: Table, columns: tuple[int, ...]) -> NDArray[np.int64] | None:
    """The cells row by row, if each is an integer in its shortest form."""
    integers = np.empty((len(table), len(columns)), np.int64)
    for start in range(0, len(table), _BLOCK_ROWS):
        block = slice(start, start + _BLOCK_ROWS)
        part = table.grid.cells(columns, table.rows[block]).numbers(only_plain_integers=True)
        if part is None:
            return None
        integers[block] = part.reshape(-1, len(columns))
    return integers.ravel()


def spell_labels(source: str, cells: list[str]) -> Labels:
    """The label of each cell: an integer if it is made of digits, and else text."""
    if _has_thousands(cells):
        cells = [re.sub(r"\D", "", cell) for cell in cells]
    labels = [cell if cell[:1].isalpha() and cell.isascii() else _label(cell) for cell in cells]
    spellings: dict[int | str, str] = {}
    for label, cell in zip(labels, cells, strict=True) if labels != cells else ():
        is_digits = cell.isascii() and cell.lstrip("+-").isdecimal()
        if is_digits and (other := spellings.setdefault(label, cell)) != cell:
            raise InputError(
                f"{source} has both {other!r} and {cell!r}, which are one integer; "
                "spell them alike, or add a letter to tell them apart"
            )
    return as_labels(source, labels)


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
    if whole := _WHOLE.fullmatch(cell):
        return int(whole[1])
    if _EXPONENT.fullmatch(cell) and float(cell).is_integer():
        return int(Decimal(cell))
    return unicodedata.normalize("NFC", cell)
