"""Read clean rows as bytes, eight at a time, since a string per cell costs far more.

Whatever is not plain gets None, and is left to the general reader, which can explain it.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from burstkit.io._table import Integers, Mask

Words: TypeAlias = NDArray[np.uint64]

_LONGEST = 4096  # bytes in a cell
_MOST_DIGITS = 18  # any number of this length fits in 64 bits
_PIECE = 1 << 21  # cells hashed between two chances for Ctrl-C
_EACH_BYTE = 0x0101010101010101
_MIXER = 0x9E3779B97F4A7C15  # odd, so multiplying by it loses nothing


class PlainCells(NamedTuple):
    """Cells as places in UTF-8 text, which runs on for eight bytes after the last."""

    data: bytes
    starts: Integers
    sizes: Integers

    def at(self, chosen: Any) -> PlainCells:
        """Some of the cells."""
        return PlainCells(self.data, self.starts[chosen], self.sizes[chosen])

    def texts(self) -> list[str]:
        """The cells as strings."""
        data, places = self.data, zip(self.starts.tolist(), self.sizes.tolist(), strict=True)
        return [data[at : at + size].decode(errors="surrogatepass") for at, size in places]

    def words(self) -> Iterator[tuple[Any, NDArray[Any], Words]]:
        """Yield the cells that have bytes left, their next eight, and the bits by which they lack.

        The bytes are moved to the top of the word, and the first of them is the lowest.
        """
        every = np.ndarray(len(self.data) - 7, "<u8", self.data, strides=(1,))
        cells: Any = slice(None)
        starts, left = self.starts, self.sizes
        while len(left):
            lacking = (np.maximum(8 - left, 0) << 3).view(np.uint64)
            yield cells, every[starts] << lacking, lacking
            if not (is_longer := left > 8).all():
                longer = np.flatnonzero(is_longer)
                cells = longer if isinstance(cells, slice) else cells[longer]
                starts, left = starts[longer], left[longer]
            starts, left = starts + 8, left - 8


def split_plain(block: str, delimiter: str, width: int, columns: list[int]) -> PlainCells | None:
    """The cells of some columns, row by row, if all are filled and each row has `width` cells."""
    block = block.replace("\t", " ") if delimiter == " " else block
    data = block.rstrip("\n").encode(errors="surrogatepass") + b"\n" + bytes(8)
    codes = np.frombuffer(data, np.uint8)
    ends = np.flatnonzero((codes == ord("\n")) | (codes == ord(delimiter)))
    starts = np.append(0, ends[:-1] + 1)
    sizes, is_last = ends - starts, codes[ends] == ord("\n")
    if not sizes.all():
        keep, is_last = _without_gaps(sizes, is_last, delimiter)
        starts, sizes = starts[keep], sizes[keep]
    if len(sizes) != width * np.count_nonzero(is_last) or not is_last[width - 1 :: width].all():
        return None
    if '"' in block:
        is_quoted = (codes[starts] == ord('"')) & (codes[starts + sizes - 1] == ord('"'))
        is_quoted &= sizes > 1
        if 2 * np.count_nonzero(is_quoted) != block.count('"'):
            return None
        starts, sizes = starts + is_quoted, sizes - 2 * is_quoted
    if sizes.max(initial=0) > _LONGEST:
        return None
    if columns != list(range(width)):
        starts, sizes = (each.reshape(-1, width)[:, columns].ravel() for each in (starts, sizes))
    return PlainCells(data, starts, sizes) if sizes.all() else None


def _without_gaps(sizes: Integers, is_last: Mask, delimiter: str) -> tuple[Mask, Mask]:
    """The cells other than blank lines and runs of spaces, and which of those end a row."""
    keep = sizes > 0
    if delimiter != " ":
        keep |= ~(is_last & np.append(True, is_last[:-1]))
    lines: Integers = np.cumsum(is_last) - is_last
    return keep, np.diff(lines[keep], append=-1) != 0


def as_integers(cells: PlainCells) -> Integers | None:
    """The cells' values, if all are digits and none starts as 007 does."""
    is_padded = (np.frombuffer(cells.data, np.uint8)[cells.starts] == ord("0")) & (cells.sizes > 1)
    if is_padded.any() or cells.sizes.max(initial=0) > _MOST_DIGITS:
        return None
    values = np.zeros(len(cells.sizes), np.uint64)
    for turn, (longer, word, lacking) in enumerate(cells.words()):
        word ^= np.uint64(ord("0") * _EACH_BYTE) << lacking
        if (((word + 6 * _EACH_BYTE) | word) & 0xF0 * _EACH_BYTE).any():  # a byte is above 9
            return None
        # Neighbours are joined into numbers of two digits, then four, then eight.
        word = (word * (10 << 8 | 1) >> 8) & 0x00FF00FF00FF00FF
        word = (word * (100 << 16 | 1) >> 16) & 0x0000FFFF0000FFFF
        word = word * (10_000 << 32 | 1) >> 32
        values[longer] = word + values[longer] * 10 ** (8 - (lacking >> 3)) if turn else word
    return values.view(np.int64)


def factorized(blocks: list[PlainCells]) -> tuple[Integers, list[str]] | None:
    """A number for each cell, and each number's text, in order of appearance.

    Cells are matched by a hash and then compared in full. None if two share a hash by chance.
    """
    codes = _numbered(np.concatenate([_hashes(block) for block in blocks]))
    parts = np.split(codes, np.cumsum([len(block.sizes) for block in blocks[:-1]], dtype=int))
    texts: list[str] = []
    for block, part in zip(blocks, parts, strict=True):
        highest = np.maximum.accumulate(np.append(len(texts) - 1, part))
        texts += block.at(part > highest[:-1]).texts()
    known = split_plain("\n".join(texts), "\n", 1, [0])
    if known is None:
        return None
    for block, part in zip(blocks, parts, strict=True):
        meant = known.at(part)
        pairs = zip(block.words(), meant.words(), strict=True)
        if (meant.sizes != block.sizes).any() or any((a[1] != b[1]).any() for a, b in pairs):
            return None
    return codes, texts


def _hashes(cells: PlainCells) -> Words:
    hashes = cells.sizes.astype(np.uint64)
    for longer, word, _ in cells.words():
        mixed = (hashes[longer] * _MIXER ^ word) * _MIXER
        hashes[longer] = mixed ^ mixed >> 32
    return hashes


def _numbered(hashes: Words) -> Integers:
    import pandas as pd

    codes, seen, start = np.empty(len(hashes), np.int64), hashes[:0], 0
    while start < len(hashes):
        # Those seen go first, and so keep their numbers.
        piece = slice(start, start := start + max(_PIECE, 2 * len(seen)))
        found, distinct = pd.factorize(np.append(seen, hashes[piece]))
        codes[piece], seen = found[len(seen) :], distinct
    return codes
