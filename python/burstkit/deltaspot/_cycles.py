"""Moves on cyclic shocks: add one, perhaps in place of one-offs, and move, free or drop each."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from itertools import combinations, islice

import numpy as np

from burstkit import _core
from burstkit._base.stats import gaussian_saving
from burstkit.deltaspot._align import aligned
from burstkit.deltaspot._base import revise_growth, revise_memory
from burstkit.deltaspot._draft import Draft, Problem, cheapest
from burstkit.deltaspot._idle import unless_idle
from burstkit.deltaspot._one_offs import add_one_offs, revise_one_offs, widths_for
from burstkit.deltaspot._periods import SHORTEST, periods_around, resonant_periods
from burstkit.deltaspot._piece import Piece, nudges, one_off
from burstkit.deltaspot._spacing import longest_row, recurring_jumps

_MOST_CYCLES = 8


def _candidates(
    problem: Problem,
    draft: Draft,
    without: Sequence[Piece],
    count: int,
    periods: Sequence[float] | None = None,
) -> list[Piece]:
    """The `count` cycles that screen best once some shocks are taken away, best first."""
    n = problem.n
    widths = widths_for(n)
    screen = _core.ShockScreen(draft.path_without(n, without), widths)
    # No single occurrence may carry a cycle: none counts for more than the third best place.
    _, peaks = screen.best_widths([0] * len(widths))
    tops = np.sort(peaks[1:-1][(peaks[1:-1] > peaks[:-2]) & (peaks[1:-1] >= peaks[2:])])
    most = max(float(tops[-3:][0]) if len(tops) else 0.0, 16 * draft.variance)
    if periods is None:
        scores = screen.slope[0] / np.sqrt(screen.size[0] + 1e-300)
        capped = np.clip(scores, -math.sqrt(most), math.sqrt(most))
        periods = [p for seed in resonant_periods(capped, 5) for p in periods_around(seed, n)]
    known = {piece.period for piece in draft.cycles if piece.period}
    usual = [p for p in problem.costs.usual if SHORTEST <= p < n - 2]
    nats = 0.5 / draft.variance
    periods = list({*periods, *usual, *known})
    fewest = [problem.fewest(period) for period in periods]
    folds = screen.fold(periods, fewest, problem.costs.real / nats, most)
    prices = np.array([0 if p in known else problem.costs.period(p) for p in periods])
    nets = folds[..., 3] * nats - prices[:, None]
    chosen: list[tuple[bool, Piece]] = []
    paying = np.count_nonzero(nets > problem.costs.one_off(1) / 2)
    for place in np.argsort(-nets, axis=None, kind="stable")[:paying].tolist():
        row, is_free = divmod(place, 2)
        if len(chosen) == count:
            break
        if any(free == is_free and _alike(periods[row], other) for free, other in chosen):
            continue
        origin, width, strength, _ = folds[row, is_free].tolist()
        if origin > draft.onset - 1 and nets[row, is_free] > problem.costs.one_off(int(width)) / 2:
            chosen.append(
                (is_free == 1, Piece(periods[row], origin, int(width), [min(strength, 2)]))
            )
    return [piece.freed(n) if is_free else piece for is_free, piece in chosen]


def _alike(period: float, cycle: Piece) -> bool:
    return abs(period / (cycle.period or 1) - 1) < 0.03


def _covered(problem: Problem, draft: Draft, cycle: Piece) -> list[Piece]:
    """The one-offs whose work the cycle would take over."""
    begins = cycle.begins(problem.n)
    return [
        piece
        for piece in draft.one_offs
        if bisect_left(begins, piece.origin - cycle.width)
        < bisect_right(begins, piece.origin + piece.width)
        and piece.width <= 2 * cycle.width + 2
        and piece.strengths[0] * piece.width
        < (3 if cycle.is_shared else 6) * cycle.strengths[0] * cycle.width
    ]


def _joined(problem: Problem, draft: Draft, cycle: Piece) -> Draft:
    """Unfitted, with one more cycle in place of the one-offs that it covers."""
    return draft.edited(drop=_covered(problem, draft, cycle), add=[cycle])


@unless_idle
def add_cycles(problem: Problem, draft: Draft) -> Draft:
    """Add cycles while they pay."""
    for _ in range(_MOST_CYCLES - len(draft.cycles)):
        # A cycle may be hiding in the residuals, or among the one-offs.
        pieces = _candidates(problem, draft, [], 3)
        if len(draft.one_offs) >= 2:
            pieces += _candidates(problem, draft, draft.one_offs, 4)
        trials = problem.fits(_joined(problem, draft, piece) for piece in pieces)
        trials = sorted((t for t in trials if t.cost < math.inf), key=lambda trial: trial.cost)
        trials = list(islice((trial for trial in trials[:4] if _truly_repeats(problem, trial)), 2))
        position = len(draft.cycles)
        settled = [_settle(problem, trial, position) for trial in trials]
        if settled and draft.one_offs:  # it competes with one-offs that each sit exactly right
            settled = [_retime(problem, cheapest(*settled), position)]
        best = cheapest(draft, *(revise_one_offs(problem, trial) for trial in settled))
        if best is draft:
            break
        # Left rough, the new cycle or a missing growth step would be patched by further cycles.
        draft = _drop_cycles(problem, _settle(problem, _retime(problem, best, position), position))
        draft = revise_memory(problem, revise_growth(problem, draft))
    return draft


@unless_idle
def promote_one_offs(problem: Problem, draft: Draft) -> Draft:
    """Turn evenly spaced one-offs into a cycle."""
    while len(draft.cycles) < _MOST_CYCLES and (found := longest_row(draft.one_offs, problem.n)):
        rough, row = found
        cycle = aligned(problem, draft, rough, row)
        if cycle is None:
            break
        trial = cheapest(
            problem.fit(draft.edited(drop=row, add=[cycle]), 20),
            problem.fit(_joined(problem, draft, cycle.shared()), 20),
        )
        if trial.cost == math.inf:
            break
        trial = add_one_offs(problem, _settle(problem, trial, len(draft.cycles)))
        # A row of separate finds is no soaking up of misfit, so its period is not in doubt.
        is_odd = len(row) > 3 and problem.costs.period(cycle.period or 0) > problem.costs.doubt
        if not trial.cost < draft.cost + is_odd * problem.costs.doubt:
            break
        draft = trial
    return draft


def _truly_repeats(problem: Problem, draft: Draft) -> bool:
    """Whether the last cycle does more than raise the level from its start on."""
    cycle = draft.cycles[-1]
    begin = max(math.ceil(cycle.origin), 0)
    strength = sum(cycle.strengths) / len(cycle.strengths) * cycle.width / (cycle.period or 1)
    level = problem.fit(
        draft.edited(drop=[cycle], add=[one_off(begin, problem.n - begin, strength)]), 8
    )
    saving = gaussian_saving(problem.n_known, level.variance, draft.variance)
    return saving > problem.costs.period(cycle.period or 0) + problem.costs.real


def force_cycle(problem: Problem, draft: Draft) -> Draft | None:
    """The best of a few likely cycles, settled, whether or not it pays yet."""
    pieces = _candidates(problem, draft, draft.one_offs, 2, []) + recurring_jumps(problem, 2)
    trials = problem.fits([_joined(problem, draft, piece) for piece in pieces], 25)
    settled = [
        _settle(problem, t, len(t.cycles) - 1)
        for t in trials
        if t.cost < math.inf and _truly_repeats(problem, t)
    ]
    return cheapest(*settled) if settled else None


def _neighbours(problem: Problem, onset: int, piece: Piece) -> Iterator[Piece]:
    n, origin, width, period = problem.n, piece.origin, piece.width, piece.period or 0
    places = [(origin + shift, width + stretch) for shift, stretch in nudges(width)]
    places += [(origin - period, width), (origin + period, width)]
    if period != round(period):
        places += [(origin + shift, width) for shift in (-0.3, -0.1, -0.03, 0.03, 0.1, 0.3)]
    for start, length in places:
        if start + length <= onset + 1 or start <= -1:  # its first occurrence has slid off the data
            start += period
        if 1 <= length <= 0.7 * period and start + period < n - 2:
            yield piece.moved(n, start, length)
    yield piece.freed(n) if piece.is_shared else piece.shared()


def _with(problem: Problem, draft: Draft, position: int, piece: Piece) -> Draft:
    """Unfitted, with another cycle at that position."""
    pieces = (*draft.pieces[:position], piece, *draft.pieces[position + 1 :])
    trial = draft._replace(pieces=pieces)
    if piece.origin < draft.pieces[position].origin - (piece.period or 0) / 2:
        trial = trial.edited(drop=_covered(problem, draft, piece))  # it has gained an occurrence
    return trial


@unless_idle
def _settle(problem: Problem, draft: Draft, position: int) -> Draft:
    """Walk one cycle downhill in its start, width and sharing."""
    now = draft.pieces[position]
    tried = {(*now.begins(problem.n), now.width, now.is_shared)}
    for _ in range(20):
        trials = []
        for piece in _neighbours(problem, draft.onset, draft.pieces[position]):
            key = (*piece.begins(problem.n), piece.width, piece.is_shared)
            if key not in tried:
                tried.add(key)
                trials.append(_with(problem, draft, position, piece))
        best = problem.best(draft, trials, 5)
        if best.cost > draft.cost - 0.2:
            return best
        draft = best
    return draft


@unless_idle
def _drop_cycles(problem: Problem, draft: Draft) -> Draft:
    while draft.cycles:
        best = problem.best(draft, [draft.edited(drop=[piece]) for piece in draft.cycles])
        if best is draft:
            break
        draft = best
    return draft


def revise_cycles(problem: Problem, draft: Draft) -> Draft:
    """Retime and settle each cycle, and merge or drop the idle ones."""
    for position in range(len(draft.cycles)):
        draft = _settle(problem, _retime(problem, draft, position), position)
    return _drop_cycles(problem, merge_cycles(problem, draft))


@unless_idle
def _retime(problem: Problem, draft: Draft, position: int) -> Draft:
    """Try periods close to one cycle's own, and its multiples and fractions."""
    piece = draft.pieces[position]
    period = piece.period or 0
    periods = periods_around(period, problem.n, steps=12)
    periods += [p for k in (1 / 3, 1 / 2, 2, 3) if SHORTEST <= (p := k * period) < problem.n / 2]
    others = _candidates(problem, draft, [piece], 3, periods)
    trials = problem.fits(_with(problem, draft, position, other) for other in others)
    # A short period may owe its odd occurrences to a stray spike, which then needs its own shock.
    longer = [
        t for t in trials if t.cost < math.inf and (t.pieces[position].period or 0) > 1.5 * period
    ]
    draft = cheapest(draft, *trials, *(add_one_offs(problem, trial) for trial in longer[:1]))
    piece = draft.pieces[position]
    patches = _covered(problem, draft, piece)
    if (moved := aligned(problem, draft, piece, [piece, *patches])) is None:
        return draft
    # The cycle keeps its position, since the one-offs that go all come after the cycles.
    rest = draft.edited(drop=patches)
    return problem.best(draft, [_with(problem, rest, position, p) for p in (moved, moved.shared())])


