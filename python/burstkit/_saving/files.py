"""Save models as versioned JSON, and load them again.

To make a class saveable, list it in `_KINDS` and give it two methods:

    def _state(self) -> dict[str, Any]             # numbers, text, flat arrays, tuples, dicts, ...
    @classmethod
    def _from_state(cls, state: State) -> Self     # reads each field through a checking method

Saved names are frozen. Add a file of each new kind to tests/saved.
"""

from __future__ import annotations

import hashlib
import json
import os
from importlib import import_module
from pathlib import Path
from typing import Any

from burstkit._base.errors import InputError, printable
from burstkit._base.export import write_file
from burstkit._saving.state import State
from burstkit._saving.values import decode, encode

_FORMAT = "burstkit"
_VERSION = 1
_KINDS = (
    "spikem.Fit",
    "spikem.Fits",
    "spikem.Monitor",
    "changepoints.CountChanges",
    "changepoints.ManyCountChanges",
    "changepoints.ValueChanges",
    "changepoints.ManyValueChanges",
    "cascade.Fit",
    "voter.Fit",
    "deltaspot.Fit",
    "deltaspot.Fits",
    "deltaspot.PanelFit",
    "deltaspot.Monitor",
    "explanation.Explanation",
    "explanation.Explanations",
)
_HEAD = 4096  # bytes within which the format is named
_MALFORMED = (ValueError, TypeError, LookupError, ArithmeticError, AttributeError, RuntimeError)


def save(model: Any, path: str | os.PathLike[str]) -> None:
    """Write a fitted model or a monitor to a JSON file that `load` reads.

    The file is replaced whole, or left as it was. Later versions of burstkit can load it.

    Args:
        model: What to save. Export other results with their `to_dict()` or `to_frame()`.
        path: The file to write.

    Examples:
        >>> counts = bk.spikem.simulate(bk.spikem.Params(3000, 0.9, 10, 20), 60)
        >>> bk.save(bk.spikem.fit(counts, period=None), "spike.json")
        >>> bk.load("spike.json").params.birth
        10
    """
    _check_path(path)
    kind = next((kind for kind in _KINDS if _is_kind(model, kind)), None)
    if kind is None:
        raise InputError(
            f"cannot save a {type(model).__name__}; save one of {', '.join(_KINDS)}, "
            "or export other results with to_dict() or to_frame()"
        )
    state = encode(model._state())["dict"]
    content = {"format": _FORMAT, "version": _VERSION, "kind": kind, "state": state}
    write_file(path, json.dumps({"checksum": _checksum(content), **content}) + "\n")


def load(path: str | os.PathLike[str]) -> Any:
    """Read a file that `save` wrote. Nothing in the file is run as code.

    Args:
        path: The file to read.

    Returns:
        The model or monitor. A monitor carries on from where it was saved.

    Examples:
        >>> counts = bk.spikem.simulate(bk.spikem.Params(3000, 0.9, 10, 20), 60)
        >>> bk.save(bk.spikem.fit(counts, period=None), "spike.json")
        >>> bk.load("spike.json").params.birth
        10
    """
    _check_path(path)
    name = printable(os.fspath(path))
    data = _read(path, name)
    try:
        return _restore(json.loads(data), name)
    except _Newer as error:
        raise InputError(f"{error}; upgrade burstkit to load it") from None
    except (*_MALFORMED, OSError) as error:
        reason = printable(error)[:200]
        raise InputError(
            f"{name} is damaged ({reason}); restore a copy, or save the model again"
        ) from error


class _Newer(Exception):
    """The file needs a later release."""


def _restore(content: Any, name: str) -> Any:
    version, kind = content["version"], content["kind"]
    if content["format"] != _FORMAT or type(version) is not int or version < 1:
        raise ValueError("its format or version is wrong")
    if version > _VERSION:
        raise _Newer(f"{name} has the newer format {version}, and this release reads {_VERSION}")
    if content.pop("checksum", None) != _checksum(content):
        raise ValueError("its checksum does not match")
    if kind not in _KINDS:
        raise _Newer(f"{name} holds a {printable(kind):.60}, which this release does not know")
    return _class_of(kind)._from_state(State(decode({"dict": content["state"]})))


def _check_path(path: object) -> None:
    if not isinstance(path, str | os.PathLike) or not isinstance(os.fspath(path), str):
        raise InputError(f"path is a {type(path).__name__}; give a file name, as text or a Path")


def _read(path: str | os.PathLike[str], name: str) -> bytes:
    source = Path(os.path.expanduser(path))
    try:
        if source.exists() and not source.is_file():  # a pipe or a device may never end
            raise OSError("it is not a regular file")
        with source.open("rb") as file:
            head = file.read(_HEAD)
            if b'"burstkit"' in head:
                return head + file.read()
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read {name}: {reason}; check the path") from error
    raise InputError(f"{name} is damaged or not a saved model; give a file that bk.save wrote")


def _is_kind(model: object, kind: str) -> bool:
    cls = type(model)
    return f"{cls.__module__}.{cls.__name__}" == f"burstkit.{kind}" and cls is _class_of(kind)


def _class_of(kind: str) -> Any:
    package, name = kind.split(".")
    return getattr(import_module(f"burstkit.{package}"), name)


def _checksum(content: dict[str, Any]) -> str:
    """Of the data and not the bytes, so that a change of layout or line ends does no harm."""
    text = json.dumps(content, sort_keys=True, separators=(",", ":"), allow_nan=False)
    return hashlib.sha256(text.encode()).hexdigest()
