"""From a path, standard input or a file object to plain text."""

from __future__ import annotations

import gzip
import io
import os
import re
import sys
import unicodedata
import zlib
from pathlib import Path
from typing import IO, TypeAlias

from burstkit._base.errors import InputError, printable
from burstkit.io._encodings import decode
from burstkit.io._grid import Text, ValueGrid

Source: TypeAlias = str | os.PathLike[str] | IO[str] | IO[bytes]

_MOST_EXPANSION = 100  # tables shrink about tenfold, and a crafted file a thousandfold
_ALWAYS_UNPACKED = 100_000_000  # bytes
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u202a-\u202e]")  # marks of order and direction


def load(source: Source, encoding: str | None = None) -> Text | list[ValueGrid]:
    """A source's text, or the typed tables of a workbook, a Parquet file or JSON."""
    name, content = _load(source)
    name = printable(name)
    if not isinstance(content, str):
        content = _unpack(name, content)
    if (
        isinstance(content, str)
        or encoding is not None
        or not content.isascii()
        or b"\0" in content
    ):
        text = content if isinstance(content, str) else decode(name, content, encoding)
        if not text.isascii():
            # An accent may be written as part of its letter or after it; the label is the same.
            text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text))
        content = text.encode(errors="replace")
    if b"\0" in content:
        raise InputError(f"{name} is not a text file; save the table as CSV")
    if b"\r" in content:
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return Text(name, content.removesuffix(b"\x1a"))


def _load(source: Source) -> tuple[str, str | bytes]:
    name = "the input"
    try:
        if isinstance(source, str) and source == "-":
            name = "standard input"
            return name, getattr(sys.stdin, "buffer", sys.stdin).read()
        if isinstance(source, str | os.PathLike):
            name = os.fspath(source)
            return name, Path(os.path.expanduser(name)).read_bytes()
        if hasattr(source, "read"):
            label = getattr(source, "name", None)
            name = label if isinstance(label, str) and label else name
            return name, source.read()
    except UnicodeDecodeError as error:
        raise InputError(f"{name} is not {error.encoding}; open it in binary mode") from error
    except (OSError, ValueError, EOFError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read {name}: {reason}; give a readable file") from error
    raise InputError(f"expected a path, '-' or an open file, not {type(source).__name__}")


def _unpack(name: str, data: bytes) -> bytes:
    if data.startswith(b"\x1f\x8b"):
        try:
            data = _gunzip(name, data)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{name} is a damaged gzip file ({error}); fetch it again") from error
    return data


def _gunzip(name: str, data: bytes) -> bytes:
    most = max(_ALWAYS_UNPACKED, _MOST_EXPANSION * len(data))
    unpacked = io.BytesIO()
    with gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
        while piece := file.read(1 << 20):
            if unpacked.tell() + len(piece) > most:
                raise InputError(
                    f"{name} expands to over {_MOST_EXPANSION} times its size; "
                    "if you trust it, unpack it first"
                )
            unpacked.write(piece)
    return unpacked.getvalue()
