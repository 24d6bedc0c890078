"""A lock for objects that change, and that are also copied and pickled."""

from __future__ import annotations

import threading


class Lock:
    """Re-entrant. A pickled or deeply copied one arrives fresh and unlocked."""

    def __init__(self) -> None:
        self.held = threading.RLock()

    def __reduce__(self) -> tuple[type[Lock], tuple[()]]:
        return Lock, ()
