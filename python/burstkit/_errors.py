"""The one exception for refused input, and warnings about doubtful input."""

import sys
import warnings


class InputError(ValueError):
    """The input was refused. The message names the cause and the cure."""

    __module__ = "burstkit"

    def __str__(self) -> str:
        # Messages quote labels and file names, and end up on terminals.
        from burstkit._export import printable

        return printable(super().__str__())


def warn(message: str) -> None:
    """Warn, pointing at the line that called into the package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == "burstkit":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)
