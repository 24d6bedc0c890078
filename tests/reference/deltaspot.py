"""Delta-SPOT as equation 1 of Do, "Non-linear Time-series Analysis of Social Influence", has it.

All three classes are kept, and every derivative is a difference of whole runs.
"""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np


def siv(population, beta, delta, gamma, infective, vigilant, onset, multipliers):
    """I and V per tick. `beta` is the paper's, and multipliers[t] is epsilon(t) (1 + eta(t))."""
    states = np.zeros((2, len(multipliers)))
    s, i, v = population - infective - vigilant, infective, vigilant
    for t in range(onset, len(multipliers)):
        states[:, t] = i, v
        new = min(beta * s * i * multipliers[t], s)
        s, i, v = s - new + gamma * v, i + new - delta * i, v + delta * i - gamma * v
    return states


def shock_at(t, shock):
    """In exact arithmetic, on the decimals that the period and the lead print as."""
    since = t - shock.start + Fraction(str(shock.lead))
    if since < 0:
        return 0.0
    turn, phase = (0, since) if shock.period is None else divmod(since, Fraction(str(shock.period)))
    return shock.strengths[min(turn, len(shock.strengths) - 1)] if phase < shock.width else 0.0


def simulate(p, n):
    multipliers = [
        (1 + sum(shock_at(t, shock) for shock in p.shocks))
        * (1 + p.growth.rate if p.growth and t >= p.growth.start else 1)
        for t in range(n)
    ]
    rates = p.beta / p.population, p.delta, p.gamma
    return siv(p.population, *rates, p.infective, p.vigilant, p.onset, multipliers)[0]


@dataclass
class Problem:
    """A pulse is (begin, end, index of its strength). A point is the strengths and then 1 / N,
    beta N - delta, delta, gamma, ln I and V at the onset, and the growth rate."""

    values: np.ndarray
    logarithmic: bool
    offset: float
    memory: float
    onset: int
    growth_start: int
    pulses: np.ndarray
    weights: np.ndarray | None = None

    def states(self, x, extra=()):
        """`extra` holds further shocks as (begin, end, strength)."""
        crowding, excess, delta, gamma, log_infective, vigilant, growth = map(float, x[-7:])
        multipliers = np.ones(len(self.values))
        for begin, end, strength in [*((b, e, x[k]) for b, e, k in self.pulses), *extra]:
            multipliers[begin:end] += strength
        multipliers[self.growth_start :] *= 1 + growth
        population = 1 / crowding
        infective = min(math.exp(log_infective), population)
        first = infective, min(vigilant, population - infective)
        beta = (excess + delta) / population
        return siv(population, beta, delta, gamma, *first, self.onset, multipliers.tolist())

    def misfits(self, x, extra=()):
        scale = np.log if self.logarithmic else np.sqrt
        fitted = self.states(x, extra)[0]
        misfits = np.nan_to_num(scale(fitted + self.offset) - scale(self.values + self.offset))
        return misfits if self.weights is None else self.weights * misfits

    def residuals(self, x, extra=()):
        misfits = self.misfits(x, extra)
        return np.where(np.isnan(self.values), 0, misfits - self.memory * np.r_[0, misfits[:-1]])

    def jacobian(self, x, step=1e-6):
        changes = [self.residuals(x + h) - self.residuals(x - h) for h in step * np.eye(len(x))]
        return np.transpose(changes) / (2 * step)

    def screen(self, x, widths, step=1e-5):
        """Minus e.r, and e.e, for the effect e of a unit shock of each width at each tick."""
        slope, size = np.zeros((2, len(widths), len(self.values)))
        residuals = self.residuals(x)
        for row, width in enumerate(widths):
            for t in range(len(self.values)):
                up, down = (self.residuals(x, [(t, t + width, h)]) for h in (step, -step))
                effect = (up - down) / (2 * step)
                slope[row, t], size[row, t] = -effect @ residuals, effect @ effect
        return slope, size


def cycle_savings(slope, size, origin, period, width, price, most):
    """The number of occurrences, their shared strength, and the shared and the free saving."""
    ticks = [math.ceil(origin + k * period - 1e-9) for k in range(len(slope))]
    ticks = [t for t in ticks if t < len(slope) - 1]
    sizes = size[ticks] + 1e-300
    slopes = np.clip(slope[ticks], -np.sqrt(most * sizes), np.sqrt(most * sizes))
    if slopes.sum() <= 0:
        return len(ticks), 0.0, 0.0, 0.0
    shared = slopes.sum() ** 2 / sizes.sum() / (1 - width / period)
    free = (np.maximum(slopes, 0) ** 2 / sizes - price).sum()
    return len(ticks), slopes.sum() / sizes.sum(), shared, free


def best_cycle_savings(slope, size, widths, period, fewest, price, most):
    """The best shared and free savings. Narrow shocks of a real period start at quarter ticks."""
    best = np.zeros(2)
    phases, n = math.ceil(period), slope.shape[1]
    for row, width in enumerate(widths):
        leads = (0, 0.25, 0.5, 0.75) if width <= 4 and period % 1 else (0,)
        turns = range(int(n / period) + 1) if width <= 0.72 * period else ()
        for origin in {
            k * period + p - lead for k in turns for p in range(phases) for lead in leads
        }:
            count, _, *savings = cycle_savings(
                slope[row], size[row], origin, period, width, price, most
            )
            if count >= fewest:
                best = np.maximum(best, savings)
    return best


def resonance(products, period, multiples):
    """The products at each lag, summed over multiples of a period, in deviations."""
    n = len(products)
    lags = np.array([k * period for k in range(1, multiples + 1) if k * period < n - 1])
    return np.interp(lags, range(n), products).sum() / math.sqrt((n - lags).sum())


def resonant_periods(scores, count):
    """The best periods on a grid, 3% apart or more, each refined on all its multiples."""
    n, centred = len(scores), (scores - scores.mean()) / scores.std()
    products = np.array([centred[: n - lag] @ centred[lag:] for lag in range(n)])
    grid, found = [3.0], []
    while grid[-1] <= (n - 2) / 2:
        grid.append(grid[-1] + 0.5 / min(math.floor(n / grid[-1]), 24))
    for score, rough in sorted(((resonance(products, p, 24), p) for p in grid[:-1]), reverse=True):
        if score > 3 and len(found) < count and all(abs(rough / p - 1) >= 0.03 for p in found):
            steps = int(n / rough / 24)
            near = [rough * (1 + 0.5 * k / n) for k in range(-steps, steps + 1)]
            found.append(max(near, key=lambda period: resonance(products, period, n)))
    return found
