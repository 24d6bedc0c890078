"""Parquet files and workbooks as typed columns."""

from __future__ import annotations

import datetime
import io
import json
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from burstkit._base.errors import InputError, warn
from burstkit._base.threads import WARNING_FILTERS
from burstkit.io._cells import is_value
from burstkit.io._encodings import normalised
from burstkit.io._grid import SAMPLE_ROWS, ValueGrid

MAX_CELLS = 50_000_000
_MAX_WORKBOOK_BYTES = 1 << 30
_INSTALL = 'pip install ".[files]"'
_BREAKS = str.maketrans("\n\r\0", "   ")
# The units of periods, as pandas spelled them before 2.2.
_OLD_PERIODS = {"A": "Y", "H": "h", "T": "min", "S": "s", "L": "ms", "U": "us", "N": "ns"}
# openpyxl's streaming reader shows neither merged cells nor which cells are formulas.
_MERGED = re.compile(rb"""mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)""")
_FORMULA = re.compile(  # the cell's attributes, and its saved value
    rb"<(?:\w+:)?c\b([^<>]*)>\s*<(?:\w+:)?f\b[^<>]*>(?:[^<]*</(?:\w+:)?f>)?\s*"
    rb"(?:<(?:\w+:)?v\b[^<>/]*>([^<]*))?"
)


def binary_grid(name: str, data: bytes) -> ValueGrid | None:
    """The table in a Parquet file or a workbook, or None if the data are neither."""
    if data.startswith(b"PAR1") and b"\0" in data:
        with refusing_damage(name, "Parquet file", _INSTALL):
            return _parquet_grid(name, data)
    if data.startswith(b"PK\x03\x04"):
        with refusing_damage(name, "workbook", _INSTALL):
            return _workbook_grid(name, data)
    return None


@contextmanager
def refusing_damage(name: str, kind: str, cure: str = "unpack it first") -> Iterator[None]:
    """Refuse a file that a library fails on. `cure` is for when the library is missing."""
    try:
        yield
    except ImportError as error:
        raise InputError(f"to read the {kind} {name}, {cure}, or save the table as CSV") from error
    except (InputError, Warning, MemoryError):
        raise
    except Exception as error:  # the libraries raise errors of many kinds
        raise InputError(f"{name} is a damaged {kind}; save or fetch it again") from error


def check_size(name: str, cells: int) -> None:
    """Refuse a table that a small file can describe, but memory may not hold."""
    if cells > MAX_CELLS:
        raise InputError(f"{name} has over {MAX_CELLS:,} cells; keep fewer columns, or use CSV")


def clean(text: str) -> str:
    """A name or label on one line, spelled as it would be in a text file."""
    if not (text.isascii() and text.isprintable()):
        text = normalised(text.translate(_BREAKS).encode(errors="replace").decode())
    return text.strip()


def objects(values: Iterable[Any]) -> NDArray[np.object_]:
    """A column of Python values, with clean text, and None where that is blank."""
    return np.fromiter((clean(x) or None if isinstance(x, str) else x for x in values), object)


def _parquet_grid(name: str, data: bytes) -> ValueGrid:
    file = import_module("pyarrow.parquet").ParquetFile(io.BytesIO(data))
    check_size(name, file.metadata.num_rows * max(file.metadata.num_columns, 1))
    table = file.read(use_threads=False)
    columns = [(f.name, _arrow_column(f, table.column(i))) for i, f in enumerate(table.schema)]
    index: list[tuple[str, Any]] = []
    for level in (table.schema.pandas_metadata or {}).get("index_columns", []):
        if isinstance(level, dict):  # a range, of which only the ends are stored
            steps = range(level["start"], level["stop"], level["step"])
            if level["name"] is not None and len(steps) == len(table):
                index.append((str(level["name"]), np.arange(steps.start, steps.stop, steps.step)))
        elif level in (labels := [label for label, _ in columns]):
            values = columns.pop(labels.index(level))[1]
            index.append((re.sub(r"^__index_level_\d+__$", "", level), values))
    # Whole numbers without a name are pandas' own row numbers.
    if len(index) != 1 or index[0][0] or index[0][1].dtype.kind != "i":
        columns = index + columns
    names = [clean(label) for label, _ in columns]
    return ValueGrid(name, [values for _, values in columns], np.arange(len(table)) + 1, names)


