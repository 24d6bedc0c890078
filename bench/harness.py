"""Timing, memory, real data and the table that every benchmark prints."""

from __future__ import annotations

import argparse
import math
import multiprocessing
import os
import resource
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import cache
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from time import perf_counter
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import pandas as pd

Floats = NDArray[np.float64]

_MIN_SAMPLE_SECONDS = 0.02  # quicker calls are timed in a loop


class MissingData(Exception):
    """The real data or the release that a benchmark needs is not on this machine."""


def data_path(*parts: str) -> Path:
    """A path under BURSTKIT_DATA. Raises `MissingData` if nothing is there."""
    return _existing(_data_folder().joinpath(*parts))


def expected_path(name: str) -> Path:
    """A file of reference answers, from the folder beside the real data."""
    return _existing(_data_folder().parent / "expected" / name)


def trial_path(name: str) -> Path:
    """A generator of trials, from the folder beside the real data."""
    return _existing(_data_folder().parent / "trials" / name)


@cache
def trial_module(name: str) -> ModuleType:
    """The same, imported."""
    spec = spec_from_file_location(name, trial_path(f"{name}.py"))
    assert spec is not None
    assert spec.loader is not None
    module = module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def _data_folder() -> Path:
    default = Path(__file__).resolve().parents[2] / "shared" / "data"
    return Path(os.environ.get("BURSTKIT_DATA") or default).absolute()


def _existing(path: Path) -> Path:
    if not path.exists():
        raise MissingData(f"{path} is missing; set BURSTKIT_DATA to the folder of real data")
    return path


@dataclass(frozen=True)
class Timing:
    """The best time of one call, and what the call returned."""

    seconds: float
    answer: Any


def race(
    contenders: Mapping[str, Callable[[], object]],
    *,
    repeats: int = 5,
    budget: float = 30.0,
    clock: Callable[[], float] = perf_counter,
) -> dict[str, Timing]:
    """Time each contender `repeats` times and keep its best.

    They take turns, so that a busy spell on the machine slows all alike. No new round starts after
    `budget` seconds, so a slow contender may run only once: compile and import beforehand.
    """
    best = dict.fromkeys(contenders, math.inf)
    answers: dict[str, object] = {}
    deadline = perf_counter() + budget
    for _ in range(repeats):
        for name, call in contenders.items():
            loops = max(1, math.ceil(_MIN_SAMPLE_SECONDS / best[name]))
            began = clock()
            for _ in range(loops):
                answer = call()
            best[name] = min(best[name], max(clock() - began, 1e-9) / loops)
            answers[name] = answer
        if perf_counter() > deadline:
            break
    return {name: Timing(best[name], answers[name]) for name in contenders}


def growth(small: Callable[[], object], large: Callable[[], object], *, repeats: int = 3) -> float:
    """How many times longer `large` takes than `small`, which has a tenth of its input."""
    timings = race({"small": small, "large": large}, repeats=repeats)
    return timings["large"].seconds / timings["small"].seconds


def peak_memory(function: Callable[..., object], *arguments: object) -> int:
    """The bytes by which `function(*arguments)` raises a fresh process's peak resident memory.

    The function and its arguments must pickle. Whatever the call imports is counted.
    """
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as child:
        return child.submit(_rise_in_peak, function, arguments).result()


def _rise_in_peak(function: Callable[..., object], arguments: Sequence[object]) -> int:
    if sys.platform == "linux":
        # Forget the peak reached while unpickling, which could hide the call's own.
        Path("/proc/self/clear_refs").write_text("5")
    before = _peak_bytes()
    function(*arguments)
    return _peak_bytes() - before


def _peak_bytes() -> int:
    if sys.platform == "linux":  # where getrusage would include the parent's peak
        return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


