"""Choose SpikeM's period: propose a few, and keep one only if it shortens the description."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from burstkit._inputs import Floats
from burstkit._stats import effective_count, gaussian_saving, parameter_cost
from burstkit._ticks import TickAxis
from burstkit.spikem._problem import Problem, Solution

# Hours in a day, days in a week, months and weeks in a year, and other common ticks in a day.
_USUAL_PERIODS = (24.0, 7.0, 12.0, 365.25 / 7, 48.0, 96.0, 144.0, 168.0, 288.0, 365.25, 1440.0)
_SHORTEST = 3.0
_EXACT_FIT = 1e-14  # squared error per tick, relative to the peak, that is only rounding


def solve_with_best_period(problem: Problem, axis: TickAxis) -> Solution:
    """Return the fit, with or without a period, whose description is shortest."""
    plain = problem.solve(None)
    n = axis.n
    known = int(np.count_nonzero(problem.counts == problem.counts))
    # Holding the amplitude or the phase asks for a cycle, so one is kept whatever it saves.
    wanted = problem.held.get("amplitude", 0) > 0 or "phase" in problem.held
    if problem.held.get("amplitude") == 0 or known < 12 or plain.error < _EXACT_FIT * n:
        return plain
    cycle_cost = parameter_cost(known, reals=2)
    calendar = axis.calendar_periods()
    if calendar is not None:
        trials = [(problem.solve(p), cycle_cost) for p in calendar if _SHORTEST <= p <= n / 2]
    else:
        usual, strongest = _periods_in_residuals(problem, plain)
        trials = [(problem.solve(p), cycle_cost + math.log(len(_USUAL_PERIODS))) for p in usual]
        if strongest is not None:
            # A free period is one of about n that can be told apart, and then a real to refine.
            cost = cycle_cost + parameter_cost(known, reals=1, positions=1)
            first = problem.solve(strongest)
            if _saving(problem, plain, first) > cost / 2:
                trials.append((_refine(problem, first, strongest), cost))
    gains = [(_saving(problem, plain, trial) - cost, trial) for trial, cost in trials]
    gain, best = max(gains, key=lambda pair: pair[0], default=(0.0, plain))
    return best if gain > 0 or wanted else plain


def _saving(problem: Problem, plain: Solution, cyclic: Solution) -> float:
    residuals = problem.residuals(cyclic.fitted)
    count = effective_count(residuals[residuals == residuals])
    return gaussian_saving(count, plain.error, max(cyclic.error, _EXACT_FIT * len(residuals)))


def _periods_in_residuals(problem: Problem, plain: Solution) -> tuple[list[float], float | None]:
    """The two usual periods that show most in the residuals, and the strongest period of all."""
    n = len(problem.counts)
    # A cycle multiplies the fit, and the noise of counts grows with their square root.
    level = plain.fitted / problem.peak
    ripple: Floats = np.nan_to_num(problem.counts / problem.peak - level) / np.sqrt(level + 0.01)
    size = 1 << (n.bit_length() + (3 if n < 100_000 else 0))
    power = np.abs(np.fft.rfft(ripple - ripple.mean(), size))
    usual = [period for period in _USUAL_PERIODS if period <= n / 2]
    usual.sort(key=lambda period: -power[round(size / period)])
    low, high = math.ceil(3 * size / n), int(size / _SHORTEST)
    return usual[:2], size / (low + int(power[low:high].argmax())) if low < high else None


def _refine(problem: Problem, best: Solution, period: float) -> Solution:
    """Walk the frequency downhill in halving steps, keeping the cycle in place at the peak."""
    n = len(problem.counts)
    peak = int(best.fitted.argmax())
    step = 0.25 / n
    for _ in range(40):
        for frequency in (1 / period + step, 1 / period - step):
            if not 2 / n <= frequency <= 1 / _SHORTEST:
                continue
            phase = (peak + best.params.phase) / period / frequency - peak
            near = replace(best.params, period=1 / frequency, phase=phase)
            trial = problem.solve(1 / frequency, near)
            if trial.error < best.error:
                best, period = trial, 1 / frequency
                break
        else:
            step /= 2
            if step < 0.002 / n:
                break
    return best
