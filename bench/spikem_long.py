"""SpikeM on long series: the fast recurrence against the direct one, and whole fits."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
from numpy.typing import NDArray

import burstkit as bk
from bench.harness import Row, growth, peak_memory, race, report
from burstkit.spikem import Params, simulate

TICKS = 100_000


def recurrence() -> Iterator[Row]:
    """Just above take-off, where errors grow most, and with people left to the last tick."""
    params = Params(1e9, 0.384, 0, 10, 0.1)
    for n in (200, 400, 800, TICKS):
        fast, direct = race(
            {method: partial(simulate, params, n, method) for method in ("fast", "direct")},
            repeats=3,
        ).values()
        error = np.abs(fast.answer[1:] / direct.answer[1:] - 1).max()
        small, large = (partial(simulate, params, size, "fast") for size in (n, 10 * n))
        yield Row(
            f"SpikeM fast recurrence, {n:,} ticks",
            fast.seconds,
            "direct recurrence",
            direct.seconds,
            f"within {error:.1e} at every tick",
            growth=growth(small, large),
        )


def _planted(n: int, wide: bool) -> NDArray[np.float64]:
    """Poisson counts with a background, a daily cycle and a birth halfway."""
    population, strength, shock = (2e6, 0.5, 300) if wide else (3000, 0.3, 1500)
    params = Params(population + 2.4 * n, strength, n // 2, shock, 2, 0.3, 5, 24)
    return np.random.default_rng(0).poisson(simulate(params, n)).astype(float)


def fits() -> Iterator[Row]:
    """With the period left to find, and given. A million ticks are fitted with it given."""
    for name in ("narrow", "wide"):
        x, longer = (_planted(n, name == "wide") for n in (TICKS, 10 * TICKS))
        for period in ("auto", 24):
            fit = partial(bk.spikem.fit, period=period)
            timing = race({"fit": partial(fit, x)}, repeats=1)["fit"]
            found = timing.answer.params
            given = period != "auto"
            yield Row(
                f"SpikeM fit, {name} spike in {TICKS:,} ticks, period={period}",
                timing.seconds,
                agree=f"birth off by {found.birth - TICKS // 2}, period {found.period:.6g}",
                peak_bytes=peak_memory(fit, x) if given else None,
                growth=growth(partial(fit, x), partial(fit, longer), repeats=1) if given else None,
            )


SECTIONS = (recurrence, fits)

if __name__ == "__main__":
    report(*SECTIONS)
