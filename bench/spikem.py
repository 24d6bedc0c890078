"""SpikeM fits against Numba, and the cost of one step on each instruction set."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from time import process_time

import numpy as np

import burstkit as bk
from bench import datasets
from bench.baselines import spikem_numba
from bench.harness import Floats, Row, Timing, growth, peak_memory, race, report
from bench.spikem_raw import raw_spikes
from burstkit import _core

C1 = (2407, 0.95, 26, 4.73, 0.36, 0.18, 12, 24, 1.5)  # Table III of the paper
QUICK = "Numba with sensitivities, quick"
PEERS = {QUICK: spikem_numba.QUICK, "Numba with sensitivities, thorough": spikem_numba.THOROUGH}


def compare(
    kind: str, series: Sequence[Floats], period: float | None, known: Floats | float = np.inf
) -> Iterator[Row]:
    """The fit with its period given against the peer, and the default call against that fit.

    The peer's thorough search gets a row only where its quick one finds fewer best fits than ours.
    """

    def timed(x: Floats) -> dict[str, Timing]:
        peer = partial(spikem_numba.fit, x, float(period or 0))
        contenders = {
            "ours": lambda: bk.spikem.fit(x, period).rmse,
            "auto": lambda: bk.spikem.fit(x).rmse,
            **{name: partial(peer, settings) for name, settings in PEERS.items()},
        }
        return race(contenders, repeats=3, budget=1, clock=process_time)

    spikem_numba.fit(series[0][:64], 24.0, spikem_numba.QUICK)
    timings = [timed(x) for x in series]  # turns so short that a busy spell slows all alike
    seconds = {name: float(np.mean([t[name].seconds for t in timings])) for name in timings[0]}
    errors = {name: np.array([t[name].answer for t in timings]) for name in ("ours", *PEERS)}
    best = np.minimum(np.min(list(errors.values()), axis=0), known)
    hits = {name: (found <= 1.01 * best).sum() for name, found in errors.items()}
    task = f"SpikeM fit, {kind}"
    for peer in (QUICK,) if hits[QUICK] >= hits["ours"] else PEERS:
        agree = f"{hits['ours']} and {hits[peer]} of {len(series)} within 1% of the best known"
        method = "SpikeM fit" if peer == QUICK else None
        yield Row(task, seconds["ours"], peer, seconds[peer], agree, method=method)
    yield Row(f'{task}, period="auto"', seconds["auto"], "burstkit, period given", seconds["ours"])


def real_fits() -> Iterator[Row]:
    best = datasets.best_meme_rmse()
    memes = list(datasets.memes()[list(best)])
    yield from compare("memes", memes, 24, np.array(list(best.values())))
    yield from compare("memes without a cycle", memes, None)
    windows = (x.to_numpy(float)[max(peak - 40, 0) : peak + 88] for x, peak in raw_spikes())
    yield from compare("real spikes", [x.copy() for x in windows if np.isfinite(x).all()], 7)


def long_fits() -> Iterator[Row]:
    rng = np.random.default_rng(0)
    for n in (512, 2048):
        mean = bk.spikem.simulate(bk.spikem.Params(20 * n, C1[1], n // 5, *C1[3:]), n)
        yield from compare(f"{n:,} ticks", list(rng.poisson(mean, (5, n)).astype(float)), 24)


def scaling() -> Iterator[Row]:
    short, long = (bk.spikem.simulate(bk.spikem.Params(*C1), n) for n in (128, 1280))
    calls = [partial(bk.spikem.fit, x, 24) for x in (short, long)]
    yield Row(
        "SpikeM fit, 128 ticks",
        race({"ours": calls[0]})["ours"].seconds,
        peak_bytes=peak_memory(bk.spikem.fit, short, 24),
        growth=growth(*calls),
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
            {
                "exact": partial(step, "exact", repeats),
                "eight sketches": partial(step, "sketch", repeats),
            }
        )
        for kind, timing in timings.items():
            yield Row(f"SpikeM value and Jacobian, {kind}, {name}", timing.seconds / repeats)
    _core.use_instruction_set(active)


SECTIONS = (real_fits, long_fits, scaling, steps)

if __name__ == "__main__":
    report(*SECTIONS)
