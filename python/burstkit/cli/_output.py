"""Show a result: a summary or JSON on standard output, and a plot and a table in files."""

from __future__ import annotations

import io
import json
import os
import sys
import warnings
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Protocol

from burstkit._base.errors import InputError, printable
from burstkit._base.export import csv_text, write_file
from burstkit.plot._axes import matplotlib

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_PLOT_FORMATS = ("png", "svg", "pdf")


class Result(Protocol):
    """What a command can show."""

    def summary(self) -> str: ...
    def to_dict(self) -> dict[str, Any]: ...
    def to_frame(self) -> pd.DataFrame: ...
    def plot(self, ax: Any = None) -> Axes: ...


def add_output(parser: ArgumentParser) -> Callable[..., object]:
    """Add --json, --plot and --csv. Returns the means to add options beside them."""
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print JSON in place of the summary")
    add("--plot", metavar="FILE", help="save a plot as .png, .svg or .pdf")
    add("--csv", metavar="FILE", help="save the table; - prints it in place of the summary")
    return add


def check_output(args: Namespace, *sources: str) -> None:
    """Refuse, before any work is done, outputs that cannot be made or would replace an input."""
    if args.json and args.csv == "-":
        raise InputError("--json and --csv - both use standard output; give --csv a file")
    if args.plot is not None:
        if _format(args.plot) not in _PLOT_FORMATS:
            raise InputError(f"--plot needs a name ending in .png, .svg or .pdf, not {args.plot!r}")
        matplotlib("figure")
    if (page := getattr(args, "html", None)) == "-":
        raise InputError("--html needs the name of a file, such as report.html")
    taken = [_real(source) for source in sources if source != "-"]
    for flag, path in (("--plot", args.plot), ("--csv", args.csv), ("--html", page)):
        if path is None or path == "-":
            continue
        real = _real(path)
        if any(_is_same(real, other) for other in taken):
            raise InputError(f"{flag} would overwrite {path}, which is in use; choose another name")
        if os.path.isdir(real) or not os.path.isdir(os.path.dirname(real)):
            raise InputError(f"cannot write {path!r}; give {flag} a file in a folder that exists")
        taken.append(real)


def show(result: Result, args: Namespace, basis: Result | None = None) -> None:
    """Write the files first, so that a closed pipe does not lose them, and then print.

    The summary of `basis`, which the result was made from, goes above its own.
    """
    saved = []
    if args.plot is not None:
        write_file(args.plot, _picture(result, _format(args.plot)))
        saved.append(f"Saved the plot as {printable(args.plot)}")
    if args.csv not in (None, "-"):
        write_file(args.csv, csv_text(result.to_frame()))
        saved.append(f"Saved the table as {printable(args.csv)}")
    if args.json:
        print(json.dumps(result.to_dict(), allow_nan=False))
    elif args.csv == "-":
        sys.stdout.write(csv_text(result.to_frame()))
    else:
        if basis is not None:
            print(basis.summary(), end="\n\n")
        print(result.summary(), *saved, sep="\n")


def _picture(result: Result, kind: str) -> bytes:
    pyplot = matplotlib("pyplot")
    pyplot.switch_backend("agg")  # no window, and no need for a display
    picture = io.BytesIO()
    figure: Any = result.plot().figure
    with warnings.catch_warnings():
        # The plot has said once what matplotlib would say for each letter.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(picture, format=kind, dpi=130)
    pyplot.close(figure)
    return picture.getvalue()


def _format(path: str) -> str:
    return os.path.splitext(path)[1][1:].lower()


def _real(path: str) -> str:
    return os.path.realpath(os.path.expanduser(path))


def _is_same(one: str, other: str) -> bool:
    both_exist = os.path.exists(one) and os.path.exists(other)
    return os.path.samefile(one, other) if both_exist else one == other
