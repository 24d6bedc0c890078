"""Results whose arrays cannot be written to."""

from __future__ import annotations

from typing import Any

import numpy as np


class Frozen:
    """A base for frozen dataclasses: public arrays become read-only, so must be their own."""

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if isinstance(value, np.ndarray) and name[0] != "_":
                value.setflags(write=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self.__post_init__()  # pickling makes arrays writable again
