"""Turn JSON Lines, workbooks and Parquet into CSV text, so that all readers take them alike."""

from __future__ import annotations

import csv
import datetime
import io
import json
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from importlib import import_module
from itertools import islice
from typing import Any

from burstkit._base.errors import InputError, warn
from burstkit._base.threads import WARNING_FILTERS
from burstkit.io._cells import is_date, is_number
from burstkit.io._layout import SAMPLE_ROWS

MAX_CELLS = 50_000_000
_MAX_WORKBOOK_BYTES = 1 << 30
_BREAKS = str.maketrans("\n\r\0", "   ")


class Converted(str):
    """CSV text made from another format, with a line for each of its lines or rows."""

    added_lines = 0  # 1 if a header was put above the file's own rows
    broken: Sequence[int] = ()  # the file's lines that could not be converted


def from_binary(name: str, data: bytes) -> Converted | None:
    """The table in a workbook or a Parquet file, or None if the data are neither."""
    if data.startswith(b"PAR1"):
        kind, convert = "a Parquet file", _from_parquet
    elif data.startswith(b"PK\x03\x04") and b"xl/workbook.xml" in data:
        kind, convert = "a workbook", _from_workbook
    else:
        return None
    try:
        return convert(name, data)
    except ImportError as error:
        raise InputError(
            f'{name} is {kind}; to read it, pip install ".[files]", or save the table as CSV'
        ) from error
    except (InputError, Warning):
        raise
    except Exception as error:  # the libraries raise errors of many kinds for a damaged file
        raise InputError(f"{name} is {kind} that is damaged; save or fetch it again") from error


def from_json_lines(name: str, text: str) -> Converted | None:
    """The table in a text with an object per line, or None if it is no such text."""
    if not re.match(r'\s*\{\s*["}]', text):
        return None
    lines = text.rstrip().split("\n")
    # Numbers stay as they are written, so that long identifiers keep every digit.
    decode = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str).decode
    records: dict[int, dict[str, str]] = {}
    broken = []
    for at, line in enumerate(lines):
        try:
            if line.strip():
                records[at] = dict(_flattened(decode(line)))
        except (ValueError, AttributeError, RecursionError):
            broken.append(at + 1)
    names = list(dict.fromkeys(key for record in records.values() for key in record))
    # A lone object is a JSON document, whose fields may be whole columns.
    if len(records) < max(2, len(broken)) or not names:
        return None
    _check_size(name, len(lines) * len(names))
    rows: list[list[str]] = [[] for _ in lines]
    for at, record in records.items():
        rows[at] = [record.get(key, "") for key in names]
    for number in broken:
        rows[number - 1] = [lines[number - 1][:100]]
    converted = _as_csv(rows, names)
    converted.broken = broken
    return converted


def _flattened(record: Any, prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        elif not isinstance(value, list):
            yield prefix + key, _cell(value)


def _from_parquet(name: str, data: bytes) -> Converted:
    file = import_module("pyarrow.parquet").ParquetFile(io.BytesIO(data))
    _check_size(name, file.metadata.num_rows * file.metadata.num_columns)
    frame = file.read(use_threads=False).to_pandas(integer_object_nulls=True, use_threads=False)
    index = frame.index
    columns = [(label, frame.iloc[:, i]) for i, label in enumerate(frame.columns)]
    # Whole numbers without a name are pandas' own row numbers.
    if any(index.names) or index.dtype.kind not in "iu":
        levels = [index.get_level_values(i).to_series() for i in range(index.nlevels)]
        columns = [*zip(index.names, levels, strict=True), *columns]
    cells = []
    for _, column in columns:
        if column.dtype.kind == "m":
            column = column.dt.total_seconds()
        cells.append(column.astype(str).where(column.notna().to_numpy(), "").tolist())
    return _as_csv(zip(*cells, strict=True), [_cell(label) for label, _ in columns])


def _from_workbook(name: str, data: bytes) -> Converted:
    openpyxl = import_module("openpyxl")
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > _MAX_WORKBOOK_BYTES:
            raise InputError(f"{name} unpacks to over 1 GiB; save the table as CSV")
    with WARNING_FILTERS, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles, which are not read
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        sheets = [s for s in book.worksheets if s.sheet_state == "visible" and _is_filled(name, s)]
        sheets.sort(key=lambda sheet: not _is_table(name, sheet))  # notes may come first
        rows = list(_sheet_rows(name, sheets[0])) if sheets else []
    if len(sheets) > 1:
        warn(
            f"{name} has {len(sheets)} sheets, and only {sheets[0].title!r} is read; "
            "to read another, move it to the front"
        )
    used = sorted({i for row in rows for i, cell in enumerate(row) if cell})
    _check_size(name, len(rows) * len(used))
    return _as_csv(
        [row[i] if i < len(row) else "" for i in used] if any(row) else [] for row in rows
    )


def _is_filled(name: str, sheet: Any) -> bool:
    return any(map(any, _sheet_rows(name, sheet)))


def _is_table(name: str, sheet: Any) -> bool:
    rows = islice(_sheet_rows(name, sheet), SAMPLE_ROWS)
    return sum(any(is_number(cell) or is_date(cell) for cell in row) for row in rows) > 1


def _sheet_rows(name: str, sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # some programs state too small a range
    count = 0
    for row in sheet.iter_rows(values_only=True):
        count += len(row) + 1
        _check_size(name, count)
        yield [_cell(value) for value in row]


def _cell(value: object) -> str:
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        value = value.date()
    if isinstance(value, datetime.timedelta):
        value = value.total_seconds()
    return "" if value is None else str(value)


def _check_size(name: str, cells: int) -> None:
    if cells > MAX_CELLS:
        raise InputError(f"{name} has over {MAX_CELLS:,} cells; keep fewer columns, or use CSV")


def _as_csv(rows: Iterable[Sequence[str]], names: list[str] | None = None) -> Converted:
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    if names is not None:
        writer.writerow([name.translate(_BREAKS) for name in names])
    writer.writerows([cell.translate(_BREAKS) for cell in row] for row in rows)
    converted = Converted(out.getvalue())
    converted.added_lines = int(names is not None)
    return converted
