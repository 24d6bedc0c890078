"""Guess a cycle from evenly spaced shocks or jumps, and align it with whole ticks."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from burstkit.deltaspot._params import first_ticks
from burstkit.deltaspot._search.model import Problem, TrialModel
from burstkit.deltaspot._search.periods import SHORTEST, resonant_periods
from burstkit.deltaspot._search.shocks import TrialShock

_LARGEST = 16  # one-offs whose spacings are tried

_REACH = 2  # ticks that an occurrence may move
_FARTHEST = _REACH + 3  # that any origin and period below can put one
_MOST_OCCURRENCES = 200


def longest_row(
    one_offs: Sequence[TrialShock], n: int
) -> tuple[TrialShock, list[TrialShock]] | None:
    """A cycle through as many of the shocks as possible, at least three, and those shocks."""
    largest = sorted(one_offs, key=lambda shock: -shock.strengths[0] * shock.width)[:_LARGEST]
    begins = np.array([shock.origin for shock in one_offs])
    best, best_score = None, 1.5
    for first, second in combinations(sorted(shock.origin for shock in largest), 2):
        origin, period = first, second - first
        if not 2 * SHORTEST <= period <= n / 2:
            continue
        for slack in (3.0, 1.5):  # the first line, through two whole ticks, drifts off
            turns = np.round((begins - origin) / period)
            members = np.abs(begins - origin - turns * period) <= min(slack, period / 8)
            if (count := len(set(turns[members].tolist()))) < 3:
                break
            k, ticks = turns[members], begins[members]
            period = float((k - k.mean()) @ ticks / ((k - k.mean()) @ (k - k.mean())))
            origin = float(ticks.mean() - period * (k.mean() - k.min()))
        else:
            score = count - 0.5 * ((n - origin) // period + 1 - count)
            if score > best_score:
                best, best_score = (origin, period, members), score
    if best is None:
        return None
    origin, period, members = best
    row = [shock for shock, member in zip(one_offs, members, strict=True) if member]
    width = int(np.median([shock.width for shock in row]))
    strength = float(np.median([shock.strengths[0] for shock in row]))
    return TrialShock(period, max(origin - 0.5, -0.5), width, [strength]), row


def recurring_jumps(problem: Problem, count: int) -> list[TrialShock]:
    """Cycles at the points where the series most reliably jumps up.

    Screening depends on the dynamics, which are poorly known before the first cycle is. This does
    not.
    """
    jumps = np.nan_to_num(np.diff(np.log(problem.values + problem.offset)))
    jumps[: problem.first] = 0
    jumps = np.clip(jumps, *np.quantile(jumps, [0.02, 0.98]))
    ticks = np.arange(len(jumps))
    periods = [p for p in problem.costs.usual if SHORTEST <= p <= problem.n / 2]
    ranked = []
    for period in periods + resonant_periods(jumps, 2):
        phases = (ticks % period).astype(np.int64)
        scores = np.bincount(phases, jumps) / np.sqrt(np.maximum(np.bincount(phases), 1))
        top = int(scores.argmax())
        nats = scores[top] ** 2 / (2 * jumps.var() + 1e-300) - problem.costs.period(period)
        width = int(np.argmin(np.roll(scores, -top) > scores[top] / 3))
        if nats > 1 and width:
            ranked.append((nats, TrialShock(period, top, width, [0.7])))
    return [shock for _, shock in sorted(ranked, key=lambda pair: -pair[0])[:count]]


def aligned(
    problem: Problem, model: TrialModel, cycle: TrialShock, without: Sequence[TrialShock]
) -> TrialShock | None:
    """The cycle moved to where its occurrences save most, once `without` is taken away.

    One occurrence a tick off can cost more than the whole cycle, and moving only the origin or only
    the period mends one while it breaks another.
    """
    n, period = problem.n, cycle.period or 0
    begins = np.array(cycle.begins(n))
    if len(begins) > _MOST_OCCURRENCES:
        return None
    path = model.path_without(n, without)
    trials = np.zeros((len(begins), 2 * _FARTHEST + 1, 2))  # places out of reach save nothing
    starts = begins[:, None] + np.arange(-_REACH, _REACH + 1)
    shows = (starts >= 0) & (starts < n - 1)
    spans = [(tick, min(tick + cycle.width, n)) for tick in starts[shows].tolist()]
    best = path.best_strengths(spans)
    reachable = trials[:, _FARTHEST - _REACH : _FARTHEST + _REACH + 1]
    reachable[shows] = np.transpose([best.strengths, best.savings])

    count = np.arange(len(begins))
    middle = count[-1] / 2
    shifts = np.linspace(-1.2, 1.2, 2 * min(len(begins) + 8, 50) + 1)
    periods = period + shifts / middle
    known = [*problem.costs.usual, round(period), *(shock.period or 0 for shock in model.cycles)]
    periods = np.append(periods, [p for p in known if abs(p - period) * middle < _REACH])
    periods = periods[periods >= cycle.width + 1]
    if not len(periods):
        return None
    origins = cycle.origin + middle * (period - periods)
    # Truncating these finds each occurrence's first tick among the flattened trials.
    unshifted = origins[:, None] + count * periods[:, None] - begins + (1 - 1e-9)
    unshifted += _FARTHEST + count * trials.shape[1]
    places = (unshifted[..., None] + shifts).astype(np.intp)  # [period, occurrence, shift]
    nats = trials[..., 1].ravel().take(places).sum(axis=1) * (0.5 / model.variance)
    nats -= np.array([problem.costs.period(p) for p in periods.tolist()])[:, None]
    # Among equals, the middle one is the safest guess for later occurrences.
    rows, columns = np.nonzero(nats >= nats.max() - 1e-9)
    row, column = rows[len(rows) // 2], columns[len(rows) // 2]
    origin, period = max(float(origins[row] + shifts[column]), -0.999), float(periods[row])
    origin = float(np.ceil(origin - 1e-9)) if period % 1 == 0 else origin
    moved = first_ticks(origin, period, n - 1)
    if len(moved) < 2:
        return None
    strengths = np.resize(trials[..., 0].take(places[row, :, column]), len(moved))
    return TrialShock(period, origin, cycle.width, strengths.tolist())
