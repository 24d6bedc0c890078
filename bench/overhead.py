"""What burstkit costs before any real work: importing it, and calls on tiny inputs."""

from __future__ import annotations

import subprocess
import sys
from collections.abc import Iterator
from functools import partial

import numpy as np

import burstkit as bk
from bench.harness import Row, race, report


def _import_seconds(module: str) -> float:
    code = f"from time import perf_counter as t; a = t(); import {module}; print(t() - a)"
    return float(subprocess.check_output([sys.executable, "-c", code]))


def importing() -> Iterator[Row]:
    rounds = [[_import_seconds(module) for module in ("burstkit", "numpy")] for _ in range(15)]
    ours, peer = np.min(rounds, axis=0).tolist()
    yield Row("import burstkit", ours, "import numpy", peer)


def tiny_inputs() -> Iterator[Row]:
    times = np.random.default_rng(0).exponential(size=20).cumsum()
    params = bk.spikem.Params(1000, 0.9, 3, 10)
    ring = bk.Graph([(i, (i + 1) % 20) for i in range(20)])
    calls = {
        "bursts.detect, 20 events": partial(bk.bursts.detect, times),
        "changepoints.detect, 20 events": partial(bk.changepoints.detect, times),
        "spikem.simulate, 20 ticks": partial(bk.spikem.simulate, params, 20),
        "cascade.simulate, 20 nodes": partial(bk.cascade.simulate, ring, [0], 0.9, seed=0),
    }
    for task, timing in race(calls).items():
        yield Row(task, timing.seconds)


SECTIONS = (importing, tiny_inputs)

if __name__ == "__main__":
    report(*SECTIONS)
