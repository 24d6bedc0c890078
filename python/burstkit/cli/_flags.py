"""Put the library's messages, which name Python's arguments, in terms of a command's flags."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Mapping

from burstkit._base.errors import Either, Message, Option

# Arguments that no command calls by their own name. A command adds its own as `renamed`.
_RENAMED = {"x": "the series", "horizon": "--forecast"}


def flags_of(args: Namespace) -> dict[str, str]:
    """What this command calls each of the library's arguments."""
    own = {name: f"--{name.replace('_', '-')}" for name in vars(args)}
    return own | _RENAMED | getattr(args, "renamed", {})


def in_flags(message: object, flags: Mapping[str, str]) -> str:
    """The text of an error or a warning, with each option that is among `flags` as that flag."""

    def word(part: Option | Either) -> str:
        if isinstance(part, Either):
            applies = part.needs is None or part.needs in flags
            return in_flags(Message(part.shell), flags) if applies else ""
        if part.name == "directed" and "undirected" in flags:
            return flags["undirected"]
        if part.name not in flags:
            return str(part)
        flag, value = flags[part.name], part.value
        if value is False:
            return f"--no-{flag[2:]}"
        if value is None or value is ... or value is True:
            return flag
        return f"{flag} {value if str(value).isalnum() else repr(value)}"

    return message._worded(word) if isinstance(message, Message) else str(message)
