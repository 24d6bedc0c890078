"""Moves on cyclic shocks: add one, perhaps in place of one-offs, and move, free or drop each."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from itertools import combinations, islice

import numpy as np

from burstkit import _core
from burstkit._base.stats import gaussian_saving
from burstkit.deltaspot._search.base import revise_growth, revise_memory
from burstkit.deltaspot._search.model import Problem, TrialModel, cheapest, unless_idle
from burstkit.deltaspot._search.one_offs import add_one_offs, revise_one_offs, widths_for
from burstkit.deltaspot._search.periods import SHORTEST, periods_around, resonant_periods
from burstkit.deltaspot._search.shocks import TrialShock, nudges, one_off
from burstkit.deltaspot._search.timing import aligned, longest_row, recurring_jumps

_MOST_CYCLES = 8


def _candidates(
    problem: Problem,
    model: TrialModel,
    without: Sequence[TrialShock],
    count: int,
    periods: Sequence[float] | None = None,
) -> list[TrialShock]:
    """The `count` cycles that screen best once some shocks are taken away, best first."""
    n = problem.n
    widths = widths_for(n)
    screen = _core.ShockScreen(model.path_without(n, without), widths)
    # No single occurrence may carry a cycle: none counts for more than the third best place.
    peaks = screen.best_widths([0] * len(widths)).savings
    tops = np.sort(peaks[1:-1][(peaks[1:-1] > peaks[:-2]) & (peaks[1:-1] >= peaks[2:])])
    most = max(float(tops[-3:][0]) if len(tops) else 0.0, 16 * model.variance)
    if periods is None:
        scores = screen.slope[0] / np.sqrt(screen.size[0] + 1e-300)
        capped = np.clip(scores, -math.sqrt(most), math.sqrt(most))
        periods = [p for seed in resonant_periods(capped, 5) for p in periods_around(seed, n)]
    known = {shock.period for shock in model.cycles if shock.period}
    usual = [p for p in problem.costs.usual if SHORTEST <= p < n - 2]
    nats = 0.5 / model.variance
    periods = list({*periods, *usual, *known})
    fewest = [problem.fewest(period) for period in periods]
    folds = screen.fold(periods, fewest, problem.costs.real / nats, most)
    prices = np.array([0 if p in known else problem.costs.period(p) for p in periods])
    nets = folds.savings * nats - prices[:, None]
    chosen: list[tuple[bool, TrialShock]] = []
    paying = np.count_nonzero(nets > problem.costs.one_off(1) / 2)
    for place in np.argsort(-nets, axis=None, kind="stable")[:paying].tolist():
        row, is_free = divmod(place, 2)
        if len(chosen) == count:
            break
        if any(free == is_free and _alike(periods[row], other) for free, other in chosen):
            continue
        origin, width, strength = (
            table.item(row, is_free) for table in (folds.origins, folds.widths, folds.strengths)
        )
        if origin > model.onset - 1 and nets[row, is_free] > problem.costs.one_off(int(width)) / 2:
            chosen.append(
                (is_free == 1, TrialShock(periods[row], origin, int(width), [min(strength, 2)]))
            )
    return [shock.freed(n) if is_free else shock for is_free, shock in chosen]


def _alike(period: float, cycle: TrialShock) -> bool:
    return abs(period / (cycle.period or 1) - 1) < 0.03


def _covered(problem: Problem, model: TrialModel, cycle: TrialShock) -> list[TrialShock]:
    """The one-offs whose work the cycle would take over."""
    begins = cycle.begins(problem.n)
    return [
        shock
        for shock in model.one_offs
        if bisect_left(begins, shock.origin - cycle.width)
        < bisect_right(begins, shock.origin + shock.width)
        and shock.width <= 2 * cycle.width + 2
        and shock.strengths[0] * shock.width
        < (3 if cycle.is_shared else 6) * cycle.strengths[0] * cycle.width
    ]


def _joined(problem: Problem, model: TrialModel, cycle: TrialShock) -> TrialModel:
    """Unfitted, with one more cycle in place of the one-offs that it covers."""
    return model.edited(drop=_covered(problem, model, cycle), add=[cycle])


@unless_idle
def add_cycles(problem: Problem, model: TrialModel) -> TrialModel:
    """Add cycles while they pay."""
    for _ in range(_MOST_CYCLES - len(model.cycles)):
        # A cycle may be hiding in the residuals, or among the one-offs.
        shocks = _candidates(problem, model, [], 3)
        if len(model.one_offs) >= 2:
            shocks += _candidates(problem, model, model.one_offs, 4)
        trials = problem.fits(_joined(problem, model, shock) for shock in shocks)
        trials = sorted((t for t in trials if t.cost < math.inf), key=lambda trial: trial.cost)
        trials = list(islice((trial for trial in trials[:4] if _truly_repeats(problem, trial)), 2))
        position = len(model.cycles)
        settled = [_settle(problem, trial, position) for trial in trials]
        if settled and model.one_offs:  # it competes with one-offs that each sit exactly right
            settled = [_retime(problem, cheapest(*settled), position)]
        best = cheapest(model, *(revise_one_offs(problem, trial) for trial in settled))
        if best is model:
            break
        # Left rough, the new cycle or a missing growth step would be patched by further cycles.
        model = _drop_cycles(problem, _settle(problem, _retime(problem, best, position), position))
        model = revise_memory(problem, revise_growth(problem, model))
    return model


@unless_idle
def promote_one_offs(problem: Problem, model: TrialModel) -> TrialModel:
    """Turn evenly spaced one-offs into a cycle."""
    while len(model.cycles) < _MOST_CYCLES and (found := longest_row(model.one_offs, problem.n)):
        rough, row = found
        cycle = aligned(problem, model, rough, row)
        if cycle is None:
            break
        trial = cheapest(
            problem.fit(model.edited(drop=row, add=[cycle]), 20),
            problem.fit(_joined(problem, model, cycle.shared()), 20),
        )
        if trial.cost == math.inf:
            break
        trial = add_one_offs(problem, _settle(problem, trial, len(model.cycles)))
        # Four shocks that were each found alone confirm the period, so waive its extra cost.
        is_odd = len(row) > 3 and problem.costs.period(cycle.period or 0) > problem.costs.doubt
        if not trial.cost < model.cost + is_odd * problem.costs.doubt:
            break
        model = trial
    return model


def _truly_repeats(problem: Problem, model: TrialModel) -> bool:
    """Whether the last cycle does more than raise the level from its start on."""
    cycle = model.cycles[-1]
    begin = max(math.ceil(cycle.origin), 0)
    strength = sum(cycle.strengths) / len(cycle.strengths) * cycle.width / (cycle.period or 1)
    level = problem.fit(
        model.edited(drop=[cycle], add=[one_off(begin, problem.n - begin, strength)]), 8
    )
    saving = gaussian_saving(problem.n_known, level.variance, model.variance)
    return saving > problem.costs.period(cycle.period or 0) + problem.costs.real


def force_cycle(problem: Problem, model: TrialModel) -> TrialModel | None:
    """The best of a few likely cycles, settled, whether or not it pays yet."""
    shocks = _candidates(problem, model, model.one_offs, 2, []) + recurring_jumps(problem, 2)
    trials = problem.fits([_joined(problem, model, shock) for shock in shocks], 25)
    settled = [
        _settle(problem, t, len(t.cycles) - 1)
        for t in trials
        if t.cost < math.inf and _truly_repeats(problem, t)
    ]
    return cheapest(*settled) if settled else None


def _neighbours(problem: Problem, onset: int, shock: TrialShock) -> Iterator[TrialShock]:
    n, origin, width, period = problem.n, shock.origin, shock.width, shock.period or 0
    places = [(origin + shift, width + stretch) for shift, stretch in nudges(width)]
    places += [(origin - period, width), (origin + period, width)]
    if period != round(period):
        places += [(origin + shift, width) for shift in (-0.3, -0.1, -0.03, 0.03, 0.1, 0.3)]
    for start, length in places:
        if start + length <= onset + 1 or start <= -1:  # its first occurrence has slid off the data
            start += period
        if 1 <= length <= 0.7 * period and start + period < n - 2:
            yield shock.moved(n, start, length)
    yield shock.freed(n) if shock.is_shared else shock.shared()


def _with(problem: Problem, model: TrialModel, position: int, shock: TrialShock) -> TrialModel:
    """Unfitted, with another cycle at that position."""
    shocks = (*model.shocks[:position], shock, *model.shocks[position + 1 :])
    trial = model._replace(shocks=shocks)
    if shock.origin < model.shocks[position].origin - (shock.period or 0) / 2:
        trial = trial.edited(drop=_covered(problem, model, shock))  # it has gained an occurrence
    return trial


@unless_idle
def _settle(problem: Problem, model: TrialModel, position: int) -> TrialModel:
    """Walk one cycle downhill in its start, width and sharing."""
    now = model.shocks[position]
    tried = {(*now.begins(problem.n), now.width, now.is_shared)}
    for _ in range(20):
        trials = []
        for shock in _neighbours(problem, model.onset, model.shocks[position]):
            key = (*shock.begins(problem.n), shock.width, shock.is_shared)
            if key not in tried:
                tried.add(key)
                trials.append(_with(problem, model, position, shock))
        best = problem.best(model, trials, 5)
        if best.cost > model.cost - 0.2:
            return best
        model = best
    return model


@unless_idle
def _drop_cycles(problem: Problem, model: TrialModel) -> TrialModel:
    while model.cycles:
        best = problem.best(model, [model.edited(drop=[shock]) for shock in model.cycles])
        if best is model:
            break
        model = best
    return model


def revise_cycles(problem: Problem, model: TrialModel) -> TrialModel:
    """Retime and settle each cycle, and merge or drop the idle ones."""
    for position in range(len(model.cycles)):
        model = _settle(problem, _retime(problem, model, position), position)
    return _drop_cycles(problem, merge_cycles(problem, model))


@unless_idle
def _retime(problem: Problem, model: TrialModel, position: int) -> TrialModel:
    """Try periods close to one cycle's own, and its multiples and fractions."""
    shock = model.shocks[position]
    period = shock.period or 0
    periods = periods_around(period, problem.n, steps=12)
    periods += [p for k in (1 / 3, 1 / 2, 2, 3) if SHORTEST <= (p := k * period) < problem.n / 2]
    others = _candidates(problem, model, [shock], 3, periods)
    trials = problem.fits(_with(problem, model, position, other) for other in others)
    # A short period may owe its odd occurrences to a stray spike, which then needs its own shock.
    longer = [
        t for t in trials if t.cost < math.inf and (t.shocks[position].period or 0) > 1.5 * period
    ]
    model = cheapest(model, *trials, *(add_one_offs(problem, trial) for trial in longer[:1]))
    shock = model.shocks[position]
    patches = _covered(problem, model, shock)
    if (moved := aligned(problem, model, shock, [shock, *patches])) is None:
        return model
    # The cycle keeps its position, since the one-offs that go all come after the cycles.
    rest = model.edited(drop=patches)
    return problem.best(model, [_with(problem, rest, position, p) for p in (moved, moved.shared())])


