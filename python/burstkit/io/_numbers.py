"""Parse a column of numbers, in any locale's spelling."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

import numpy as np

from burstkit._base.errors import Option
from burstkit._base.inputs import Floats
from burstkit.io._cells import LESS_THAN_ONE, MISSING, is_date, is_missing, is_number
from burstkit.io._table import Table

if TYPE_CHECKING:
    import pandas as pd

_SMALL_VALUE = 0.5  # Google Trends writes <1 for interest between 0 and 1
_SPELLINGS = {
    point: rf"[+-]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{group} '\u2019][0-9]{{3}})+"
    rf"|[1-9][0-9]?(?:[{group}][0-9]{{2}})+[{group}][0-9]{{3}})(?:[{point}][0-9]*)?"
    rf"|[{point}][0-9]+)(?:e[+-]?[0-9]+)?"
    for point, group in (".,", ",.")
}
_DURATION = re.compile(r"([0-9]{1,9}):([0-5][0-9]):([0-5][0-9](?:\.[0-9]+)?)")
_EITHER_WAY = r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}"


def holds_numbers(table: Table, column: int) -> bool:
    """Whether a column is meant as numbers, though some cells may be damaged, or all missing."""
    if table.plain_numbers(column) is not None:
        return True
    cells = [cell for cell in table.sample(column) if not is_missing(cell)]
    if not cells:
        cells = [cell for cell in table.coded(column)[1] if not is_missing(cell)]
    # Numbers with one unit are meant as numbers, but 12 Oak and 7 Elm are addresses.
    units = [match[1] for cell in cells if (match := re.fullmatch(r"[\d.,]+ ([^\W\d]+)", cell))]
    numeric = sum(is_number(cell) and not is_date(cell) for cell in cells)
    if len(units) > 2 and len({unit.rstrip("s") for unit in units}) == 1:
        numeric += len(units)
    return 4 * numeric >= len(cells)


def parse_numbers(table: Table, column: int, decimal: str | None = None) -> Floats:
    """The column as floats, with NaN for missing marks. Any other cell is refused."""
    plain = table.plain_numbers(column)
    if plain is None and holds_durations(table, column):
        return _parse_durations(table, column)
    if plain is not None and (plain.dtype.kind == "i" or _is_settled(table, column, decimal)):
        values = plain.astype(np.float64)
    else:
        values = _parse_spelled(table, column, decimal)
    if np.isinf(values).any():
        problem = f"infinite values in {table.label(column)!r}"
        raise table.bad_rows(np.isinf(values), problem, "mend or empty those cells", column)
    return values


def holds_durations(table: Table, column: int) -> bool:
    """Whether a column is written as hours, minutes and seconds."""
    cells = [cell for cell in table.sample(column) if not is_missing(cell)]
    return bool(cells) and all(map(_DURATION.fullmatch, cells))


def _parse_durations(table: Table, column: int) -> Floats:
    codes, texts = table.coded(column)
    matches = [_DURATION.fullmatch(text) for text in texts]
    if (
        bad := np.array([not (m or is_missing(t)) for m, t in zip(matches, texts, strict=True)])
    ).any():
        problem = f"unreadable durations in {table.label(column)!r}"
        raise table.bad_rows(bad[codes], problem, "write them like 0:03:50", column)
    seconds = [3600 * int(m[1]) + 60 * int(m[2]) + float(m[3]) if m else np.nan for m in matches]
    return np.array(seconds)[codes]


def _is_settled(table: Table, column: int, decimal: str | None) -> bool:
    """Whether the points that were taken as decimal cannot be thousands separators."""
    if table.is_typed(column):
        return True
    if decimal or table.grid.delimiter == ",":
        return decimal != ","
    cells = table.sample(column)
    return any("." in cell and not re.fullmatch(_EITHER_WAY, cell.strip()) for cell in cells)


def _parse_spelled(table: Table, column: int, decimal: str | None) -> Floats:
    import pandas as pd

    codes, distinct = table.coded(column)
    text = pd.Series(distinct, dtype=object).str.normalize("NFKC").str.strip().str.lower()
    missing = text.isin(MISSING).to_numpy()
    text = text.str.replace("\u2212", "-").str.replace(r"\s*%$", "", regex=True)
    signs = text.str.extract(r"^[+-]?([$€£])", expand=False).dropna().unique()
    if len(signs) == 1:  # amounts in several currencies are no series
        text = text.str.replace(rf"^([+-]?)[{signs[0]}] ?", r"\1", regex=True)
    small = text.str.fullmatch(LESS_THAN_ONE).to_numpy(dtype=bool)
    point = decimal or _decimal_mark(table, column, text)
    if point is None:
        raise table.refusal(
            text.str.fullmatch(_EITHER_WAY).to_numpy(dtype=bool)[codes],
            f"numbers in {table.label(column)!r} that may have decimals or thousands",
            [
                "pass ",
                Option("decimal", "."),
                " or ",
                Option("decimal", ","),
                " to name the decimal mark",
            ],
            column,
        )
    good = text.str.fullmatch(_SPELLINGS[point]).to_numpy(dtype=bool)
    bad = ~(good | missing | small)
    if bad.any():
        problem = f"unreadable numbers in {table.label(column)!r}"
        raise table.bad_rows(bad[codes], problem, "mend or empty those cells", column)
    group = "," if point == "." else "."
    digits = text[good].str.translate(str.maketrans(point, ".", group + " '\u2019"))
    values = np.where(small, _SMALL_VALUE, np.nan)
    values[good] = digits.to_numpy(dtype=object).astype(np.float64)
    return values[codes]


def _decimal_mark(table: Table, column: int, text: pd.Series[str]) -> str | None:
    """The decimal mark that the column's cells, or else its neighbours', bear out."""
    if point := _evident_mark(text):
        return point
    unsure = text[text.str.fullmatch(_EITHER_WAY)]
    if unsure.empty:
        return "."
    is_point = "." in unsure.iloc[0]
    has_whole = text.str.fullmatch(r"[+-]?[1-9][0-9]*").any()
    # Whoever writes 980 without decimals would not write 1.230 with a final zero.
    if table.grid.delimiter != "," and has_whole and unsure.str.endswith("0").any():
        return "," if is_point else "."
    others = [cell for i in range(len(table.names)) if i != column for cell in table.sample(i)]
    if point := _evident_mark(type(text)(others, dtype=object)):
        return point
    if table.grid.delimiter == ",":
        return "."
    return "." if is_point and not has_whole and table.grid.delimiter != ";" else None


def _evident_mark(text: pd.Series[str]) -> str | None:
    points, commas = (text.str.fullmatch(_SPELLINGS[mark]).to_numpy(dtype=bool) for mark in ".,")
    for_point, for_comma = (points & ~commas).sum(), (commas & ~points).sum()
    if not for_point and not for_comma:
        return None
    return "." if for_point >= for_comma else ","
