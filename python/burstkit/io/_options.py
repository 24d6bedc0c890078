"""The options that the readers share."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from burstkit._base.errors import InputError, Option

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


def _check_zone(tz: str) -> None:
    import pandas as pd

    try:
        pd.Timestamp(0, tz=tz)
    except (LookupError, TypeError, ValueError, OSError, OverflowError) as error:
        raise InputError(f"unknown time zone {tz!r}; give one like 'Europe/Paris'") from error
