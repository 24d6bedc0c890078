"""Locks: one for objects that are also copied and pickled, and one for warning filters."""

from __future__ import annotations

import threading

WARNING_FILTERS = threading.RLock()  # overlapping uses of catch_warnings leave their filters behind


class Lock:
    """Re-entrant. A pickled or deeply copied one arrives fresh and unlocked."""

    def __init__(self) -> None:
        self.held = threading.RLock()

    def __reduce__(self) -> tuple[type[Lock], tuple[()]]:
        return Lock, ()
