"""SpikeM fits against SciPy and Numba, and the cost of one step on each instruction set."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

import burstkit as bk
from bench import datasets
from bench.baselines import spikem_scipy
from bench.harness import Row, growth, peak_memory, race, report
from burstkit import _core

C1 = (2407, 0.95, 26, 4.73, 0.36, 0.18, 12, 24, 1.5)  # Table III of the paper


def fits() -> Iterator[Row]:
    best = datasets.best_meme_rmse()
    memes = datasets.memes()[list(best)]
    spikem_scipy.fit(memes[0])
    timings = race(
        {
            "ours": lambda: [bk.spikem.fit(x, period=24).rmse for x in memes],
            "peer": lambda: [spikem_scipy.fit(x).rmse for x in memes],
        },
        repeats=3,
    )
    limits = 1.01 * np.array(list(best.values()))
    ours, peer = (int((timing.answer <= limits).sum()) for timing in timings.values())
    short, long = (bk.spikem.simulate(bk.spikem.Params(*C1), n) for n in (128, 1280))
    yield Row(
        "SpikeM fit, 128 ticks",
        timings["ours"].seconds / len(memes),
        "SciPy and Numba",
        timings["peer"].seconds / len(memes),
        f"{ours} and {peer} of {len(memes)} within 1% of the best known",
        peak_memory(bk.spikem.fit, memes[0], 24),
        growth(partial(bk.spikem.fit, short, 24), partial(bk.spikem.fit, long, 24)),
    )


def steps() -> Iterator[Row]:
    """A value, its Jacobian and their normal equations, with the birth at tick 0 of 128."""
    params = _core.SpikemParams(*C1[:2], 0, *C1[3:])
    counts = bk.spikem.simulate(bk.spikem.Params(*C1), 128)
    held = _core.SpikemParams(period=24, exponent=1.5)
    repeats = 2000
    active = _core.instruction_set()
    for name in _core.instruction_sets():
        _core.use_instruction_set(name)
        step = partial(_core.spikem_equations, counts, held, "linear", 0.01, params)
        timings = race(
            {"exact": partial(step, False, repeats), "sketch": partial(step, True, repeats)}
        )
        for kind, timing in timings.items():
            yield Row(f"SpikeM value and Jacobian, {kind}, {name}", timing.seconds / repeats)
    _core.use_instruction_set(active)


SECTIONS = (fits, steps)

if __name__ == "__main__":
    report(*SECTIONS)
