"""Run a benchmark's function under the released burstkit, in a process of its own.

BURSTKIT_RELEASE names a folder from which that release imports. The function's module must import
under it, and inputs and answers must be plain, such as numbers, arrays, Series and dicts.
"""

from __future__ import annotations

import hashlib
import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeVar

import pandas as pd

from bench.harness import MissingData

Answer = TypeVar("Answer")

ROOT = Path(__file__).resolve().parents[1]
CACHE = ROOT / "bench" / "out" / "release"


def folder() -> Path:
    """Where the release imports from. Raises `MissingData` if there is none."""
    given = os.environ.get("BURSTKIT_RELEASE")
    if not given or not Path(given, "burstkit").is_dir():
        raise MissingData(
            "no release to compare with; set BURSTKIT_RELEASE to a folder that holds its `burstkit`"
        )
    return Path(given).resolve()


def run(function: Callable[..., Answer], *arguments: object) -> Answer:
    """The release's `function(*arguments)`, never cached: a timing goes through here."""
    with TemporaryDirectory() as scratch:
        target = Path(scratch, "answer.pickle")
        _compute(function, {target: arguments})
        answer: Answer = pickle.loads(target.read_bytes())
    return answer


def answers(
    function: Callable[[pd.Series[float]], Answer], inputs: Sequence[pd.Series[float]]
) -> list[Answer]:
    """The release's `function` of each series, cached by the function's name and the series.

    Delete `CACHE` after changing the function or the release.
    """
    folder()
    store = CACHE / ".".join(_name(function))
    store.mkdir(parents=True, exist_ok=True)
    targets = [store / f"{_digest(x)}.pickle" for x in inputs]
    missing = {path: (x,) for path, x in zip(targets, inputs, strict=True) if not path.exists()}
    if missing:
        print(f"Asking the release for {len(missing)} answers", file=sys.stderr, flush=True)
        _compute(function, missing)
    return [pickle.loads(path.read_bytes()) for path in targets]


def _digest(x: pd.Series[float]) -> str:
    # Equal series need not pickle to equal bytes.
    return hashlib.sha256(x.to_csv(header=False, float_format="%.12g").encode()).hexdigest()


def _name(function: Callable[..., object]) -> tuple[str, str]:
    """The module and name to import, even for a script that runs as `__main__`."""
    spec = sys.modules[function.__module__].__spec__
    assert spec is not None, "run the script as `python -m bench.NAME`"
    return spec.name, function.__name__


def _compute(function: Callable[..., object], calls: dict[Path, Any]) -> None:
    # -S skips the hook by which an editable build would be imported in the release's place.
    paths = os.pathsep.join([str(folder()), *sys.path])
    subprocess.run(
        [sys.executable, "-S", "-m", "bench.release"],
        input=pickle.dumps((*_name(function), calls)),
        cwd=ROOT,
        env={**os.environ, "PYTHONPATH": paths, "BURSTKIT_RELEASE": str(folder())},
        check=True,
    )


def _serve() -> None:
    """Write each call's answer to its file, so that an interrupted run keeps what it has."""
    found = import_module("burstkit").__file__
    if not Path(str(found)).is_relative_to(folder()):
        sys.exit(f"burstkit came from {found}, not from {folder()}")
    module, name, calls = pickle.load(sys.stdin.buffer)
    function = getattr(import_module(module), name)
    for target, arguments in calls.items():
        if not target.exists():  # another run may have got there since
            draft = target.with_suffix(f".{os.getpid()}")
            draft.write_bytes(pickle.dumps(function(*arguments)))
            draft.replace(target)


if __name__ == "__main__":
    _serve()
