"""Delta-SPOT against finite differences, its growth in time, and its accuracy and forecasts."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

import burstkit as bk
from bench import _deltaspot_accuracy as accuracy
from bench.baselines import deltaspot_numba
from bench.harness import Floats, Row, race, report, runs_asked
from burstkit import _core
from burstkit.deltaspot import Shock

OFFSET = 0.01
STEPS = 200


def our_jacobian(
    values: Floats, growth_start: int, pulses: NDArray[np.int32], x: Floats, repeats: int = 1
) -> tuple[Floats, Floats]:
    series = _core.ShockSeries(values, False, OFFSET, 0)
    found = _core.deltaspot_jacobian(series, 0, growth_start, pulses, x, repeats)
    return found.residuals, found.jacobian


def jacobian() -> Iterator[Row]:
    """Shocks with a strength for each occurrence, on 10 years of months, and 17 and 32 of weeks."""
    for n, count in ((120, 10), (892, 17), (892, 51), (1670, 96)):
        rng = np.random.default_rng(0)
        begins = np.linspace(3, n - 8, count).astype(np.int32)
        pulses = np.column_stack([begins, begins + 2, np.arange(count)]).astype(np.int32)
        x = np.append(rng.uniform(0.3, 1, count), [0.5, 0.2, 0.6, 0.6, -1.5, 0.2, 0.1])
        values = rng.uniform(0.2, 1, n)
        contenders = {
            "ours": partial(our_jacobian, values, n // 2, pulses, x),
            "peer": partial(deltaspot_numba.jacobian, values, OFFSET, n // 2, pulses, x),
        }
        contenders["in a fit"] = partial(our_jacobian, values, n // 2, pulses, x, STEPS)
        contenders["peer"]()
        ours, peer, steps = race(contenders, repeats=10).values()
        gap = max(np.abs(a - b).max() for a, b in zip(ours.answer, peer.answer, strict=True))
        # A step of a fit also forms J'r and J'J, and never writes out the Jacobian itself.
        for how, seconds in (("per step", steps.seconds / STEPS), ("dense, once", ours.seconds)):
            yield Row(
                f"Delta-SPOT Jacobian, {n} ticks x {len(x)} variables, {how}",
                seconds,
                "differences over Numba",
                peer.seconds,
                f"{'yes' if gap < 1e-5 else 'NO'}: within {gap:.0e}",
            )


def planted_panel(keywords: int, locations: int, n: int) -> Floats:
    """One yearly cycle of weeks everywhere, under fresh noise."""
    rng = np.random.default_rng(0)
    params = replace(accuracy.STEADY, shocks=[Shock(52.18, 20, 2, [0.8])])
    series = [accuracy.noisy(params, n, rng) for _ in range(keywords * locations)]
    return np.reshape(series, (keywords, locations, n))


def scaling() -> Iterator[Row]:
    """On one thread, so that a larger panel gains nothing from idle cores."""
    shapes = {
        "keywords": ((1, 4, 260), (10, 4, 260)),
        "locations": ((1, 100, 260), (1, 1000, 260)),
        "duration": ((1, 1, 260), (1, 1, 2600)),
    }
    for name, pair in shapes.items():
        fits = {str(s): partial(bk.deltaspot.fit, planted_panel(*s), n_jobs=1) for s in pair}
        small, large = race(fits, repeats=3, budget=2).values()
        size = " x ".join(map(str, pair[0]))
        yield Row(f"{size}, by {name}", small.seconds, growth=large.seconds / small.seconds)


SECTIONS = (jacobian, scaling)

if __name__ == "__main__":
    runs = runs_asked(__doc__, 8, "series for each planted model")
    report(*SECTIONS)
    accuracy.planted(runs)
    accuracy.local_strengths(runs)
    accuracy.false_alarms(3 * runs)
    accuracy.real_series()
