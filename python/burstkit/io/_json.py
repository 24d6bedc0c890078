"""JSON Lines, and the lists of records in a JSON document or a script, as typed columns."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from burstkit._base.errors import InputError
from burstkit.io._formats import check_size, clean, objects
from burstkit.io._grid import Text, ValueGrid

_HEAD = 4096  # bytes that show whether a text is JSON
_LONGEST_NUMBER = 20  # characters; a longer integer stays text, and so keeps its digits
_LONGEST_PREFIX = 500  # characters of a nested field's name, which each field below it repeats
_DECODER = json.JSONDecoder(
    parse_int=lambda digits: int(digits) if len(digits) <= _LONGEST_NUMBER else digits
)
# Without a keyword, only records tell an assignment from a setting above a table.
_ASSIGNMENT = re.compile(
    r"(?:\s*//.*\n)*\s*(?:(?:(?:export +)?(?:var|let|const) +|window\.)[\w$.]+\s*=\s*(?=[\[{])"
    r"|[\w$.]+\s*=\s*(?=\[\s*\{))"
)
_SPACE = re.compile(r"[\s;]*")


def json_grids(text: Text) -> list[ValueGrid]:
    """The tables of a JSON text. There are none if it is some other text."""
    name, head = text.source, text.data[:_HEAD].decode(errors="ignore").strip()
    is_object = re.match(r'\{\s*["}]', head)
    if not (is_object or _ASSIGNMENT.match(head) or _is_array(head)):
        return []
    whole = text.data.decode()
    try:
        lists = _record_lists(_documents(whole))
        grids = [_grid(name, dict(enumerate(map(_fields, rows), 1)), "record") for rows in lists]
    except (json.JSONDecodeError, RecursionError) as error:
        if is_object and (grid := _lines_grid(name, whole)) is not None:
            return [grid]
        fault = "nested too deeply" if isinstance(error, RecursionError) else error
        raise InputError(
            f"{name} is JSON that is damaged or cut short ({fault}); mend it or fetch it again"
        ) from None
    if not (grids := [grid for grid in grids if grid.names]):
        raise InputError(
            f"{name} is JSON with no list of records, and so not a table; "
            "save it as a list of objects, as JSON Lines or as CSV"
        )
    return grids


def _is_array(head: str) -> bool:
    """Tell a JSON array from a log line or a header in brackets, which fails on its first line."""
    if not head.startswith("[") or re.match(r'[\[\s]+\{\s*["}]', head):
        return head.startswith("[")
    try:
        return _DECODER.raw_decode(head)[1] == len(head)
    except json.JSONDecodeError as error:
        is_cut = error.pos == len(head) or error.msg.startswith("Unterminated")
        return is_cut or error.lineno > 1 or error.pos > _HEAD // 2
    except RecursionError:
        return True


def _documents(text: str) -> list[Any]:
    """The one value of a JSON text, or each that a script assigns."""
    values, at = [], 0
    while assignment := _ASSIGNMENT.match(text, at):
        value, at = _DECODER.raw_decode(text, assignment.end())
        values.append(value)
        at = space.end() if (space := _SPACE.match(text, at)) else at
    if values and at < len(text):
        raise json.JSONDecodeError("Extra data", text, at)
    return values or [_DECODER.decode(text)]


def _record_lists(values: list[Any]) -> list[list[Any]]:
    """The outermost lists of objects in some values, unless a lone object only wraps a longer."""
    found = []
    for value in values:
        if isinstance(value, dict):
            found += _record_lists(list(value.values()))
        elif isinstance(value, list):
            count = sum(isinstance(item, dict) for item in value)
            inner = _record_lists(value) if count < 2 else []
            found += [value] if count and all(len(rows) < 2 for rows in inner) else inner
    return found


def _fields(record: Any) -> dict[str, Any] | str:
    """A record's cells by name, or its text if it is no object."""
    if not isinstance(record, dict):
        return json.dumps(record)
    if record.get("type") == "Feature" and "properties" in record:  # GeoJSON
        identifier = {"id": record["id"]} if "id" in record else {}
        record = identifier | (own if isinstance(own := record["properties"], dict) else {})
    return dict(_flattened(record))


def _flattened(record: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}."[-_LONGEST_PREFIX:])
        elif not isinstance(value, list):
            yield prefix + key, value


def _lines_grid(name: str, text: str) -> ValueGrid | None:
    """The table of a text with an object per line, or None if too few lines are objects."""
    rows: dict[int, dict[str, Any] | str] = {}
    for number, line in enumerate(text.split("\n"), start=1):
        try:
            if line.strip():
                rows[number] = dict(_flattened(_DECODER.decode(line)))
        except (ValueError, AttributeError, RecursionError):
            rows[number] = line
    good = [row for row in rows.values() if isinstance(row, dict)]
    is_table = len(good) >= max(2, len(rows) - len(good)) and any(good)
    return _grid(name, rows, "line") if is_table else None


def _grid(name: str, rows: dict[int, dict[str, Any] | str], noun: str) -> ValueGrid:
    """A column per field. A row that is text is broken, and goes in the first to be quoted."""
    keys = list({key: None for row in rows.values() if isinstance(row, dict) for key in row})
    check_size(name, len(rows) * len(keys))
    broken = np.array([isinstance(row, str) for row in rows.values()])
    records = [dict.fromkeys(keys[:1], r) if isinstance(r, str) else r for r in rows.values()]
    columns = [objects([record.get(key) for record in records]) for key in keys]
    grid = ValueGrid(name, columns, np.array(list(rows)), list(map(clean, keys)), broken)
    grid.line_noun = noun
    return grid
