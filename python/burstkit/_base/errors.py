"""The one exception for refused input, and warnings about doubtful input.

A message is a run of parts: text, and the options that it names. Python reads an option as a
keyword and the command line as a flag, so neither has to search the text for it.
"""

from __future__ import annotations

import re
import sys
import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeAlias

# Control codes, line separators, changes of writing direction, and halves of surrogate pairs.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(label: object) -> str:
    """`label` as one line that cannot steer a terminal."""
    return _UNPRINTABLE.sub(lambda m: " " if m[0].isspace() else ascii(m[0])[1:-1], str(label))


class Option(NamedTuple):
    """An argument in a message: `gamma`, or with a `value`, `tz=` (for ...) or `unit='s'`."""

    name: str
    value: object = None

    def __str__(self) -> str:
        if self.value is None:
            return self.name
        return f"{self.name}={'' if self.value is ... else repr(self.value)}"


class Either(NamedTuple):
    """Words that differ between Python and a shell, or in a shell need the flag `needs`."""

    python: Part = ""
    shell: Part = ""
    needs: str | None = None


Part: TypeAlias = "str | Option | Either | Message | list[Part]"


class Message(Exception):
    """An exception that keeps the parts of its message. `args` holds the text for Python."""

    def __init__(self, *parts: Part) -> None:
        self._parts = tuple(_flat(list(parts)))
        super().__init__(self._worded(_in_python))

    @property
    def option(self) -> str | None:
        """The name of the first argument that the message is about, if any."""
        return next((part.name for part in self._parts if isinstance(part, Option)), None)

    def _worded(self, word: Callable[[Option | Either], str]) -> str:
        """The message, with each part that is not plain text put into words by `word`."""
        parts = (word(p) if isinstance(p, Option | Either) else str(p) for p in self._parts)
        return printable("".join(parts))  # it quotes labels, and ends up on terminals


def _in_python(part: Option | Either) -> str:
    return str(Message(part.python) if isinstance(part, Either) else part)


def _flat(parts: list[Part]) -> Iterator[Part]:
    for part in parts:
        if isinstance(part, list | Message):
            yield from _flat(part if isinstance(part, list) else list(part._parts))
        else:
            yield part


class InputError(Message, ValueError):
    """The input was refused. The message names the cause and the cure."""

    __module__ = "burstkit"


class InputWarning(Message, UserWarning):
    """The input was taken, but may not mean what the caller thinks."""


# The warnings that each module has been shown. `warnings.warn` would keep them among the caller's
# globals, which breaks a caller that is looping over those.
_SHOWN: dict[str, dict[Any, Any]] = {}


def warn(*parts: Part) -> None:
    """Warn, pointing at the line that called into the package."""
    frame = sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == "burstkit":
        frame = frame.f_back
    file, module = frame.f_code.co_filename, frame.f_globals.get("__name__", "<string>")
    shown = _SHOWN.setdefault(module, {})
    warnings.warn_explicit(InputWarning(*parts), InputWarning, file, frame.f_lineno, module, shown)
