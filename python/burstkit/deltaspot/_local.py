"""Locations: their total, and LocalFit of each one's population, growth and shock strengths."""

from __future__ import annotations

import math
from itertools import accumulate, pairwise

import numpy as np

from burstkit import _core
from burstkit._base.inputs import Floats
from burstkit._base.threads import check_cancelled
from burstkit.deltaspot._convert import params_of, trial_of
from burstkit.deltaspot._params import Params, simulate
from burstkit.deltaspot._search.base import likely_onsets
from burstkit.deltaspot._search.model import (
    CROWDING,
    DELTA,
    EXCESS,
    GAMMA,
    LOG_INFECTIVE,
    VIGILANT,
    Problem,
    TrialModel,
    cheapest,
)
from burstkit.deltaspot._search.shocks import TrialShock

_SHARED = [EXCESS, DELTA, GAMMA]  # the rates that every location takes from its keyword
# Iterations and tolerance of the first fits and of the last. Stricter is closer, and slower.
_ROUGH, _FINAL = (20, 1e-4), (100, 1e-5)
# A local strength's prior deviation, as shares of the keyword's strength and of its cycle's mean.
# Larger shares let a location differ more, and follow its noise more.
_OWN_SPREAD, _CYCLE_SPREAD = 0.7, 0.3
_LEAST_SPREAD = 1e-3  # keeps the prior finite where the keyword's strength is 0
_SHARE_ROUNDS = 30  # of estimating the locations' shares; more is closer, and slower
# A tick's total is missing if less than this much of its usual share is known. Lower keeps more
# ticks, with noisier totals.
_LEAST_COVERED = 0.25


def fit_location(values: Floats, overall: Params, pull: bool = True) -> tuple[Params, bool]:
    """Return the location's parameters, with the same shocks in order, and whether they converged.

    `values` needs a positive peak. With `pull`, strengths are drawn towards the keyword's own by as
    much as the noise warrants, so that a small, noisy place does not get wild ones.
    """
    problem = Problem(values, {})
    curve = simulate(overall, problem.n)
    pattern = trial_of(problem, overall)
    shocks = pattern.shocks
    ends = [0, *accumulate(len(shock.strengths) for shock in shocks)]
    columns, size = [slice(*pair) for pair in pairwise(ends)], ends[-1]
    pulses = [pulse for shock in shocks for pulse in shock.pulses(problem.n)]
    table = np.array([(*pulse[:2], k) for k, pulse in enumerate(pulses)], np.int32).reshape(-1, 3)
    centre = np.array([strength for _, _, strength in pulses])
    # Rows of lower bounds, upper bounds, and each prior's centre and weight.
    settings = np.zeros((4, size + len(pattern.base)))
    settings[:2, :size], settings[:2, size:] = pattern.bounds[:, :1], pattern.bounds[:, 1:]
    settings[:2, size + np.array(_SHARED)] = pattern.base[_SHARED]

    def solve(
        model: TrialModel, rows: Floats, effort: tuple[int, float]
    ) -> tuple[TrialModel, Floats]:
        check_cancelled()
        start = np.concatenate([*(shock.strengths for shock in model.shocks), model.base])
        found = _core.deltaspot_fit(*problem.setting(model), table, start, rows, *effort)
        return problem.priced(model, found), np.array(found.sizes)

    held = settings.copy()
    held[:2, :size] = centre
    onsets = {max(onset, overall.onset) for onset in likely_onsets(problem)} | {overall.onset}
    starts = (_scaled(problem, pattern, curve, onset) for onset in sorted(onsets))
    model = cheapest(*(solve(start, held, _ROUGH)[0] for start in starts))

    spread = np.full(size, math.inf)
    for own in columns if pull else ():
        spread[own] = _OWN_SPREAD * centre[own] + _CYCLE_SPREAD * centre[own].mean() + _LEAST_SPREAD
    settings[2, :size] = centre
    settings[3, :size] = model.variance / spread**2
    model, sizes = solve(model, settings, _ROUGH)
    # A place that ignores a cycle ignores all of it, so its occurrences share their evidence.
    for shock, own in zip(model.shocks, columns, strict=True):
        weights = (sizes[own] - settings[3, own]) * centre[own]
        if len(weights) > 1 and (total := weights @ centre[own]) > 0:
            settings[2, own] = centre[own] * (weights @ np.array(shock.strengths) / total)
    settings[3, :size] = model.variance / spread**2
    model, _ = solve(model, settings, _FINAL)
    shocks = tuple(_from_onset(shock, problem.n, model.onset) for shock in model.shocks)
    return params_of(problem, model._replace(shocks=shocks)), model.converged


def _from_onset(shock: TrialShock, n: int, onset: int) -> TrialShock:
    """With no strength in the occurrences that are over before the location starts."""
    return shock._replace(strengths=[s if end > onset else 0.0 for _, end, s in shock.pulses(n)])


def _scaled(problem: Problem, pattern: TrialModel, curve: Floats, onset: int) -> TrialModel:
    """The keyword's fit shrunk to this location's size, starting at `onset`."""
    known = ~np.isnan(problem.values[onset:])
    ours, theirs = problem.values[onset:][known].sum(), curve[onset:][known].sum() / problem.peak
    share = max(float(ours), 1e-9) / max(float(theirs), 1e-300)
    base = pattern.base.copy()
    base[CROWDING] /= share
    base[LOG_INFECTIVE] = math.log(max(share * curve[onset] / problem.peak, 1e-7))
    base[VIGILANT] *= share if onset == pattern.onset else 0
    return pattern._replace(base=base, onset=onset)


def total_of(values: Floats) -> Floats:
    """The sum over locations, from [location, tick], with each gap filled by its usual share.

    Shares come from the best table of share times level, so that a location known only in busy
    years does not look large. A tick at which too little is known is missing.
    """
    known = ~np.isnan(values)
    filled = np.where(known, values, 0.0)
    by_tick, by_location = filled.sum(axis=0), filled.sum(axis=1)
    if known.all():
        return np.asarray(by_tick)
    if not by_tick.any():
        return np.where(known.any(axis=0), 0.0, np.nan)
    level = np.full(len(by_tick), by_tick.max())
    for _ in range(_SHARE_ROUNDS):
        shares = by_location / np.maximum((known * level).sum(axis=1), 1e-300)
        covered = (known * shares[:, None]).sum(axis=0) / shares.sum()
        level = by_tick / np.maximum(covered, 1e-12)
    return np.where(covered >= _LEAST_COVERED * np.median(covered[covered > 0]), level, np.nan)