@unless_idle
def merge_cycles(problem: Problem, model: TrialModel, allowance: float = 0.0) -> TrialModel:
    """Try one cycle in place of two whose periods are multiples of each other."""
    for a, b in combinations(model.cycles, 2):
        short, long = sorted((a.period or 0, b.period or 0))
        if short < SHORTEST or abs(long / short - round(long / short)) > 0.02:
            continue
        periods = [p for p in (short, short / 2, short / 3) if p >= SHORTEST]
        shocks = _candidates(problem, model, [a, b], 2, periods)
        first = a if a.origin <= b.origin else b
        halved = first.moved(problem.n, first.origin, first.width, periods[:2][-1])
        shocks += [halved.shared(), halved.freed(problem.n)]
        second = b if first is a else a
        reach = round((second.origin - first.origin) % short) + second.width
        if short == long and first.width < reach <= short / 2:  # two parts of one season
            shocks.append(first.moved(problem.n, first.origin, reach))
        promising = model.cost + 0.1 * problem.n_known
        trials = (model.edited(drop=[a, b], add=[shock]) for shock in shocks)
        fits = problem.fits(trials, below=max(promising, model.cost + allowance))
        trial = cheapest(model._replace(cost=math.inf), *fits)
        if trial.cost < promising:
            trial = _settle(problem, trial, len(trial.cycles) - 1)
        if trial.cost < model.cost + allowance:
            return merge_cycles(problem, trial, allowance)
    return model
