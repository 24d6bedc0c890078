"""SpikeM fitted wholly in Numba, by Levenberg-Marquardt on forward sensitivities.

The exponent is 1.5. Ticks before the peak get starts as the birth, more thinly far from the peak.
The best few then walk to neighbouring ticks while that helps. `theta` is the logs of population,
strength, shock and noise, then amplitude and the phase's angle.
"""

from __future__ import annotations

from typing import NamedTuple

import numba
import numpy as np

from bench.harness import Floats

EXPONENT = 1.5
SIZE = 6
WALK_ITERATIONS = 100


class Settings(NamedTuple):
    """How thoroughly to search."""

    stride: int  # between births
    thinning: int  # the stride is at least the distance to the peak over this
    starts: int  # per birth
    start_tolerance: float
    start_iterations: int
    finalists: int
    walkers: int
    walk_tolerance: float


QUICK = Settings(3, 16, 1, 1e-3, 30, 1, 1, 1e-4)
# The quickest that a search found to bring 99 of the 100 memes within 1% of their best known RMSE.
THOROUGH = Settings(1, 6, 5, 1e-2, 10, 3, 5, 1e-4)

compiled = numba.njit(fastmath={"reassoc", "contract"}, error_model="numpy")


@compiled
def run_model(theta: Floats, birth: int, tables: Floats, rows: Floats) -> None:
    """Fill `rows` with the six sensitivities and, last, the newly informed per tick.

    `tables` holds lag ** -EXPONENT for the lags n down to 1, and the cycle's sine and cosine.
    """
    n = tables.shape[1]
    population, strength = np.exp(theta[0]), np.exp(theta[1])
    shock, noise = np.exp(theta[2]), np.exp(theta[3])
    beta, half = strength / population, theta[4] / 2
    sine, cosine = np.sin(theta[5]), np.cos(theta[5])
    left, u0, u1, u2, u3, u4, u5 = population, population, 0.0, 0.0, 0.0, 0.0, 0.0
    rows[:] = 0
    for t in range(1, n):
        s = s0 = s1 = s2 = s3 = s4 = s5 = 0.0
        if t > birth:
            s = s2 = shock * tables[0, n - t + birth]
            # Unsigned indices spare the check for negative ones, so the loop vectorises.
            shift = np.uint64(n - t)
            for i in range(np.uint64(birth), np.uint64(t)):
                weight = tables[0, shift + i]
                s0 += weight * rows[0, i]
                s1 += weight * rows[1, i]
                s2 += weight * rows[2, i]
                s3 += weight * rows[3, i]
                s4 += weight * rows[4, i]
                s5 += weight * rows[5, i]
                s += weight * rows[6, i]
        wave = tables[1, t] * cosine + tables[2, t] * sine + 1
        turn = tables[2, t] * cosine - tables[1, t] * sine
        activity, drive = 1 - half * wave, beta * left * s + noise
        y, gain = activity * drive, activity * beta
        if y >= left:
            rows[0, t], rows[1, t], rows[2, t], rows[3, t] = u0, u1, u2, u3
            rows[4, t], rows[5, t], rows[6, t] = u4, u5, left
            return
        y0 = gain * (u0 * s + left * (s0 - s))
        y1 = gain * (u1 * s + left * (s1 + s))
        y2 = gain * (u2 * s + left * s2)
        y3 = gain * (u3 * s + left * s3) + activity * noise
        y4 = gain * (u4 * s + left * s4) - wave * drive / 2
        y5 = gain * (u5 * s + left * s5) - half * turn * drive
        rows[0, t], rows[1, t], rows[2, t], rows[3, t] = y0, y1, y2, y3
        rows[4, t], rows[5, t], rows[6, t] = y4, y5, y
        left, u0, u1, u2, u3, u4, u5 = (
            left - y,
            u0 - y0,
            u1 - y1,
            u2 - y2,
            u3 - y3,
            u4 - y4,
            u5 - y5,
        )


@compiled
def fill_products(x: Floats, rows: Floats, products: Floats) -> None:
    """The lower triangle of the products of sensitivities and, last, residuals."""
    for t in range(len(x)):
        rows[SIZE, t] -= x[t]
    for i in range(SIZE + 1):
        for j in range(i + 1):
            total = 0.0
            for t in range(len(x)):
                total += rows[i, t] * rows[j, t]
            products[i, j] = total


@compiled
def propose(theta: Floats, products: Floats, ridge: Floats, box: Floats, work: Floats) -> None:
    """Put in `work[SIZE]` the damped step's end, holding what is pressed against the box."""
    work[:] = products
    for i in range(SIZE):
        pressed = theta[i] <= box[0, i] if products[SIZE, i] > 0 else theta[i] >= box[1, i]
        work[i, i] += 1e100 if pressed else ridge[i] + 1e-100
    for j in range(SIZE):
        for k in range(j + 1, SIZE):
            multiple = work[k, j] / work[j, j]
            for i in range(k, SIZE + 1):
                work[i, k] -= multiple * work[i, j]
    for j in range(SIZE - 1, -1, -1):
        for i in range(j + 1, SIZE):
            work[SIZE, j] -= work[i, j] * work[SIZE, i]
        work[SIZE, j] /= work[j, j]
    for i in range(SIZE):
        work[SIZE, i] = min(max(theta[i] - work[SIZE, i], box[0, i]), box[1, i])


