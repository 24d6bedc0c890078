"""SpikeM fitted by `scipy.optimize.least_squares` over a Numba recurrence.

The period is 24 and the exponent 1.5. Every third birth tick up to the peak gets one start; the
best then walks to neighbouring ticks while that helps. SciPy differences the Jacobian.
"""

from __future__ import annotations

from dataclasses import dataclass

import numba
import numpy as np
from scipy.optimize import least_squares

from bench.harness import Floats

PERIOD = 24.0
EXPONENT = 1.5


@dataclass(frozen=True)
class Fit:
    """`theta` is the logs of population, strength, shock and noise, then amplitude and phase."""

    rmse: float
    birth: int
    theta: Floats


@numba.njit(fastmath={"reassoc", "contract"})  # lets the convolution vectorise
def simulate(theta: Floats, birth: int, decay: Floats) -> Floats:
    """Newly informed per tick. `decay` is lag ** -EXPONENT for the lags n down to 1."""
    n = len(decay)
    uninformed, strength, shock, noise = np.exp(theta[:4])
    beta = strength / uninformed
    informed = np.zeros(n)
    for tick in range(1, n):
        stimulus = 0.0
        if tick > birth:
            past, weights = informed[birth:tick], decay[n - (tick - birth) :]
            stimulus = shock * weights[0]
            for i in range(len(past)):
                stimulus += past[i] * weights[i]
        activity = 1 - 0.5 * theta[4] * (np.sin(2 * np.pi * (tick + theta[5]) / PERIOD) + 1)
        informed[tick] = min(activity * (uninformed * beta * stimulus + noise), uninformed)
        uninformed -= informed[tick]
    return informed


def fit(x: Floats) -> Fit:
    """Fit a series with no missing ticks. The first call also compiles `simulate`."""
    total, peak, height = x.sum(), int(x.argmax()), x.max()
    decay = np.arange(len(x), 0, -1.0) ** -EXPONENT
    lower = np.array([*np.log([total, 1e-4, 1e-9 * height, 1e-9 * height]), 0, -np.inf])
    upper = np.array([*np.log([1e4 * total, 1e2, 1e4 * height, height]), 1, np.inf])

    def solve(birth: int, start: Floats) -> Fit:
        found = least_squares(
            lambda theta: simulate(theta, birth, decay) - x,
            start,
            bounds=(lower, upper),
            x_scale="jac",
            ftol=1e-4,  # ample for an RMSE within 1%; the default takes over twice as long
        )
        return Fit(float(np.sqrt(2 * found.cost / len(x))), birth, found.x)

    def first_guess(birth: int) -> Floats:
        # The shock explains the tick after birth, and the daily cycle crests at the peak.
        shock = max(x[min(birth + 1, len(x) - 1)], 0.01 * height)
        noise = np.clip(x[: birth + 1].mean(), 1e-3 * height, 0.5 * height)
        return np.array([*np.log([1.5 * total, 0.9, shock, noise]), 0.2, (18 - peak) % PERIOD])

    starts = (solve(birth, first_guess(birth)) for birth in range(0, peak + 1, 3))
    best = min(starts, key=lambda found: found.rmse)
    for step in (-1, 1):
        while 0 <= best.birth + step < len(x) - 1:
            neighbour = solve(best.birth + step, best.theta)
            if neighbour.rmse >= best.rmse:
                break
            best = neighbour
    return best
