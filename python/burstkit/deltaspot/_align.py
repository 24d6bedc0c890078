"""Fit a cycle's real-valued origin and period to the whole ticks that its occurrences prefer."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from burstkit.deltaspot._draft import Draft, Problem
from burstkit.deltaspot._piece import Piece, first_ticks

_REACH = 2  # ticks that an occurrence may move
_FARTHEST = _REACH + 3  # that any origin and period below can put one
_MOST_OCCURRENCES = 200


def aligned(problem: Problem, draft: Draft, cycle: Piece, without: Sequence[Piece]) -> Piece | None:
    """The cycle moved to where its occurrences save most, once `without` is taken away.

    One occurrence a tick off can cost more than the whole cycle, and moving only the origin or only
    the period mends one while it breaks another.
    """
    n, period = problem.n, cycle.period or 0
    begins = np.array(cycle.begins(n))
    if len(begins) > _MOST_OCCURRENCES:
        return None
    path = draft.path_without(n, without)
    trials = np.zeros((len(begins), 2 * _FARTHEST + 1, 2))  # places out of reach save nothing
    starts = begins[:, None] + np.arange(-_REACH, _REACH + 1)
    shows = (starts >= 0) & (starts < n - 1)
    spans = [(tick, min(tick + cycle.width, n)) for tick in starts[shows].tolist()]
    trials[:, _FARTHEST - _REACH : _FARTHEST + _REACH + 1][shows] = path.best_strengths(spans)

    count = np.arange(len(begins))
    middle = count[-1] / 2
    shifts = np.linspace(-1.2, 1.2, 2 * min(len(begins) + 8, 50) + 1)
    periods = period + shifts / middle
    known = [*problem.costs.usual, round(period), *(piece.period or 0 for piece in draft.cycles)]
    periods = np.append(periods, [p for p in known if abs(p - period) * middle < _REACH])
    periods = periods[periods >= cycle.width + 1]
    if not len(periods):
        return None
    origins = cycle.origin + middle * (period - periods)
    # Truncating these finds each occurrence's first tick among the flattened trials.
    unshifted = origins[:, None] + count * periods[:, None] - begins + (1 - 1e-9)
    unshifted += _FARTHEST + count * trials.shape[1]
    places = (unshifted[..., None] + shifts).astype(np.intp)  # [period, occurrence, shift]
    nats = trials[..., 1].ravel().take(places).sum(axis=1) * (0.5 / draft.variance)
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
    return Piece(period, origin, cycle.width, strengths.tolist())
