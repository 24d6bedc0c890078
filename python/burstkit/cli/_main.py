"""Parse the command line, run the command, and turn its ending into an exit status."""

from __future__ import annotations

import argparse
import io
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import NoReturn

from burstkit import InputError, __version__
from burstkit._base.errors import printable
from burstkit._base.threads import stop_on
from burstkit.cli import _bursts, _changes, _demo, _explain, _hotspan, _monitor, _spike, _trends
from burstkit.cli._flags import flags_of, in_flags
from burstkit.plot._axes import MissingMatplotlibError

_COMMANDS = (_demo, _explain, _spike, _monitor, _bursts, _changes, _hotspan, _trends)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see {self.prog} --help")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line.

    Args:
        argv: The arguments after the program's name. None takes them from `sys.argv`.

    Returns:
        The exit status: 0 for success, 2 if the input was refused, 1 if memory ran out or the
        system gave an error, 130 after Ctrl-C, and 141 if the output's pipe was closed.

    Examples:
        >>> from burstkit.cli import main
        >>> np.savetxt("times.txt", np.r_[0:200:10, 200:240, 240:440:10], fmt="%d")
        >>> main(["bursts", "times.txt"])  # doctest: +ELLIPSIS
        1 burst in 80 events, ...
        0
    """
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    args = argparse.Namespace()
    try:
        try:
            parser = _parser()
            args = parser.parse_args(argv)
            if args.command is None:
                parser.print_help()
            else:
                with _remembering_ctrl_c(), warnings.catch_warnings():
                    warnings.filterwarnings("always", ".*: skipped ", UserWarning)
                    warnings.showwarning = lambda message, *_, **__: _say(message, args)
                    args.run(args)
        finally:
            sys.stdout.flush()
    except (InputError, MissingMatplotlibError) as error:
        _say(error, args)
        return 2
    except MemoryError:
        _say("ran out of memory; use a part of the input, or a machine with more", args)
        return 1
    except KeyboardInterrupt:
        return 130
    except OSError as error:
        # Python flushes once more on its way out, which would fail again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            return 141
        print(f"burstkit: {printable(error)}", file=sys.stderr)
        return 1
    return 0


@contextmanager
def _remembering_ctrl_c() -> Iterator[None]:
    """A library that is being imported may swallow the interrupt, or raise an error instead."""
    pressed = threading.Event()

    def press(*_: object) -> None:
        pressed.set()
        raise KeyboardInterrupt

    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    signal.signal(signal.SIGINT, press)
    try:
        with stop_on(pressed):
            yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        if pressed.is_set():
            raise KeyboardInterrupt


def _say(message: object, args: argparse.Namespace) -> None:
    with suppress(OSError):  # standard error may be a closed pipe too
        print(f"burstkit: {printable(in_flags(message, flags_of(args)))}", file=sys.stderr)


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="burstkit",
        description="When did this burst, why, and what comes next?",
        epilog="Start with: burstkit demo, or burstkit explain FILE",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"burstkit {__version__}")
    commands = parser.add_subparsers(dest="command", title="commands", metavar="COMMAND")
    for command in _COMMANDS:
        command.add_to(commands)
    return parser