@unless_idle
def merge_cycles(problem: Problem, draft: Draft, allowance: float = 0.0) -> Draft:
    """Try one cycle in place of two whose periods are multiples of each other."""
    for a, b in combinations(draft.cycles, 2):
        short, long = sorted((a.period or 0, b.period or 0))
        if short < SHORTEST or abs(long / short - round(long / short)) > 0.02:
            continue
        periods = [p for p in (short, short / 2, short / 3) if p >= SHORTEST]
        pieces = _candidates(problem, draft, [a, b], 2, periods)
        first = a if a.origin <= b.origin else b
        halved = first.moved(problem.n, first.origin, first.width, periods[:2][-1])
        pieces += [halved.shared(), halved.freed(problem.n)]
        second = b if first is a else a
        reach = round((second.origin - first.origin) % short) + second.width
        if short == long and first.width < reach <= short / 2:  # two parts of one season
            pieces.append(first.moved(problem.n, first.origin, reach))
        promising = draft.cost + 0.1 * problem.n_known
        trials = (draft.edited(drop=[a, b], add=[piece]) for piece in pieces)
        fits = problem.fits(trials, below=max(promising, draft.cost + allowance))
        trial = cheapest(draft._replace(cost=math.inf), *fits)
        if trial.cost < promising:
            trial = _settle(problem, trial, len(trial.cycles) - 1)
        if trial.cost < draft.cost + allowance:
            return merge_cycles(problem, trial, allowance)
    return draft
