"""Results whose arrays cannot be written to."""

from __future__ import annotations

from typing import Any

import numpy as np

from burstkit._base.errors import printable


class Frozen:
    """A base for frozen dataclasses: public arrays become read-only, so must be their own."""

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if isinstance(value, np.ndarray) and name[0] != "_":
                value.setflags(write=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self.__post_init__()  # pickling makes arrays writable again


def titled(kind: str, name: str | None, headline: str) -> str:
    """The `repr` of a result about one series."""
    return printable(f"<{kind}{'' if name is None else f' of {name!r}'}: {headline}>")
