"""From a path, standard input or a file object to plain text."""

from __future__ import annotations

import codecs
import gzip
import io
import os
import re
import sys
import unicodedata
import zlib
from pathlib import Path
from typing import IO, TypeAlias

from burstkit._errors import InputError
from burstkit._export import printable
from burstkit.io._formats import from_binary, from_json_lines

Source: TypeAlias = str | os.PathLike[str] | IO[str] | IO[bytes]

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OTHER_FORMATS = {
    b"PK\x03\x04": "a zip archive, or a workbook other than xlsx",
    b"\xd0\xcf\x11\xe0": "an old or locked workbook",
    b"\xfd7zXZ": "an xz archive",
    b"\x28\xb5\x2f\xfd": "a Zstandard archive",
    b"BZh91AY": "a bzip2 archive",
    b"%PDF": "a PDF",
}
_MOST_EXPANSION = 100  # tables shrink about tenfold, and a crafted file a thousandfold
_ALWAYS_UNPACKED = 100_000_000  # bytes
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u202a-\u202e]")  # marks of order and direction
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp874"]
_CODE_PAGES += ["cp932", "euc_jp", "gb18030", "cp949", "cp950", "mac_roman"]


def read_text(source: Source, encoding: str | None = None) -> tuple[str, str]:
    """Return the source's name, for messages, and its text with every line end as a newline.

    JSON Lines, workbooks and Parquet come as CSV.
    """
    name, content = _load(source)
    name = printable(name)
    if not isinstance(content, str):
        content = _unpack(name, content)
        if (table := from_binary(name, content)) is not None:
            return name, table
    text = content if isinstance(content, str) else _decode(name, content, encoding)
    if "\0" in text:
        raise InputError(f"{name} is not a text file; save the table as CSV")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if not text.isascii():
        # An accent may be written as part of its letter or after it; the label is the same.
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text))
    text = text.removesuffix("\x1a")
    return name, from_json_lines(name, text) or text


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


def _decode(name: str, data: bytes, encoding: str | None) -> str:
    for magic, kind in _OTHER_FORMATS.items():
        if data.startswith(magic):
            raise InputError(f"{name} is {kind}; save the table as CSV")
    if not isinstance(encoding, str | None):
        raise InputError("encoding= must be a name; try one like 'cp1252'")
    encoding = encoding or _wide_encoding(data)
    try:
        return data.decode(encoding or "utf-8")
    except (LookupError, TypeError) as error:
        raise InputError(f"unknown encoding {encoding!r}; try one like 'cp1252'") from error
    except UnicodeError as error:
        if encoding:
            raise InputError(
                f"{name} is not {encoding} text; save it as UTF-8 CSV, or pass the right encoding="
            ) from error
    data = data.removeprefix(codecs.BOM_UTF8)
    text = data.decode(errors="surrogateescape")
    sample = text[:1_000_000]
    n_stray = len(_STRAY_BYTE.findall(sample))
    # A few bytes pasted into UTF-8 must not garble the rest.
    if len(sample) - len(sample.encode("ascii", "ignore")) > 5 * n_stray > 0:
        return _STRAY_BYTE.sub(lambda byte: _western(ord(byte[0]) - 0xDC00), text)
    return data.decode(_code_page(data), errors="replace")


def _western(byte: int) -> str:
    return bytes([byte]).decode("cp1252", errors="replace")


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Digits and delimiters leave a zero in every other byte of unmarked UTF-16.
    even, odd = data[:4096:2].count(0), data[1:4096:2].count(0)
    if abs(even - odd) > min(len(data), 4096) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _code_page(data: bytes) -> str:
    from charset_normalizer import from_bytes

    # Rows of digits would drown the few words that tell code pages apart.
    lines = [line for line in data[:1_000_000].splitlines() if not line.isascii()]
    sample = b"\n".join(lines[:200])
    # Western text has its accents singly or in pairs, among ASCII letters: too few to detect.
    is_western = not re.search(
        rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]|(?<![A-Za-z])[\x80-\xff]{2}(?![A-Za-z])", sample
    )
    if is_western:
        return "cp1252"
    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"
