"""Turn what callers pass into checked numbers and arrays."""

from __future__ import annotations

import math
import os
import sys
from collections.abc import Collection, Iterable, Iterator, Sized
from itertools import islice
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from burstkit._base.errors import InputError, Option, Part

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

MAX_TICKS = 10_000_000
MAX_VALUES = 200_000_000  # in a frame or a panel

_NOT_NUMBERS = (bool, np.timedelta64)  # though both pass for Integral


def is_instance(value: object, module: str, name: str) -> bool:
    """Whether `value` is a `module.name`, without importing the module."""
    # A library that was never imported cannot have made the value.
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def number(
    name: str,
    value: object,
    *,
    at_least: float = -math.inf,
    above: float | None = None,
    at_most: float = math.inf,
    infinite: bool = False,
) -> float:
    """Return `value` as a float within the limits, and finite unless `infinite`."""
    result = math.nan
    if type(value) is float:
        result = value
    elif type(value) is int or (isinstance(value, Real) and not isinstance(value, _NOT_NUMBERS)):
        try:
            result = float(value)
        except OverflowError:
            result = -math.inf if value < 0 else math.inf
    fits = at_least <= result <= at_most and (above is None or result > above)
    if fits and (infinite or math.isfinite(result)):
        return result
    limits = [f"above {above:g}"] if above is not None else []
    limits += [f"at least {at_least:g}"] if at_least > -math.inf else []
    limits += [f"at most {at_most:g}"] if at_most < math.inf else []
    kind = "a number" if infinite else "a finite number"
    raise InputError(
        _subject(name), f" must be {kind} {' and '.join(limits)}".rstrip(), _got(value)
    )


def whole(name: str, value: object, *, at_least: int = 0, at_most: int = 2**62) -> int:
    """Return `value` as an int within the limits. A float such as 3.0 counts as whole."""
    if type(value) is int and at_least <= value <= at_most:
        return value
    is_whole = isinstance(value, Integral) or (
        isinstance(value, float | np.floating) and float(value).is_integer()
    )
    if is_whole and not isinstance(value, _NOT_NUMBERS):
        result = int(value)  # type: ignore[call-overload]
        if at_least <= result <= at_most:
            return int(result)
    span = f"from {at_least:,} to {at_most:,}" if at_most < 2**62 else f"of at least {at_least:,}"
    raise InputError(Option(name), f" must be a whole number {span}{_got(value)}")


def choice(name: str, value: object, choices: Collection[str]) -> str:
    """Return `value` if it is one of `choices`."""
    if isinstance(value, str) and value in choices:
        return value
    raise InputError(
        _subject(name), f" must be one of {', '.join(map(repr, choices))}{_got(value)}"
    )


def flag(name: str, value: object) -> bool:
    """Return `value` if it is True or False."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(Option(name), f" must be True or False; got {value!r:.40}")
    return bool(value)


def seed_of(seed: object) -> int:
    """A kernel's seed, below 2**64: the int given, a draw from a Generator, or fresh if None."""
    if type(seed) is int and 0 <= seed < 2**64:
        return seed
    if seed is None:
        return int.from_bytes(os.urandom(8), "little") >> 1
    if isinstance(seed, Integral) and not isinstance(seed, _NOT_NUMBERS) and 0 <= int(seed) < 2**64:
        return int(seed)
    if isinstance(seed, np.random.Generator):
        return int(seed.integers(2**63))
    raise InputError(
        Option("seed"),
        f" must be None, a whole number from 0 to 2**64 - 1 or a numpy Generator{_got(seed)}",
    )


def _subject(name: str) -> Part:
    """An argument's name, which may go on with a clause: "base, unless it is a number,"."""
    option, comma, clause = name.partition(",")
    return [Option(option), comma + clause]


def _got(value: object) -> str:
    if isinstance(value, int) and abs(value) > 10**30:
        return "; got a number far too large"
    text = repr(value.item() if isinstance(value, np.number) else value)
    return f"; got {text if len(text) <= 40 and text.isprintable() else type(value).__name__}"


