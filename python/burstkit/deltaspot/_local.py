"""LocalFit: one location's population, growth and shock strengths under a keyword's dynamics."""

from __future__ import annotations

import math
from itertools import accumulate, pairwise

import numpy as np

from burstkit import _core
from burstkit._base.inputs import Floats
from burstkit._base.threads import check_cancelled
from burstkit.deltaspot._base import likely_onsets
from burstkit.deltaspot._convert import draft_of, params_of
from burstkit.deltaspot._draft import (
    CROWDING,
    EXCESS,
    FADE,
    FORGET,
    LOG_INFECTIVE,
    VIGILANT,
    Draft,
    Problem,
    cheapest,
)
from burstkit.deltaspot._params import Params, simulate
from burstkit.deltaspot._piece import Piece

_SHARED = [EXCESS, FADE, FORGET]


def fit_location(values: Floats, overall: Params) -> tuple[Params, bool]:
    """Return the location's parameters, with the same shocks in order, and whether they converged.

    `values` needs a positive peak. Strengths are drawn towards the keyword's own, by as much as the
    location's noise warrants, so that a small, noisy place does not get wild ones.
    """
    problem = Problem(values, {})
    curve = simulate(overall, problem.n)
    pattern = draft_of(problem, overall)
    pieces = pattern.pieces
    ends = [0, *accumulate(len(piece.strengths) for piece in pieces)]
    columns, size = [slice(*pair) for pair in pairwise(ends)], ends[-1]
    pulses = [pulse for piece in pieces for pulse in piece.pulses(problem.n)]
    table = np.array([(*pulse[:2], k) for k, pulse in enumerate(pulses)], np.int32).reshape(-1, 3)
    centre = np.array([strength for _, _, strength in pulses])
    # Rows of lower bounds, upper bounds, and each prior's centre and weight.
    settings = np.zeros((4, size + len(pattern.base)))
    settings[:2, :size], settings[:2, size:] = pattern.bounds[:, :1], pattern.bounds[:, 1:]
    settings[:2, size + np.array(_SHARED)] = pattern.base[_SHARED]

    def solve(
        draft: Draft, rows: Floats, iterations: int, tolerance: float
    ) -> tuple[Draft, Floats]:
        check_cancelled()
        start = np.concatenate([*(piece.strengths for piece in draft.pieces), draft.base])
        x, squares, converged, sizes, path = _core.deltaspot_fit(
            *problem.setting(draft), table, start, rows, iterations, tolerance
        )
        return problem.priced(draft, x.tolist(), squares, converged, path), sizes

    held = settings.copy()
    held[:2, :size] = centre
    onsets = {max(onset, overall.onset) for onset in likely_onsets(problem)} | {overall.onset}
    starts = (_scaled(problem, pattern, curve, onset) for onset in sorted(onsets))
    draft = cheapest(*(solve(start, held, 20, 1e-4)[0] for start in starts))

    spread = np.empty(size)
    for own in columns:
        spread[own] = 0.7 * centre[own] + 0.3 * centre[own].mean() + 1e-3
    settings[2, :size] = centre
    settings[3, :size] = draft.variance / spread**2
    draft, sizes = solve(draft, settings, 20, 1e-4)
    # A place that ignores a cycle ignores all of it, so its occurrences share their evidence.
    for piece, own in zip(draft.pieces, columns, strict=True):
        weights = (sizes[own] - settings[3, own]) * centre[own]
        if len(weights) > 1 and (total := weights @ centre[own]) > 0:
            settings[2, own] = centre[own] * (weights @ np.array(piece.strengths) / total)
    settings[3, :size] = draft.variance / spread**2
    draft, _ = solve(draft, settings, 100, 1e-5)
    pieces = tuple(_from_onset(piece, problem.n, draft.onset) for piece in draft.pieces)
    return params_of(problem, draft._replace(pieces=pieces)), draft.converged


def _from_onset(piece: Piece, n: int, onset: int) -> Piece:
    """With no strength in the occurrences that are over before the location starts."""
    return piece._replace(strengths=[s if end > onset else 0.0 for _, end, s in piece.pulses(n)])


def _scaled(problem: Problem, pattern: Draft, curve: Floats, onset: int) -> Draft:
    """The keyword's fit shrunk to this location's size, starting at `onset`."""
    known = ~np.isnan(problem.values[onset:])
    ours, theirs = problem.values[onset:][known].sum(), curve[onset:][known].sum() / problem.peak
    share = max(float(ours), 1e-9) / max(float(theirs), 1e-300)
    base = pattern.base.copy()
    base[CROWDING] /= share
    base[LOG_INFECTIVE] = math.log(max(share * curve[onset] / problem.peak, 1e-7))
    base[VIGILANT] *= share if onset == pattern.onset else 0
    return pattern._replace(base=base, onset=onset)
