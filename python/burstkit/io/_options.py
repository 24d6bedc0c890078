"""The options that the readers share."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Integral

import numpy as np

from burstkit._base.errors import Either, InputError, Option, Part

MICROSECONDS = {"s": 1e6, "ms": 1e3, "us": 1.0, "ns": 1e-3}


@dataclass(frozen=True)
class Options:
    """How a file is written, as `read_series` explains it. Impossible values are refused."""

    dayfirst: bool | None = None
    unit: str | None = None
    tz: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    skip_bad_rows: bool = False
    delimiter: str | None = None
    header: bool | int | None = None

    def __post_init__(self) -> None:
        for name, allowed in (
            ("dayfirst", (True, False)),
            ("skip_bad_rows", (True, False)),
            ("unit", tuple(MICROSECONDS)),
            ("decimal", (".", ",")),
        ):
            value = getattr(self, name)
            if value is not None and not (np.isscalar(value) and value in allowed):
                raise InputError(Option(name, ...), f" must be one of {allowed}, not {value!r}")
        if self.tz is not None:
            _check_zone(self.tz)
        if self.delimiter is not None:
            _check_delimiter(self.delimiter)
        header: object = self.header
        if isinstance(header, np.bool_):
            object.__setattr__(self, "header", bool(header))
        elif not (header is None or (isinstance(header, Integral) and 0 <= int(header) < 2**62)):
            wanted = Either("True, False or the number of lines above the header", "0 or more")
            name_ = Either(Option("header", ...), "--skip-lines")
            raise InputError(name_, " must be ", wanted, f", not {header!r:.40}")

    @property
    def lines_above(self) -> int | None:
        """How many lines stand above the header, if the caller has said so."""
        return None if self.header is None or isinstance(self.header, bool) else int(self.header)


def header_on(line: int) -> Part:
    """The option that takes the header from this line, counted from 1."""
    return Either(Option("header", line - 1), f"--skip-lines {line - 1}")


def _check_delimiter(mark: object) -> None:
    if not (isinstance(mark, str) and len(mark) == 1 and mark.isascii() and mark not in '"\n\r\0'):
        raise InputError(
            Option("delimiter", ...),
            f" must be one ASCII character, such as ';', a tab or a space, not {mark!r:.40}",
        )


def _check_zone(tz: str) -> None:
    import pandas as pd

    try:
        pd.Timestamp(0, tz=tz)
    except (LookupError, TypeError, ValueError, OSError, OverflowError) as error:
        raise InputError(f"unknown time zone {tz!r}; give one like 'Europe/Paris'") from error
