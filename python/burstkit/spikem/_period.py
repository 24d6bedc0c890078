"""Choose SpikeM's period: propose a few, and keep one only if it shortens the description."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from burstkit import _core
from burstkit._base.inputs import Floats
from burstkit._base.stats import effective_count, gaussian_saving, innovations, parameter_cost
from burstkit._data.ticks import TickAxis
from burstkit.spikem._params import fitted_params, simulate, to_kernel
from burstkit.spikem._problem import Problem, Solution

# Each period with its prior chance: hours in a day, days in a week, months and weeks in a year,
# and other common ticks in a day, week or year.
_USUAL_PERIODS = {24.0: 0.4, 7.0: 0.2, 12.0: 0.1, 365.25 / 7: 0.09} | dict.fromkeys(
    (48.0, 96.0, 144.0, 168.0, 288.0, 365.25, 1440.0), 0.03
)
_SHORTEST = 3.0
_FEWEST_CYCLES = 3  # without a calendar, fewer cannot be told from a second bump
# The nats that a wave must save in the residuals before its period is worth a fit.
_USUAL_HINT = 1.0
_NOISY_HINT = 1.6  # the same, in noisy data, before it is believed
_FREE_HINT = 6.0
# A rough fit earns a whole one under this share of the best error, or over this share of the nats
# that it needs. Stricter shares save fits, and lose faint cycles.
_PROMISING_ERROR = 0.85
_PROMISING_SAVING = 0.4
_MOST_REFINEMENTS = 40
_FINEST = 0.0005  # cycles over the whole series; a smaller change of frequency is not tried
_EXACT_FIT = 1e-14  # squared error per tick, relative to the peak, that is only rounding
_FEWEST_TICKS = 12  # to look for a cycle; fewer finds them in noise
_USUAL_TRIALS = 2  # usual periods that get a fit; more misses fewer, at a whole fit each
# The spectrum is padded by this many doublings, up to this length. More is finer and slower.
_PADDING_DOUBLINGS = 3
_LONGEST_PADDED = 100_000
_SAME_FREQUENCY = 0.1  # cycles over the whole series; nearer ones are not fitted twice
_FIRST_STEP = 0.25  # likewise in cycles; a longer one may jump the minimum
# The ripple's variance is taken to grow as the level plus one of these shares of the peak: from
# noise in proportion to the counts, to Poisson noise.
_NOISE_FLOORS = np.array([0, 0.1, 10])
# Under a tall spike, a cycle that lowers the error by this many times the roughness owes nothing to
# noise. Slow noise on a level can give as much. Any other cycle pays this many nats more.
_BEYOND_NOISE = 70
_TALL = 3.0  # times the mean
_NOISE_MARGIN = 2.5
_SPIKE_LANES = slice(1, 5)  # the slopes along population, strength, shock and noise
_RIDGE = 1e-8
_ROOT_OFFSET = 0.01  # of the peak; more gives the tail's ripples less say


def solve_with_period(problem: Problem, axis: TickAxis, period: float | str | None) -> Solution:
    """Return the fit with the given period, or with the best if that is "auto"."""
    return _solve_with_best(problem, axis) if isinstance(period, str) else problem.solve(period)


def _solve_with_best(problem: Problem, axis: TickAxis) -> Solution:
    """Return the fit, with or without a period, whose description is shortest."""
    plain = problem.solve(None)
    n = axis.n
    exact = _EXACT_FIT * n
    known = int(np.count_nonzero(~np.isnan(problem.counts)))
    # Holding the amplitude or the phase asks for a cycle, so one is kept whatever it saves.
    wanted = problem.held.get("amplitude", 0) > 0 or "phase" in problem.held
    if problem.held.get("amplitude") == 0 or known < _FEWEST_TICKS or plain.error < exact:
        return plain
    cycle_cost = parameter_cost(known, reals=2)
    size = 1 << (n.bit_length() + (_PADDING_DOUBLINGS if n < _LONGEST_PADDED else 0))
    hints = _wave_savings(_ripple(problem, plain), size)
    calendar = axis.calendar_periods()
    if calendar is not None:
        chances = {p: 1.0 for p in calendar if _SHORTEST <= p <= n / 2}
    else:
        chances = {p: chance for p, chance in _USUAL_PERIODS.items() if p <= n / _FEWEST_CYCLES}
    shown = {p: hints[round(size / p)] for p in chances}
    likely = [p for p in shown if wanted or shown[p] > _USUAL_HINT]
    best, best_gain = plain, -math.inf if wanted else 0.0
    for period in sorted(likely, key=lambda p: -shown[p])[:_USUAL_TRIALS]:
        cost = cycle_cost - math.log(chances[period])
        needed = cost + best_gain
        if shown[period] <= needed and not _is_promising(problem, plain, best, period, needed):
            continue
        trial = problem.solve(period)
        # A cycle in the tail is real even if the loss, ruled by the peak, barely falls.
        hint = shown[period] if trial.error < plain.error else -math.inf
        if (gain := _saving(problem, plain, trial, needed, hint) - cost) > best_gain:
            best, best_gain = trial, gain
    strongest = _strongest_period(hints, n) if calendar is None and best.error > exact else None
    if (
        strongest is not None
        and abs(1 / strongest - 1 / (best.params.period or math.inf)) > _SAME_FREQUENCY / n
    ):
        # A free period is one of about n that can be told apart, and then a real to refine.
        cost = cycle_cost + parameter_cost(known, reals=1, positions=1)
        # It can also absorb misfit of the spike, so it must beat a usual period clearly.
        needed = cost + 2 * best_gain
        trial = problem.solve(strongest)
        if _saving(problem, plain, trial, cost / 2) > cost / 2:
            trial = _refine(problem, trial, strongest)
            if trial.error < best.error and _saving(problem, plain, trial, needed) > needed:
                return trial
    return best


def _is_promising(
    problem: Problem, plain: Solution, best: Solution, period: float, needed: float
) -> bool:
    """Whether a rough fit with this period comes near enough to winning to deserve a whole one."""
    rough = problem.solve(period, plain.params, screen=True)
    return (
        rough.error < _PROMISING_ERROR * best.error
        or _shortening(_ripple(problem, plain), _ripple(problem, rough))
        > _PROMISING_SAVING * needed
    )


def _saving(
    problem: Problem, plain: Solution, cyclic: Solution, needed: float, hint: float = -math.inf
) -> float:
    """The nats that the cycle saves, or `hint` if that is more.

    A smooth misfit counts once, not at every tick it lasts. Unless the cycle gains far more than
    noise could give it, the noise may also be skewed, and grow with the level. That second look is
    spared a cycle that already saves less than is `needed`.
    """
    at_first = max(_shortening(_ripple(problem, plain), _ripple(problem, cyclic)), hint)
    if at_first <= needed:
        return at_first
    is_tall = plain.fitted.max() > _TALL * plain.fitted.mean()
    if is_tall and plain.error - cyclic.error > _BEYOND_NOISE * _roughness(problem, cyclic):
        return at_first
    if 0 <= hint < _NOISY_HINT:
        return 0.0
    weights = _evenness(problem, plain)
    after = _leftover(problem, cyclic, weights)
    saving = _shortening(_leftover(problem, plain, weights), after)
    if saving > max(hint, _NOISE_MARGIN):
        # The plain fit may have chased the noise, so the cyclic one is also tried with no cycle.
        params = replace(cyclic.params, amplitude=0.0, period=None)
        stilled = replace(cyclic, params=params, fitted=simulate(params, len(cyclic.fitted)))
        saving = min(saving, _shortening(_leftover(problem, stilled, weights), after))
    return min(max(saving - _NOISE_MARGIN, hint), at_first)


def _shortening(before: Floats, after: Floats) -> float:
    """The nats saved in predicting each residual from the one before."""
    before, after = innovations(before), innovations(after)
    error, floor = float(after @ after), _EXACT_FIT * len(after)
    count = effective_count(after) if error > floor else len(after)
    return gaussian_saving(count, float(before @ before), max(error, floor))


def _roughness(problem: Problem, solution: Solution) -> float:
    """The variance of the residuals under the spike, from second differences, which skip misfit."""
    residuals = problem.residuals(solution.fitted)[1:]
    known = ~np.isnan(residuals)
    residuals, heights = residuals[known], solution.fitted[1:][known][1:-1] / problem.peak
    bends = (residuals[2:] - 2 * residuals[1:-1] + residuals[:-2]) * heights
    return float(bends @ bends) / (6 * float(heights @ heights) or 1)


def _strongest_period(hints: Floats, n: int) -> float | None:
    """The period whose wave saves most, if that is more than chance would give."""
    size = 2 * (len(hints) - 1)
    low, high = math.ceil(_FEWEST_CYCLES * size / n), int(size / _SHORTEST)
    if low >= high or hints[low:high].max() < _FREE_HINT:
        return None
    return size / (low + int(hints[low:high].argmax()))


def _ripple(problem: Problem, solution: Solution) -> Floats:
    """Residuals of square roots, which Poisson noise leaves alike at the peak and in the tail."""
    data, model = (
        np.sqrt(x[1:] / problem.peak + _ROOT_OFFSET) for x in (problem.counts, solution.fitted)
    )
    ripple: Floats = data - model
    return ripple


def _leftover(problem: Problem, solution: Solution, weights: Floats) -> Floats:
    """The known, weighted ripple, less what small changes of the parameters would remove.

    A loss that heeds only the peak leaves the tail to chance, and that is no merit of a cycle.
    """
    ripple = _ripple(problem, solution) * weights
    known = ~np.isnan(ripple)
    lanes = _core.spikem_sensitivities(to_kernel(solution.params), len(ripple) + 1, "auto", False)
    slopes = weights / np.sqrt(solution.fitted[1:] / problem.peak + _ROOT_OFFSET)
    columns = lanes[1:, _SPIKE_LANES][known] * slopes[known, None]
    columns /= np.maximum(np.abs(columns).max(axis=0), 1e-300)
    ripple = ripple[known]
    if not np.isfinite(columns).all():
        return ripple
    products = columns.T @ columns + _RIDGE * np.eye(columns.shape[1])
    left: Floats = ripple - columns @ np.linalg.solve(products, ripple @ columns)
    return left


def _evenness(problem: Problem, plain: Solution) -> Floats:
    """Weights that even out the ripple, if its noise grows with the level."""
    ripple = _ripple(problem, plain)
    known = ~np.isnan(ripple)
    levels = (plain.fitted[1:] / problem.peak + _ROOT_OFFSET) + _NOISE_FLOORS[:, None]
    fresh, seen = innovations(ripple), levels[:, known][:, 1:]
    lengths = np.log((fresh**2 / seen).mean(axis=1) + 1e-300) + np.log(seen).mean(axis=1)
    chosen = levels[lengths.argmin()]
    weights: Floats = np.sqrt(chosen.min() / chosen)
    return weights


def _wave_savings(ripple: Floats, size: int) -> Floats:
    """What a wave of each frequency k / size saves in predicting a residual from the one before.

    A plain periodogram would peak at the longest period whenever the misfit is smooth.
    """
    ripple = np.where(np.isfinite(ripple), ripple, 0)
    pair = np.array([ripple[1:], ripple[:-1]])
    pair -= pair.sum(axis=1, keepdims=True) / pair.shape[1]
    now, before = pair
    of_now, of_before = np.fft.rfft(pair * math.sqrt(2 / len(now)), size)
    floor = 1e-9 * (now @ now) + 1e-100
    # The sums of squares and of products once each wave has been projected out.
    own = now @ now - (of_now * of_now.conj()).real
    shared = np.maximum(now @ before - (of_now * of_before.conj()).real, 0)
    earlier = np.maximum(before @ before - (of_before * of_before.conj()).real, floor)
    errors = np.maximum(own - shared**2 / earlier, floor)
    savings: Floats = len(now) / 2 * np.log(errors[0] / errors)  # frequency 0 removes nothing
    return savings


def _refine(problem: Problem, best: Solution, period: float) -> Solution:
    """Walk the frequency downhill, then close in by parabolas through the best three."""
    n = len(problem.counts)
    peak = int(best.fitted.argmax())
    at, step = 1 / period, _FIRST_STEP / n
    errors = {at: best.error}
    for _ in range(_MOST_REFINEMENTS):
        frequency = min(max(_next_frequency(errors, at, step), 2 / n), 1 / _SHORTEST)
        if frequency == at == 1 / _SHORTEST:  # the best may lie just inside the bound
            frequency = (at + max((other for other in errors if other < at), default=at - step)) / 2
        if abs(frequency - at) < _FINEST / n or frequency in errors:
            break
        phase = (peak + best.params.phase) * at / frequency - peak  # keeps the cycle at the peak
        trial = problem.solve(
            1 / frequency,
            fitted_params({**vars(best.params), "period": 1 / frequency, "phase": phase}),
        )
        errors[frequency] = trial.error
        if trial.error < best.error:
            best, at = trial, frequency
    return best


def _next_frequency(errors: dict[float, float], at: float, step: float) -> float:
    above = min((other for other in errors if other > at), default=None)
    below = max((other for other in errors if other < at), default=None)
    if above is None or below is None:
        return at + step if above is None else at - step
    up, down = ((errors[other] - errors[at]) / abs(other - at) for other in (above, below))
    return at + (down * (above - at) - up * (at - below)) / (2 * (up + down) or 1)
