"""From a path, standard input or a file object, packed or not, to text or typed tables."""

from __future__ import annotations

import gzip
import io
import os
import re
import sys
import zipfile
from collections.abc import Callable, Iterator
from importlib import import_module
from pathlib import Path
from typing import IO, TypeAlias

from burstkit._base.errors import InputError, printable
from burstkit.io._encodings import plain_utf8
from burstkit.io._formats import binary_grid, refusing_damage
from burstkit.io._grid import Text, ValueGrid
from burstkit.io._json import json_grids

Source: TypeAlias = str | os.PathLike[str] | IO[str] | IO[bytes]

_MOST_EXPANSION = 100  # tables shrink about tenfold, and a crafted file a thousandfold
_ALWAYS_UNPACKED = 100_000_000  # bytes
_MOST_LAYERS = 3  # enough for a packed file in a zip, and an end to one that holds itself
_PIECE = 1 << 16  # bytes unpacked between checks of the size
_PACKED = re.compile(
    rb"(?P<gzip>\x1f\x8b)|(?P<bz2>BZh[1-9](1AY&SY|\x17rE8P))|(?P<xz>\xfd7zXZ)"
    rb"|(?P<zip>PK(\x03\x04|\x05\x06))"
)
_NO_TABLE = re.compile(r"(^|/)(__MACOSX/|\.[^./]|(readme|licen[cs]e)(\.\w+)?$|$)", re.IGNORECASE)
_SHOWN_FILES = 10


def load(source: Source, encoding: str | None = None) -> Text | list[ValueGrid]:
    """A source's text, or the typed tables of a workbook, a Parquet file or JSON."""
    name, content = _read(source)
    name = printable(name)
    if isinstance(content, str):
        content, encoding = content.encode(errors="replace"), None
    content = _unpack(name, content)
    if (grid := binary_grid(name, content)) is not None:
        return [grid]
    text = Text(name, plain_utf8(name, content, encoding))
    return json_grids(text) or text


def replayable(source: Source) -> Callable[[], IO[bytes]]:
    """Read a source now. Returns the means to open it as often as needed, even if it is a pipe."""
    name, content = _read(source)
    data = content.encode(errors="replace") if isinstance(content, str) else content

    def opened() -> IO[bytes]:
        file = io.BytesIO(data)
        file.name = name
        return file

    return opened


def _read(source: Source) -> tuple[str, str | bytes]:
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
    """What is inside any compression. A workbook stays the zip that it is."""
    most = max(_ALWAYS_UNPACKED, _MOST_EXPANSION * len(data))
    for _ in range(_MOST_LAYERS + 1):
        if not (packed := _PACKED.match(data)):
            return data
        kind, unpacked = str(packed.lastgroup), io.BytesIO()
        with refusing_damage(name, "zip file or workbook" if kind == "zip" else f"{kind} file"):
            if kind == "zip":
                if (member := _only_table(name, zipfile.ZipFile(io.BytesIO(data)))) is None:
                    return data
                pieces = _pieces(member)
            elif kind == "gzip":
                pieces = _pieces(gzip.GzipFile(fileobj=io.BytesIO(data)))
            else:
                pieces = _stream_pieces(kind, data)
            for piece in pieces:
                if unpacked.tell() + len(piece) > most:
                    raise InputError(
                        f"{name} expands to over {_MOST_EXPANSION} times its size; "
                        "if you trust it, unpack it first"
                    )
                unpacked.write(piece)
        data = unpacked.getvalue()
    raise InputError(f"{name} is packed over {_MOST_LAYERS} times; unpack it first")


def _pieces(file: IO[bytes] | gzip.GzipFile) -> Iterator[bytes]:
    with file:
        yield from iter(lambda: file.read(_PIECE), b"")


def _stream_pieces(kind: str, data: bytes) -> Iterator[bytes]:
    """Unpack bz2 or xz. Their file classes would take a damaged later stream for the end."""
    module = import_module("bz2" if kind == "bz2" else "lzma")  # a Python may be built without
    file, end = io.BytesIO(data), len(data.rstrip(b"\0"))
    while file.tell() < end:
        stream = module.BZ2Decompressor() if kind == "bz2" else module.LZMADecompressor()
        while not stream.eof:
            if stream.needs_input and file.tell() == len(data):
                raise EOFError
            yield stream.decompress(file.read(_PIECE * stream.needs_input), _PIECE)
        file.seek(-len(stream.unused_data), os.SEEK_CUR)


def _only_table(name: str, archive: zipfile.ZipFile) -> IO[bytes] | None:
    """The one file of a zip, or None if the zip is a workbook."""
    paths = archive.namelist()
    if "xl/workbook.xml" in paths:
        return None
    if "[Content_Types].xml" in paths or "mimetype" in paths:
        raise InputError(f"{name} is a document or a workbook other than xlsx; save it as CSV")
    paths = [path for path in paths if not _NO_TABLE.search(path)]
    if not paths:
        raise InputError(f"{name} is a zip file with no table in it; give a CSV file")
    if len(paths) > 1:
        shown = ", ".join(map(repr, paths[:_SHOWN_FILES])) + ", ..." * (len(paths) > _SHOWN_FILES)
        raise InputError(f"{name} holds {len(paths):,} files ({shown}); unpack it and give one")
    member = archive.getinfo(paths[0])
    if member.flag_bits & 1:
        raise InputError(f"{name} is encrypted; unpack it with its password first")
    # zipfile expands any other method without a bound.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError(f"{name} is a zip file packed in an unusual way; unpack it first")
    return archive.open(member)