@dataclass(frozen=True)
class Row:
    """One line of results. What was not measured stays None.

    `method` marks a row against the strongest peer. The headline gives the range of such rows.
    """

    task: str
    seconds: float
    peer: str | None = None
    peer_seconds: float | None = None
    agree: bool | str | None = None
    peak_bytes: int | None = None
    growth: float | None = None
    method: str | None = None

    @property
    def ratio(self) -> float | None:
        """How many times faster burstkit is than the peer."""
        return None if self.peer_seconds is None else self.peer_seconds / self.seconds

    def cells(self) -> list[str]:
        """The row as text, in the order of `COLUMNS`."""
        agree = self.agree
        if agree is not None and not isinstance(agree, str):
            agree = "yes" if agree else "NO"
        return [
            self.task,
            format_seconds(self.seconds),
            self.peer or "",
            "" if self.peer_seconds is None else format_seconds(self.peer_seconds),
            "" if self.ratio is None else f"{_three_digits(self.ratio)}x",
            agree or "",
            "" if self.peak_bytes is None else f"{self.peak_bytes / 1e6:,.1f} MB",
            "" if self.growth is None else f"{_three_digits(self.growth)}x",
        ]


COLUMNS = (
    "task",
    "burstkit",
    "peer",
    "peer's time",
    "ratio",
    "answers agree",
    "peak memory",
    "time at 10x size",
)


def _three_digits(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def format_seconds(seconds: float) -> str:
    """A duration in the unit that suits it."""
    units = (("s", 1.0), ("ms", 1e-3), ("us", 1e-6))
    unit, size = next((pair for pair in units if seconds >= pair[1]), ("ns", 1e-9))
    return f"{_three_digits(seconds / size)} {unit}"


def table(rows: Iterable[Row]) -> str:
    """The rows as a Markdown table, without the columns that none of them fills."""
    columns = [c for c in zip(COLUMNS, *(row.cells() for row in rows), strict=True) if any(c[1:])]
    padded = []
    for heading, *cells in columns:
        width = max(map(len, [heading, *cells]))
        padded.append([text.ljust(width) for text in (heading, "-" * width, *cells)])
    return "\n".join(f"| {' | '.join(line)} |" for line in zip(*padded, strict=True))


def headline(rows: Iterable[Row]) -> str:
    """A Markdown table with a line per method: its strongest peer, and the range of the lead."""
    methods: dict[str, list[tuple[float, Row]]] = {}
    for row in rows:
        if row.method and row.ratio is not None:
            methods.setdefault(row.method, []).append((row.ratio, row))
    lines = ["| method | strongest peer | times faster | inputs | worst case |", "|---" * 5 + "|"]
    for method, leads in methods.items():
        leads.sort(key=lambda lead: lead[0])
        (least, worst), (most, _) = leads[0], leads[-1]
        peers = "; ".join(dict.fromkeys(str(row.peer) for _, row in leads))
        span = f"{_three_digits(least)} to {_three_digits(most)}"
        lines.append(f"| {method} | {peers} | {span} | {len(leads)} | {worst.task} |")
    return "\n".join(lines)


def show(title: str, frame: pd.DataFrame) -> None:
    """Print a table of accuracy under its title."""
    print(f"\n{title}\n{frame.to_string(float_format='{:.3g}'.format, na_rep='-')}", flush=True)


def runs_asked(description: str | None, default: int, meaning: str) -> int:
    """The command line's `--runs`, with which a script's accuracy experiments scale."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--runs", type=int, default=default, help=f"{meaning} (default: {default})")
    runs: int = parser.parse_args().runs
    if runs < 1:
        parser.error("--runs must be at least 1")
    return runs


def collect(*sections: Callable[[], Iterable[Row]]) -> list[Row]:
    """Run each section. One without its data is skipped, saying why."""
    rows: list[Row] = []
    for section in sections:
        try:
            rows.extend(section())
        except MissingData as reason:
            print(f"Skipped: {reason}", file=sys.stderr)
    return rows


def report(*sections: Callable[[], Iterable[Row]]) -> None:
    """Run each section and print one table."""
    print(table(collect(*sections)))