def as_floats(name: str, values: Any) -> Floats:
    """Return one-dimensional contiguous float64, copying only if needed. Missing becomes NaN."""
    if type(values) is np.ndarray and values.dtype == np.float64 and values.ndim == 1:
        return np.ascontiguousarray(values)
    if isinstance(values, Iterator):
        values = collected(name, values)
    try:
        array = np.asarray(values)
    except (ValueError, TypeError) as error:
        raise InputError(Option(name), " must be a flat sequence of numbers") from error
    if array.ndim != 1:
        got = f"shape {array.shape}" if array.ndim else f"a single {type(values).__name__}"
        raise InputError(
            Option(name), f" must be a flat sequence of numbers; got {got}. Pass one column"
        )
    if array.dtype == object:
        array = np.array([_cell(name, cell, i) for i, cell in enumerate(array)], dtype=np.float64)
    elif array.dtype.kind not in "biuf":
        kinds = {"M": "dates", "m": "durations", "c": "complex numbers"}
        kind = kinds.get(array.dtype.kind, "text")
        raise InputError(Option(name), f" must be real numbers, not {kind}; convert them first")
    with np.errstate(over="ignore"):
        floats = np.ascontiguousarray(array, dtype=np.float64)
    if isinstance(values, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(values), np.nan, floats)
    return floats


def _cell(name: str, cell: Any, position: int) -> float:
    if cell is None or cell is getattr(sys.modules.get("pandas"), "NA", None):
        return math.nan
    if not isinstance(cell, str | bytes | complex | np.ndarray | np.datetime64 | np.timedelta64):
        try:
            return float(cell)
        except (TypeError, ValueError, OverflowError):
            pass
    raise InputError(Option(name), f" must be numbers, but position {position} is not{_got(cell)}")


def size_of(values: Any) -> int:
    """The length of `values`, or 0 if it has none, found before anything is copied."""
    try:
        return len(values)
    except OverflowError:  # a range
        return sys.maxsize
    except TypeError:
        return 0


def collected(name: str, values: Iterable[Any]) -> list[Any]:
    """`values` as a list. One of unknown length may be endless, so only so much is taken."""
    if isinstance(values, Sized):
        return list(values)
    items: list[Any] = []
    rest = iter(values)
    while piece := list(islice(rest, 1 << 16)):  # Ctrl-C is seen between pieces
        items += piece
        if len(items) > MAX_TICKS:
            raise InputError(
                Option(name),
                f" yields over {MAX_TICKS:,} items, the limit for an iterator; "
                "if it ends, pass it as an array or a list",
            )
    return items


def check_ticks(name: str, count: int) -> None:
    """Refuse a series that is too long."""
    if count > MAX_TICKS:
        raise InputError(
            Option(name), f" has {count:,} ticks, over the limit of {MAX_TICKS:,}; use longer ticks"
        )


def as_counts(name: str, values: Any, *, at_least: int = 0) -> Floats:
    """Return counts per tick: finite, not negative, NaN where missing, `at_least` of them known."""
    if isinstance(values, Iterator):
        values = list(islice(values, MAX_TICKS + 1))
    check_ticks(name, size_of(values))
    counts = as_floats(name, values)
    if len(counts) == 0 and at_least:
        raise InputError(Option(name), f" is empty; give at least {at_least} values")
    if len(counts) and not (counts.min() >= 0 and counts.max() < 1e290):
        if (bad := (counts < 0) | (counts >= 1e290)).any():
            position = int(bad.argmax())
            raise InputError(
                Option(name),
                f" must be finite and not negative, but position {position} holds "
                f"{counts[position]:g}; mend it, or mark it as missing with NaN",
            )
        known = int(np.count_nonzero(~np.isnan(counts)))
        if known == 0 and at_least:
            raise InputError(
                "every value of ", Option(name), f" is missing; give at least {at_least}"
            )
    else:
        known = len(counts)
    if known < at_least:
        raise InputError(
            Option(name), f" is too short, with {known} values; give at least {at_least}"
        )
    return counts