def _arrow_column(field: Any, values: Any) -> Any:
    import pandas as pd

    arrow = import_module("pyarrow")
    types, kind, marks = arrow.types, field.type, field.metadata or {}
    # An extension type is only marks on its field until pandas has registered it.
    period = getattr(kind, "freq", None)
    if marks.get(b"ARROW:extension:name") == b"pandas.period":
        period = json.loads(marks[b"ARROW:extension:metadata"])["freq"]
    if hasattr(kind, "storage_type"):
        values = arrow.chunked_array([part.storage for part in values.chunks], kind.storage_type)
    if period:
        period = re.sub(r"(?<![A-Za-z-])[AHTSLUN]\b", lambda old: _OLD_PERIODS[old[0]], period)
        ordinals = values.fill_null(np.iinfo(np.int64).min).to_numpy()
        return pd.PeriodIndex(pd.arrays.PeriodArray(ordinals, pd.PeriodDtype(period))).start_time
    if types.is_dictionary(kind):
        values = values.cast(kind.value_type)
    if types.is_date(kind := values.type) or types.is_timestamp(kind):
        return pd.DatetimeIndex(values.to_pandas(date_as_object=False))
    if types.is_duration(kind):
        return values.to_numpy() / np.timedelta64(1, "s")
    if types.is_integer(kind) or (types.is_decimal(kind) and kind.scale == 0):
        with suppress(arrow.ArrowInvalid):  # a number that would lose digits stays text
            whole = values.cast("int64")
            return (whole.cast("float64") if whole.null_count else whole).to_numpy()
    elif types.is_float32(kind) or types.is_decimal(kind):
        return values.cast("string").cast("float64").to_numpy()  # by its digits, so 0.1 stays 0.1
    elif types.is_floating(kind):
        return values.to_numpy().astype(np.float64, copy=False)
    elif types.is_boolean(kind) or types.is_time(kind):
        return objects(values.to_pylist())
    try:
        coded = values.cast("large_string").combine_chunks().dictionary_encode()
    except (arrow.ArrowInvalid, arrow.ArrowNotImplementedError):  # bytes, lists and structs
        return objects(None if value is None else str(value) for value in values.to_pylist())
    return objects([*coded.dictionary.to_pylist(), None])[coded.indices.fill_null(-1).to_numpy()]


def _workbook_grid(name: str, data: bytes) -> ValueGrid:
    openpyxl, archive = import_module("openpyxl"), zipfile.ZipFile(io.BytesIO(data))
    if sum(part.file_size for part in archive.infolist()) > _MAX_WORKBOOK_BYTES:
        raise InputError(f"{name} unpacks to over 1 GiB; save the table as CSV")
    with WARNING_FILTERS, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles, which are not read
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        sheets = [sheet for sheet in visible if any(_sheet_rows(name, sheet))]
        sheets.sort(key=lambda sheet: not _is_table(name, sheet))  # notes may come first
        rows = list(_sheet_rows(name, sheets[0])) if sheets else []
    if len(sheets) > 1:
        warn(
            f"{name} has {len(sheets)} sheets, and only {sheets[0].title!r} is read; "
            "to read another, move it to the front"
        )
    xml = archive.read((sheets or visible)[0]._worksheet_path) if visible else b""
    _check_formulas(name, xml, b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml"))
    if not rows:
        raise InputError(f"{name} is empty; give a workbook with a table on a visible sheet")
    while not rows[-1]:
        rows.pop()
    used = {i for row in rows for i in row}
    check_size(name, len(rows) * len(used))
    merged = [openpyxl.utils.range_boundaries(cells.decode()) for cells in _MERGED.findall(xml)]
    _fill_merged(name, rows, merged)
    columns = [objects(row.get(i) for row in rows) for i in sorted(used)]
    grid = ValueGrid(name, columns, np.arange(len(rows)) + 1)
    grid.widths[grid.reaches == 0] = 1  # a blank line, and not a tick with every value missing
    return grid


def _sheet_rows(name: str, sheet: Any) -> Iterator[dict[int, Any]]:
    """The filled cells of each row by their columns, from 1. Durations are seconds."""
    sheet.reset_dimensions()  # some programs state too small a range
    count = 0
    for row in sheet.iter_rows(values_only=True):
        count += len(row) + 1
        check_size(name, count)
        yield {
            i: value.total_seconds() if isinstance(value, datetime.timedelta) else value
            for i, value in enumerate(row, start=1)
            if value not in (None, "")
        }


def _is_table(name: str, sheet: Any) -> bool:
    rows = islice(_sheet_rows(name, sheet), SAMPLE_ROWS)
    return sum(any(is_value(str(cell)) for cell in row.values()) for row in rows) > 1


def _fill_merged(name: str, rows: list[dict[int, Any]], merged: list[Any]) -> None:
    """Repeat each merged value downwards. Spread sideways, a title would look like a header."""
    count = 0
    for left, top, _, bottom in merged:
        if top <= len(rows) and (value := rows[top - 1].get(left)) is not None:
            count += len(below := rows[top:bottom])
            check_size(name, count)
            for row in filter(None, below):  # a blank row is only for the look
                row[left] = value


def _check_formulas(name: str, xml: bytes, is_stale: bool) -> None:
    """Warn of formulas that a program wrote with no value, or with 0 for every value."""
    found = _FORMULA.findall(xml) if b"f>" in xml else []
    is_zeros = is_stale and all(value == b"0" for _, value in found)
    unsaved = [cell for cell, value in found if is_zeros or not (value or b'"str"' in cell)]
    if unsaved:
        place = re.search(r"[A-Z]+\d+", unsaved[0].decode(errors="replace"))
        warn(
            f"{name} has formulas with no saved value{f', first in {place[0]}' if place else ''}, "
            f"which count as {'0' if is_zeros else 'empty'}; "
            "open it in a spreadsheet program and save it again"
        )
