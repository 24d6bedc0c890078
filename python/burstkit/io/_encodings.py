"""From bytes to text, in an encoding that is given, marked or guessed."""

from __future__ import annotations

import codecs
import io
import re
import unicodedata
from contextlib import suppress

from burstkit._base.errors import InputError, Option, warn

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or locked workbook",
    b"\x28\xb5\x2f\xfd": "a Zstandard archive",
    b"%PDF": "a PDF",
}
_PIECE = 1 << 20  # bytes tidied at a time: few calls, and copies that stay in the cache
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u202a-\u202e]")  # marks of order and direction
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_NOT_ASCII = re.compile(r"[^\x00-\x7f]")
_SHARED = "[ÁÂÄÇÉËÍÎÓÔÖÚÜßáâäçéëíîóôöúü]"  # by Western and Central European code pages
# Anything but those letters within a Latin word.
_DOUBTFUL_IN_WESTERN = re.compile(
    rf"[^\x00-\x7f](?<![A-Za-z]{_SHARED})(?<!{_SHARED}(?=[A-Za-z]{{2}}))"
)
_BETWEEN_CELLS = re.compile(r'[,;|"\t\r\n]')
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp874"]
_CODE_PAGES += ["cp932", "euc_jp", "gb18030", "cp949", "cp950", "mac_roman"]


def plain_utf8(name: str, data: bytes, encoding: str | None) -> bytes:
    """A file's text as `normalised` UTF-8 with newlines: the very same bytes, if it is that."""
    for magic, kind in _OTHER_FORMATS.items():
        if data.startswith(magic):
            raise InputError(f"{name} is {kind}; save the table as CSV")
    if not isinstance(encoding, str | None):
        raise InputError(Option("encoding", ...), " must be a name; try one like 'cp1252'")
    if (encoding or "utf-8").lower() in ("utf-8", "utf8", "utf-8-sig") and b"\0" not in data:
        with suppress(UnicodeDecodeError):
            return _tidied(data)
    data = _decode(name, data, encoding).encode(errors="replace")
    if b"\0" in data:
        raise InputError(f"{name} is not a text file; save the table as CSV")
    return _tidied(data)


def normalised(text: str) -> str:
    """Text without invisible marks, and with each accent as part of its letter."""
    return unicodedata.normalize("NFC", _INVISIBLE.sub("", text))


def _tidied(data: bytes) -> bytes:
    """Go through whole lines piece by piece, and start a copy only at the first that changes."""
    copy, start = None, 0
    while start < len(data):
        end = data.find(b"\n", start + _PIECE) + 1 or len(data)
        piece = old = data[start:end]
        if not piece.isascii() and (tidy := normalised(text := piece.decode())) != text:
            piece = tidy.encode()
        if b"\r" in piece:
            piece = piece.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if end == len(data):
            piece = piece.removesuffix(b"\x1a")  # how DOS ended a file
        if copy is None and piece != old:
            copy = io.BytesIO()
            copy.write(memoryview(data)[:start])
        if copy is not None:
            copy.write(piece)
        start = end
    return data if copy is None else copy.getvalue()


def _decode(name: str, data: bytes, encoding: str | None) -> str:
    """The text of a file. A guess at its code page that could be wrong gives a warning."""
    encoding = encoding or _wide_encoding(data)
    try:
        return data.decode(encoding or "utf-8")
    except (LookupError, TypeError) as error:
        raise InputError(f"unknown encoding {encoding!r}; try one like 'cp1252'") from error
    except UnicodeError as error:
        if encoding:
            raise InputError(
                f"{name} is not {encoding} text; save it as UTF-8 CSV, or pass the right ",
                Option("encoding", ...),
            ) from error
    data = data.removeprefix(codecs.BOM_UTF8)
    text = data.decode(errors="surrogateescape")
    sample = text[:1_000_000]
    n_stray = len(_STRAY_BYTE.findall(sample))
    # A few bytes pasted into UTF-8 must not garble the rest.
    if len(sample) - len(sample.encode("ascii", "ignore")) > 5 * n_stray > 0:
        return _STRAY_BYTE.sub(lambda byte: _western(ord(byte[0]) - 0xDC00), text)
    page = _code_page(data)
    text = data.decode(page, errors="replace")
    if doubtful := (_DOUBTFUL_IN_WESTERN if page == "cp1252" else _NOT_ASCII).search(text):
        before, after = text[: doubtful.start()][-30:], text[doubtful.start() :][:30]
        cell = _BETWEEN_CELLS.split(before)[-1] + _BETWEEN_CELLS.split(after)[0]
        warn(
            f"{name} is not UTF-8, and was taken to be {page}, which gives {cell!r}; pass ",
            Option("encoding", ...),
            " to confirm or correct that",
        )
    return text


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
