"""A model of a monitor's whole history, from the shocks that it noted on the way."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from burstkit._data.panel import Panel
from burstkit._data.ticks import TickAxis
from burstkit._parallel.runner import run_batch
from burstkit.deltaspot._base import revise_growth, revise_memory
from burstkit.deltaspot._candidates import Cycle, Occurrence, promoted
from burstkit.deltaspot._convert import draft_of
from burstkit.deltaspot._draft import (
    LOG_INFECTIVE,
    LOWER,
    UPPER,
    VIGILANT,
    Draft,
    Problem,
    cheapest,
)
from burstkit.deltaspot._feed import Feed
from burstkit.deltaspot._panel import fit_panel
from burstkit.deltaspot._panel_result import PanelFit
from burstkit.deltaspot._piece import Piece, one_off
from burstkit.deltaspot._result import Fit
from burstkit.deltaspot._search import improve, search
from burstkit.deltaspot._series import fit_values
from burstkit.deltaspot._track import SHORTEST_BUFFER, Track

_ROUNDS = 2


def recalled(problem: Problem, track: Track, first: int) -> Draft:
    """Refit the track's shocks together on the history that starts at tick `first`."""
    # A short history is quick to search, and its early windows said little about the dynamics.
    if problem.n <= SHORTEST_BUFFER or not (track.params or track.archive or track.cycles):
        return search(problem)
    fresh = track.opening(problem)._replace(is_brisk=False)
    bases = [fresh.base]
    if track.params is not None:
        latest = draft_of(problem, replace(track.params, shocks=(), growth=None)).base
        latest[[LOG_INFECTIVE, VIGILANT]] = fresh.base[[LOG_INFECTIVE, VIGILANT]]
        bases.append(np.clip(latest, LOWER, UPPER))
    one_offs = tuple(
        one_off(shock.start - first, shock.width, shock.strength)
        for shock in track.one_offs
        if first + fresh.onset <= shock.start < first + problem.n - shock.width
    )
    cycles = [
        cycle._replace(since=cycle.since - first, latest=cycle.latest - first)
        for cycle in sorted(track.cycles, key=lambda cycle: cycle.since - cycle.latest)
    ]
    drafts = [fresh]
    for base in bases:
        draft = problem.fit(fresh._replace(base=base, pieces=one_offs), 20)
        if draft.cost < math.inf:
            for cycle in cycles:
                draft = cheapest(draft, *_with_cycle(problem, draft, cycle))
            drafts.append(revise_memory(problem, revise_growth(problem, draft)))
    draft = improve(problem, cheapest(*drafts), _ROUNDS)
    # Strengths from different buffers compare only roughly, so look again now that they are joint.
    refitted = [Occurrence(int(p.origin), p.width, float(p.strengths[0])) for p in draft.one_offs]
    cycles += promoted(refitted, (), 0)
    # A third shock that came when expected leaves no doubt about an unusual period.
    allowance = problem.costs.doubt + problem.costs.tick
    for cycle in cycles:
        if sum(_is_on(cycle, piece) for piece in draft.one_offs) >= 3:
            trial = cheapest(draft._replace(cost=math.inf), *_with_cycle(problem, draft, cycle))
            if trial.cost < draft.cost + allowance:
                draft = trial
    return draft


def _is_on(cycle: Cycle, piece: Piece) -> bool:
    return piece.width <= 2 * cycle.width + 2 and cycle.covers(piece.origin + piece.width / 2)


def _with_cycle(problem: Problem, draft: Draft, cycle: Cycle) -> list[Draft]:
    """Fits with the cycle extended back, in place of the one-offs that lie on it."""
    covered = [piece for piece in draft.one_offs if _is_on(cycle, piece)]
    since = min([cycle.since, *(piece.origin for piece in covered)])
    count = max(round((cycle.latest - cycle.since) / cycle.period), 1)
    # Its whole span tells the period better than one buffer does.
    lines = [(cycle.period, cycle.latest), ((cycle.latest - cycle.since) / count, cycle.latest)]
    if len(covered) >= 3:
        starts = np.array([piece.origin + (piece.width - cycle.width) / 2 for piece in covered])
        turns = np.round((starts - cycle.latest) / cycle.period)
        if np.ptp(turns):
            slope, latest = np.polyfit(turns, starts, 1).round(6).tolist()
            lines.append((slope, latest - 0.5))
    trials = []
    for period, latest in dict.fromkeys(lines):
        if period <= cycle.width:
            continue
        turn = min(round((latest - since) / period), math.floor((latest - draft.onset) / period))
        origin = latest - turn * period
        origin = math.ceil(origin) if period % 1 == 0 else origin
        piece = Piece(period, origin, cycle.width, [cycle.strength])
        for variant in (piece, piece.freed(problem.n)):
            trials.append(problem.fit(draft.edited(drop=covered, add=[variant])))
    return trials


def model_of(feed: Feed, tracks: Sequence[Track]) -> Fit | PanelFit:
    """What `deltaspot.fit` would return for the feed's values."""
    searches = [partial(recalled, track=track, first=feed.first) for track in tracks]
    if feed.keywords is None:
        values = feed.values[0, 0]
        return fit_values(values, TickAxis(len(values), feed.times), feed.name, searches[0])
    # A keyword that has only just begun must not hold back the others.
    run = partial(run_batch, n_jobs=None, executor=None, progress=False, on_error="keep")
    return fit_panel(Panel(feed.values, feed.keywords, feed.locations, feed.times), run, searches)
