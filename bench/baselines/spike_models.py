"""The SI, SIRS and Crane-Sornette models of a spike, fitted by least squares from many starts.

Each gets a steady background and a free onset, as SpikeM has. A model is a shape; its height and
background are solved for exactly at every step, which leaves the search few parameters.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from itertools import product

import numba
import numpy as np
from scipy.optimize import least_squares

from bench.harness import Floats

Shape = Callable[[Floats, int], Floats]

FINALISTS = 4


@numba.njit()
def _epidemic(theta: Floats, n: int, prevalence: bool) -> Floats:
    """`theta` is the onset and the logs of the first share infected and of the three rates."""
    infected, infection, recovery, relapse = np.exp(theta[1:])
    susceptible = 1 - infected
    out = np.zeros(n)
    for tick in range(int(theta[0]), n):
        span = min(1.0, tick + 1 - theta[0])
        caught = -susceptible * np.expm1(-span * infection * infected)
        relapsed = -(1 - susceptible - infected) * np.expm1(-span * relapse)
        infected += caught + infected * np.expm1(-span * recovery)
        susceptible += relapsed - caught
        out[tick] = span * infected if prevalence else caught
    return out


def _crane_sornette(theta: Floats, n: int) -> Floats:
    """Power laws either side of a peak. A rise with no weight is the exogenous class."""
    peak, rise_weight, rise, fall, rise_scale, fall_scale = theta
    lag = np.arange(n) - peak
    before = rise_weight * (1 + np.abs(lag) / np.exp(rise_scale)) ** -rise
    after = (1 + np.abs(lag) / np.exp(fall_scale)) ** -fall
    shape: Floats = np.where(lag < 0, before, after)
    return shape


@numba.njit()
def _residuals(shape: Floats, x: Floats) -> Floats:
    """What the best height and background, neither negative, leave of `x`."""
    centred = shape - shape.mean()
    height = max((centred * x).sum() / ((centred * centred).sum() + 1e-300), 0.0)
    background = x.mean() - height * shape.mean()
    if background < 0:
        height, background = (shape * x).sum() / (shape * shape).sum(), 0.0
    residuals: Floats = height * shape + background - x
    return residuals


def _best_rmse(
    shape: Shape,
    x: Floats,
    starts: Iterable[Sequence[float]],
    lower: Sequence[float],
    upper: Sequence[float],
) -> float:
    """Score every start, and refine the best one at each of the best few onsets."""

    def residuals(theta: Floats) -> Floats:
        return _residuals(shape(theta, len(x)), x / x.max())

    points = np.clip(np.array(list(starts), dtype=float), lower, upper)
    points = points[np.argsort([np.square(residuals(point)).sum() for point in points])]
    firsts = np.sort(np.unique(points[:, 0], return_index=True)[1])[:FINALISTS]
    cost = min(
        least_squares(residuals, point, bounds=(lower, upper), ftol=1e-4, max_nfev=60).cost
        for point in points[firsts]
    )
    return float(x.max() * np.sqrt(2 * cost / len(x)))


def _onsets(x: Floats) -> list[float]:
    return [x.argmax() - back for back in (0.5, 1.5, 2.5, 4.5, 7.5, 12.5, 20.5, 40.5)]


def si(x: Floats) -> float:
    """The RMSE of new infections per tick when nobody recovers."""

    def shape(theta: Floats, n: int) -> Floats:
        return _epidemic(np.append(theta, (-np.inf, -np.inf)), n, False)

    starts = product(_onsets(x), (-10, -7, -5, -3, -2, -1, -0.3), np.linspace(-4, 1, 11))
    return _best_rmse(shape, x, starts, (0, -30, -8), (len(x) - 1, -1e-3, 4))


def sirs(x: Floats) -> float:
    """The RMSE of new infections or of those infected, whichever fits better."""
    starts = list(product(_onsets(x), (-7, -4, -2), (-2, -1, 0, 1), (-4, -3, -2, -1), (-8, -4)))
    lower, upper = (0, -30, -8, -15, -15), (len(x) - 1, -1e-3, 4, 3, 3)
    shapes: list[Shape] = [
        lambda theta, n: _epidemic(theta, n, False),
        lambda theta, n: _epidemic(theta, n, True),
    ]
    return min(_best_rmse(shape, x, starts, lower, upper) for shape in shapes)


def crane_sornette(x: Floats) -> float:
    """The RMSE with free exponents, which covers the endogenous and exogenous classes."""
    peaks = x.argmax() + np.arange(-6.5, 3)
    starts = product(peaks, (0.05, 0.95), (1,), (0.6, 1.4), (-1, 1), (0, 1.5, 3))
    return _best_rmse(_crane_sornette, x, starts, (0, 0, 0, 0, -5, -5), (len(x), 1, 4, 4, 6, 6))
