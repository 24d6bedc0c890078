"""LocalFit: one location's population, growth and shock strengths under a keyword's dynamics."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from burstkit._inputs import Floats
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
    Layout,
    Problem,
    cheapest,
)
from burstkit.deltaspot._params import Params, simulate

_SHARED = [EXCESS, FADE, FORGET]


def fit_location(values: Floats, overall: Params) -> tuple[Params, bool]:
    """Return the location's parameters, with the same shocks in order, and whether they converged.

    `values` needs a positive peak. Strengths are drawn towards the keyword's own, by as much as the
    location's noise warrants, so that a small, noisy place does not get wild ones.
    """
    problem = Problem(values, {})
    curve = simulate(overall, problem.n)
    pattern = draft_of(problem, overall)
    layout = Layout(pattern.pieces, problem.n)
    settings = layout.settings(pattern)
    settings[:2, layout.size + np.array(_SHARED)] = pattern.base[_SHARED]
    centre = layout.point(pattern)[: layout.size]

    held = settings.copy()
    held[:2, : layout.size] = centre
    onsets = {max(onset, overall.onset) for onset in likely_onsets(problem)} | {overall.onset}
    starts = (_scaled(problem, pattern, curve, onset) for onset in sorted(onsets))
    draft = cheapest(*(problem.solve(start, layout, held, 20, 1e-4)[0] for start in starts))

    spread = np.empty(layout.size)
    for columns in layout.columns:
        spread[columns] = 0.7 * centre[columns] + 0.3 * centre[columns].mean() + 1e-3
    settings[2, : layout.size] = centre
    for iterations, tolerance in ((20, 1e-4), (100, 1e-5)):
        settings[3, : layout.size] = draft.variance / spread**2
        draft, sizes = problem.solve(draft, layout, settings, iterations, tolerance)
        # A place that ignores a cycle ignores all of it, so its occurrences share their evidence.
        for piece, columns in zip(draft.pieces, layout.columns, strict=True):
            weights = (sizes[columns] - settings[3, columns]) * centre[columns]
            if len(columns) > 1 and (total := weights @ centre[columns]) > 0:
                settings[2, columns] = centre[columns] * (weights @ piece.strengths / total)
    pieces = tuple(
        replace(
            piece, strengths=piece.strengths * (piece.begins(problem.n) + piece.width > draft.onset)
        )
        for piece in draft.pieces
    )
    return params_of(problem, replace(draft, pieces=pieces)), draft.converged


def _scaled(problem: Problem, pattern: Draft, curve: Floats, onset: int) -> Draft:
    """The keyword's fit shrunk to this location's size, starting at `onset`."""
    known = ~np.isnan(problem.values[onset:])
    ours, theirs = problem.values[onset:][known].sum(), curve[onset:][known].sum() / problem.peak
    share = max(float(ours), 1e-9) / max(float(theirs), 1e-300)
    base = pattern.base.copy()
    base[CROWDING] /= share
    base[LOG_INFECTIVE] = math.log(max(share * curve[onset] / problem.peak, 1e-7))
    base[VIGILANT] *= share if onset == pattern.onset else 0
    return replace(pattern, base=base, onset=onset)
