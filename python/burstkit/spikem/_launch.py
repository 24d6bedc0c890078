"""Fit a spike that was born before the series began, as if missing ticks came first."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from burstkit import _core
from burstkit._base.inputs import MAX_TICKS, Floats
from burstkit._base.stats import gaussian_saving, innovations, parameter_cost
from burstkit._data.ticks import TickAxis
from burstkit.spikem._decline import decline_of, starts_high
from burstkit.spikem._params import Params
from burstkit.spikem._problem import Problem, Solution

_LONGEST_LEAD = 50  # ticks; an older tail is hardly told from a level
_EARLY_PEAK = 0.25  # as a share of the series
_FADED = 5.0  # a steady decline by this factor is a spike's, although a line might follow it


def may_be_launch(counts: Floats) -> bool:
    """Whether a birth before the first tick is worth a fit."""
    return starts_high(counts) and len(counts) + _LONGEST_LEAD <= MAX_TICKS


def fades_away(counts: Floats, period: float | None) -> bool:
    """Whether the counts peak early, and decline steadily to a small share of what they were."""
    if np.nanargmax(counts) > _EARLY_PEAK * len(counts):
        return False
    decline = decline_of(counts, period)
    return decline is not None and -decline.slope * len(counts) > math.log(_FADED)


def with_lead(params: Params, lead: int) -> Params:
    """The same cycle on a clock that starts `lead` ticks earlier."""
    if params.period is None or not lead:
        return params
    return replace(params, phase=(params.phase - lead) % params.period)


def solve_launch(
    plain: Problem, axis: TickAxis, period: float | str | None
) -> tuple[Problem, Solution]:
    """The best fit that is born before the first tick, and its problem, which starts at the birth.

    The birth is just before the first tick, unless the data clearly show an earlier one.
    """
    problem = _padded(plain, 1, birth=0)
    solution = problem.solve_on(axis, period)
    cycle, room = solution.params.period, min(axis.n, _LONGEST_LEAD)
    roomy = _padded(plain, room)
    roomy.guide = _core.SpikemGuide(last_birth=room - 1)
    lead = room - roomy.solve(cycle).params.birth
    if lead == 1:
        return problem, solution
    earlier = _padded(plain, lead, birth=0)
    rival = earlier.solve(cycle)
    before, after = (
        innovations(each.residuals(found.fitted))
        for each, found in ((problem, solution), (earlier, rival))
    )
    saving = gaussian_saving(len(after), float(before @ before), float(after @ after))
    pays = rival.error < solution.error and saving > parameter_cost(axis.n, positions=1)
    return (earlier, rival) if pays else (problem, solution)


def _padded(plain: Problem, lead: int, **more: float) -> Problem:
    held = {**plain.held, **more}
    if "phase" in held:
        held["phase"] -= lead
    return Problem(np.append(np.full(lead, np.nan), plain.counts), plain.loss, held)
