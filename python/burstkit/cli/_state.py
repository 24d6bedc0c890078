"""The file of --state, from which a command resumes its monitor."""

from __future__ import annotations

import os
from argparse import Namespace
from typing import TypeVar

import burstkit as bk
from burstkit import InputError
from burstkit.cli._output import _is_same, _real

_Monitor = TypeVar("_Monitor")


def resumed(args: Namespace, kind: type[_Monitor], noun: str, *options: str) -> _Monitor | None:
    """The saved monitor, or None if there is none yet. Any `options` given must be its own."""
    if args.state is None:
        return None
    real = _real(args.state)
    if args.state == "-" or os.path.isdir(real) or not os.path.isdir(os.path.dirname(real)):
        raise InputError("--state needs a file in a folder that exists")
    if _is_same(real, _real(args.file)):
        raise InputError("--state would overwrite the input; choose another name")
    if not os.path.exists(real):
        return None
    monitor = bk.load(args.state)
    if not isinstance(monitor, kind):
        raise InputError(f"{args.state} holds no {noun}; give --state another file")
    for name in options:
        if getattr(args, name) not in (None, getattr(monitor, name)):
            raise InputError(
                f"the state has a {name} of {getattr(monitor, name)}; drop --{name}, "
                "or give --state a new file"
            )
    return monitor