@compiled
def minimise(
    x: Floats, theta: Floats, birth: int, tables: Floats, box: Floats, tolerance: float, steps: int
) -> float:
    """Improve `theta` in place, and return its squared error."""
    rows, ridge, scale = np.empty((SIZE + 1, len(x))), np.empty(SIZE), np.zeros(SIZE)
    products, work = np.zeros((SIZE + 1, SIZE + 1)), np.zeros((SIZE + 1, SIZE + 1))
    run_model(theta, birth, tables, rows)
    fill_products(x, rows, products)
    damping = 0.03
    for _ in range(steps):
        for i in range(SIZE):
            scale[i] = max(scale[i], products[i, i])
            ridge[i] = damping * scale[i]
        propose(theta, products, ridge, box, work)
        run_model(work[SIZE], birth, tables, rows)
        fall = products[SIZE, SIZE]
        for t in range(len(x)):
            fall -= (rows[SIZE, t] - x[t]) ** 2
        if fall > 0:
            for i in range(SIZE):
                theta[i] = work[SIZE, i]
            fill_products(x, rows, products)
        if abs(fall) < tolerance * products[SIZE, SIZE]:
            break
        damping *= 0.2 if fall > 0 else 6
    return float(products[SIZE, SIZE])


@compiled
def walk(
    x: Floats, best: Floats, birth: int, least: float, tables: Floats, box: Floats, tolerance: float
) -> float:
    """The squared error after moving the birth a tick at a time while that lowers it."""
    for step in (-1, 1):
        while 0 <= birth + step < len(x) - 1:
            theta = best.copy()
            error = minimise(x, theta, birth + step, tables, box, tolerance, WALK_ITERATIONS)
            if not error < least:
                break
            least, best, birth = error, theta, birth + step
    return least


@compiled
def fit(x: Floats, period: float, settings: Settings) -> float:
    """The RMSE of the best fit to a series with no missing ticks. A period of 0 means none."""
    n, peak, height = len(x), int(x.argmax()), x.max()
    x = x / height
    total, turn = x.sum(), 2 * np.pi / period if period else 0.0
    tables = np.empty((3, n))
    tables[0] = np.arange(n, 0, -1.0) ** -EXPONENT
    tables[1], tables[2] = np.sin(turn * np.arange(n)), np.cos(turn * np.arange(n))
    box = np.empty((2, SIZE))
    box[0, :4] = np.log(np.array([total, 1e-4, 1e-9, 1e-9]))
    box[1, :4] = np.log(np.array([1e4 * total, 1e2, 1e4, 1.0]))
    box[0, 4], box[1, 4], box[0, 5], box[1, 5] = 0, 1 if period else 0, -np.inf, np.inf
    thetas, births = np.empty((n * settings.starts, SIZE)), np.empty(n * settings.starts, np.int64)
    errors, count = np.full(len(births), np.inf), 0
    birth = max(peak - 1, 0)
    while birth >= 0:
        # The shock explains the tick after birth, and the first start's cycle crests at the peak.
        shock, noise = max(x[birth + 1], 0.01), min(max(x[: birth + 1].mean(), 1e-3), 0.5)
        for start in range(settings.starts):
            theta, births[count] = thetas[count], birth
            theta[:4] = np.log(np.array([1.5 * total, 0.9, shock, noise]))
            theta[4], theta[5] = 0.2 * box[1, 4], 1.5 * np.pi - turn * peak
            if start:  # irrational strides spread the others evenly
                theta[0] = np.log(total / (0.3 + 0.7 * (0.41421356 * count % 1)))
                theta[1] = np.log(0.3 + 0.9 * (0.7548777 * count % 1))
                theta[4] = (0.2 + 0.5 * (0.5698403 * count % 1)) * box[1, 4]
                theta[5] += 2 * np.pi * 0.61803399 * count
            errors[count] = minimise(
                x, theta, birth, tables, box, settings.start_tolerance, settings.start_iterations
            )
            count += 1
        birth -= max(settings.stride, (peak - birth) // settings.thinning)
    tolerance = settings.walk_tolerance
    for i in np.argsort(errors[:count])[: settings.finalists]:
        errors[i] = minimise(x, thetas[i], births[i], tables, box, tolerance, WALK_ITERATIONS)
    for i in np.argsort(errors[:count])[: settings.walkers]:
        errors[i] = walk(x, thetas[i], births[i], errors[i], tables, box, tolerance)
    return float(height * np.sqrt(errors.min() / n))
