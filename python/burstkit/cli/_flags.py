"""Reword the library's messages, which name Python's keywords, to name a command's flags."""

from __future__ import annotations

import re
from collections.abc import Container

# Words that also occur in plain sentences are flags only where a message treats them as options.
_OPTION = re.compile(
    r"""(?<!\w)'[^']*'  # the user's own text, matched only so that it is left alone
    | (?<![^ (])(?P<keyword>[a-z_]+)=(?P<value>True|False|'[\w.,]*'|(?![\w.]))
    | (?<![^ (])(?P<joined>[a-z]+_[a-z_]+)(?=[ ,;)]|$)
    | (?:^|(?<=raise\ )|(?<=gamma\ or\ ))(?P<word>[a-z]+)(?=\ must|,|\ or\ |$)
    """,
    re.VERBOSE,
)
# How the readers of counts refuse a file of events.
_LIKE_EVENTS = re.compile(
    "different values for one|times that are out of step|has no column of counts"
    "|has its (keyword|location)s in|the times in .* imply"
)
_REWORDED = {
    " (on_error='keep' would finish the rest)": "",
    "pass directed=False": "pass --undirected",
    "add it with Graph(..., nodes=)": "add it to the graph's file",
    "pass header=True, or False for an edge": "remove it, or put names above it if it is an edge",
    "pass header=True if it holds names, or else header=False": "remove it if it holds names",
    "leave base out, or give a scale": "leave --base out, or give --scale a number",
    "x and the horizon": "the series and --forecast",
    "use read_panel": "use burstkit trends",
    "horizon must": "--forecast must",
}


def in_flags(message: str, options: Container[str]) -> str:
    """`message` with each of `options`, such as `max_level` or `tz=`, turned into its flag."""

    def flag(match: re.Match[str]) -> str:
        name = match["keyword"] or match["joined"] or match["word"]
        if name is None or name not in options:
            return match[0]
        value = match["value"] or ""
        word = value[1:-1] if value[1:-1].isalnum() else value
        setting = f" {word}" if value.startswith("'") else ""
        return f"--{'no-' * (value == 'False')}{name.replace('_', '-')}{setting}"

    if "skip_bad_rows" not in options:
        message = message.replace(", or pass skip_bad_rows=True", "")
    if "bin" in options and _LIKE_EVENTS.search(message):
        message += "; if the file has a row per event, count them with --bin"
    for python, shell in _REWORDED.items():
        message = message.replace(python, shell)
    return _OPTION.sub(flag, message)
