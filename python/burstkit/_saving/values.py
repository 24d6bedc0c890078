"""Values as strict JSON and back, exactly. What JSON lacks is an object of one key, its tag."""

from __future__ import annotations

import base64
import datetime as dt
import math
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from burstkit._base.errors import InputError
from burstkit._data.events import Clock

_DEEPEST = 32
_DTYPE = re.compile(r"\|b1|\|[iu]1|<[iuf][248]|<[mM]8\[([1-9]\d{0,8})?[A-Za-z]{1,2}\]")


def encode(value: Any, depth: int = 0) -> Any:
    """`value` as data that `decode` turns back into it."""
    if depth > _DEEPEST:
        raise InputError("cannot save a label that is nested so deeply; use text or numbers")
    if isinstance(value, np.generic) and value.dtype.kind in "biufU":
        value = float(value) if isinstance(value, np.floating) else value.item()
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float):
        return value if math.isfinite(value) else {"float": repr(value)}
    if isinstance(value, list):
        return [encode(item, depth + 1) for item in value]
    if isinstance(value, dict):
        return {"dict": {key: encode(item, depth + 1) for key, item in value.items()}}
    tag, parts = _taken_apart(value)
    return {tag: [encode(part, depth + 1) for part in parts]}


def decode(data: Any, depth: int = 0) -> Any:
    """The value that `encode` was given. Its size is in proportion to that of `data`."""
    if depth > _DEEPEST:
        raise ValueError("it is nested too deeply")
    if isinstance(data, list):
        return [decode(item, depth + 1) for item in data]
    if not isinstance(data, dict):
        return data
    ((tag, body),) = data.items()
    if tag == "float":
        return float(body)
    if tag == "dict":
        return {key: decode(item, depth + 1) for key, item in body.items()}
    parts = [decode(part, depth + 1) for part in body]
    if tag in _BUILDERS:
        return _BUILDERS[tag](*parts)
    from burstkit._saving.times import BUILDERS

    return BUILDERS[tag](*parts)


def _taken_apart(value: Any) -> tuple[str, Any]:
    if isinstance(value, tuple):
        return "tuple", value
    if isinstance(value, frozenset):
        return "set", sorted(value, key=repr)
    if isinstance(value, bytes):
        return "bytes", [base64.b64encode(value).decode()]
    if isinstance(value, np.ndarray) and value.ndim == 1:
        little = value.dtype.newbyteorder("<")
        if not _DTYPE.fullmatch(little.str):
            return "objects", value.tolist()
        return "array", [little.str, base64.b64encode(value.astype(little).tobytes()).decode()]
    if isinstance(value, np.datetime64 | np.timedelta64):
        return "element", [np.array([value])]
    if isinstance(value, Clock):
        return "clock", [None if value.dtype is None else value.dtype.str, value.zone]
    if type(value) is dt.date:
        return "date", [value.isoformat()]
    from burstkit._saving.times import taken_apart

    return taken_apart(value)


def _dtype(name: str) -> np.dtype[Any]:
    if not _DTYPE.fullmatch(name):
        raise ValueError("an array has an unknown type")
    return np.dtype(name)


def _clock(name: str | None, zone: Any) -> Clock:
    if isinstance(zone, str):  # version 1 kept the name of a polars zone
        from burstkit._saving.times import zone_of_name

        zone = zone_of_name(zone)
    clock = Clock(None if name is None else _dtype(name), zone)
    is_timed = clock.dtype is None or clock.dtype.kind in "mM"
    if not is_timed or not (zone is None or (clock.is_dates and isinstance(zone, dt.tzinfo))):
        raise ValueError("a clock is invalid")
    return clock


_BUILDERS: dict[str, Callable[..., Any]] = {
    "tuple": lambda *items: items,
    "set": lambda *items: frozenset(items),
    "bytes": base64.b64decode,
    "objects": lambda *items: np.fromiter(items, dtype=object, count=len(items)),
    "array": lambda name, text: np.frombuffer(base64.b64decode(text), _dtype(name)).copy(),
    "element": lambda array: array.item(0) if array.dtype.kind not in "mM" else array[0],
    "clock": _clock,
    "date": dt.date.fromisoformat,
}
