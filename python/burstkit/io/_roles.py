"""Tell which columns of a panel's table hold keywords, locations and values."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import dataclass

from burstkit._base.errors import InputError, Option, Part
from burstkit._data.axis import COUNT_WITH_BIN
from burstkit.io._cells import fold
from burstkit.io._numbers import holds_numbers
from burstkit.io._series import series_columns
from burstkit.io._table import Table, choose_column, list_columns

_NAMES = {
    "keyword": re.compile(
        r"(search.?)?(key.?word|query|term|topic|(hash)?tag|word|item|product|brand|page|article"
        r"|disease|kw)s?([ _]?(name|id))?"
    ),
    "location": re.compile(
        r"(geo|loc|location|place|country|region|state|province|county|city|area|market|territory"
        r"|district|dma|fips|zip|iso[23]?)([ _]?(name|code|id))?"
    ),
}
_PLACE_CODE = re.compile(r"[A-Z]{2}(-\w{1,3})?|.*\[[a-z]{2}(-\w{1,3})?\]")
# A sample is enough, since a list of places rarely lacks the best-known ones.
_PLACES = re.compile(
    r"us|usa|uk|gb|gbr|jp|jpn|de|deu|fr|fra|world(wide)?|united (states|kingdom)|australia"
    r"|argentina|austria|belgium|brazil|canada|chile|china|colombia|denmark|egypt|finland|france|germany"
    r"|greece|india|indonesia|ireland|italy|japan|kenya|mexico|netherlands|nigeria|norway|poland"
    r"|portugal|russia|spain|sweden|switzerland|thailand|turkey|ukraine|vietnam|alabama|alaska"
    r"|arizona|arkansas|california|colorado|florida|georgia|illinois|massachusetts|michigan|nevada"
    r"|ohio|oregon|pennsylvania|texas|utah|virginia|washington|(new|north|south) \w+"
)
_TRENDS_NAME = re.compile(r"(.+?) ?: ?\((.+)\)")


@dataclass(frozen=True)
class Roles:
    """The columns of labels, by role, and the labels that each column of values adds to them."""

    labels: dict[str, int]
    values: dict[int, dict[str, str]]


def find_roles(
    table: Table,
    time_columns: dict[int, str],
    named: dict[str, str | None],
    value: str | None,
    columns: str | None,
) -> Roles:
    """`named` has the caller's choice for "keyword" and "location"; the rest is as `read_panel`."""
    free = [i for i in range(len(table.names)) if i not in time_columns]
    labels: dict[str, int] = {}
    chosen = None if value is None else choose_column(table, free, value, "value")
    free = [i for i in free if i != chosen]
    for role, name in named.items():
        if name is not None:
            labels[role] = choose_column(table, free, name, role)
            free.remove(labels[role])
    open_roles = [role for role in _NAMES if role not in labels and columns != f"{role}s"]
    labels |= _label_columns(table, free, open_roles)

    taken = time_columns | dict.fromkeys(labels.values(), "")
    values = series_columns(table, taken) if chosen is None else [chosen]
    if len(labels) == 2 or (labels and len(values) == 1 and columns is None):
        return Roles(labels, {choose_column(table, values, None, "value"): {}})
    names = [table.label(i) for i in values]
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise InputError(f"{table.source} has several columns named {twice!r}; rename them")
    exported = [match for name in names if (match := _TRENDS_NAME.fullmatch(name))]
    if len(exported) == len(names) and not labels and columns is None:
        pairs = [{"keyword": match[1].strip('"'), "location": match[2]} for match in exported]
        return Roles(labels, dict(zip(values, pairs, strict=True)))
    role = columns[:-1] if columns else "location" if _are_places(names) else "keyword"
    if role in labels:
        raise InputError(
            f"{table.source} has its {role}s in {table.label(labels[role])!r}, and numbers in "
            f"{list_columns(table, values)}; choose one with ",
            Option("value", ...),
            ", or pass ",
            Option("columns", "keywords" if role == "location" else "locations"),
            " to read them all",
            COUNT_WITH_BIN,
        )
    return Roles(labels, {i: {role: name} for i, name in zip(values, names, strict=True)})


def _label_columns(table: Table, free: list[int], roles: list[str]) -> dict[str, int]:
    """The columns for `roles`: by name, then by holding places, then by being the one left."""
    texts = [i for i in free if not holds_numbers(table, i) and not _is_flag(table, i)]
    found: dict[str, int] = {}
    for role in roles:
        alike = [i for i in free if _NAMES[role].fullmatch(fold(table.names[i]))]
        alike = [i for i in alike if i in texts] or alike
        if alike:
            alike = [i for i in alike if _varies(table, i)] or alike[:1]
            found[role] = choose_column(table, alike, None, role)
    if len(found) == len(roles):
        return found
    rest = [i for i in texts if not any(n.fullmatch(fold(table.names[i])) for n in _NAMES.values())]
    places = [i for i in rest if _are_places(table.coded(i)[1])]
    if "location" in roles and "location" not in found and len(places) == 1:
        found["location"] = places[0]
        rest.remove(places[0])
    roles = [role for role in roles if role not in found]
    rest = [i for i in rest if _varies(table, i)]
    if roles and len(rest) > 1:
        options: list[Part] = [[" and " * i, Option(role, ...)] for i, role in enumerate(roles)]
        raise InputError(
            f"{table.source} needs ", options, f" to choose among {list_columns(table, rest)}"
        )
    return found | dict(zip(roles, rest, strict=False))


def _varies(table: Table, column: int) -> bool:
    return len(table.coded(column)[1]) > 1


def _is_flag(table: Table, column: int) -> bool:
    return {fold(cell) for cell in table.sample(column)} <= {"true", "false"}


def _are_places(names: Collection[str]) -> bool:
    codes = sum(bool(_PLACE_CODE.fullmatch(name.strip())) for name in names)
    known = sum(bool(_PLACES.fullmatch(fold(name))) for name in names)
    return 5 * codes >= 4 * len(names) or known >= max(min(len(names), 2), len(names) / 8)
