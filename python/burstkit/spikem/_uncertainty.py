"""Standard errors of a SpikeM fit.

The sandwich (J'J)^-1 J' V J (J'J)^-1 on the scale of the loss. Counts are noisier where they are
higher, so V is a power of the fitted level, with its power and factor learnt from the residuals.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from burstkit import _core
from burstkit._base.inputs import Floats
from burstkit.spikem._params import simulate, to_kernel
from burstkit.spikem._problem import Problem

if TYPE_CHECKING:
    from burstkit.spikem._result import Fit

_LANES = ("population", "strength", "shock", "noise", "amplitude", "phase", "exponent")
_SURE_BIRTH = 0.25  # ticks of standard error below which rounding nearly always finds the birth
# Directions weaker than this share of the strongest are not measured, nor is a parameter with more
# than this part in one. Smaller values report more errors, with fewer sound digits.
_LEAST_SINGULAR = 1e-9
_MOST_UNSEEN = 1e-4
# The shapes of variance that are tried. More fit the noise more closely, at a pass each.
_POWERS = (0.5, 1, 1.5, 2)
_FLOORS = (1e-3, 3e-2)
_MOST_CORRELATION = (
    0.9  # of neighbouring residuals; nearer 1 lets misfit inflate errors without end
)


def standard_errors(fit: Fit) -> dict[str, float]:
    """One for each real parameter that was fitted: NaN on a bound, or if the data cannot tell."""
    params, n = fit.params, len(fit.fitted)
    absent = ("amplitude", "phase") if params.period is None else ()
    errors = {name: math.nan for name in _LANES if name not in (*fit.fixed, *absent)}
    free = [name for name in errors if name not in fit.at_bounds]
    if not (fit.has_spike and free):
        return errors
    problem = Problem(fit.observed, fit.loss, {})
    known = ~np.isnan(fit.observed)
    known[0] = False  # the model is 0 there whatever its parameters
    lanes = _core.spikem_sensitivities(to_kernel(params), n, "auto", "exponent" in free)
    # Sizes are taken relative to the peak, so that no square overflows at any scale of counts.
    units = [problem.peak if name in ("population", "shock", "noise") else 1.0 for name in free]
    columns = [
        lanes[:, 1 + _LANES.index(name)] * (unit / problem.peak)
        for name, unit in zip(free, units, strict=True)
    ]
    if "birth" not in fit.fixed:
        early, late = max(params.birth - 1, 0), params.birth + 1
        moved = simulate(replace(params, birth=late), n) - simulate(replace(params, birth=early), n)
        columns.append(moved / problem.peak / (late - early))

    level = fit.fitted[known] / problem.peak
    shifted = level + problem.offset
    slope = {"linear": np.ones_like(level), "sqrt": 0.5 / np.sqrt(shifted), "log": 1 / shifted}
    jacobian = np.column_stack(columns)[known] * slope[fit.loss][:, None]
    rest = problem.residuals(fit.fitted)[known], level, slope[fit.loss]
    spread = _sandwich(jacobian, *rest)
    # A birth that could be a tick off blurs the other parameters. One that is sure does not.
    if "birth" not in fit.fixed and not spread[-1] > _SURE_BIRTH:
        spread = _sandwich(jacobian[:, :-1], *rest)
    errors.update(zip(free, (spread[: len(free)] * units).tolist(), strict=True))
    return errors


def _sandwich(jacobian: Floats, residuals: Floats, level: Floats, slope: Floats) -> Floats:
    n, k = jacobian.shape
    if n <= k + 1 or not np.isfinite(jacobian).all():
        return np.full(k, np.nan)
    sizes = np.abs(jacobian).max(axis=0)
    sizes[sizes == 0] = 1
    basis, singular, turn = np.linalg.svd(jacobian / sizes, full_matrices=False)
    seen = singular > _LEAST_SINGULAR * singular[0]
    variances = _variances(basis[:, seen], residuals, level, slope)
    influence = (basis[:, seen] / singular[seen]) @ turn[seen]
    spread: Floats = np.sqrt(variances @ influence**2) / sizes
    spread[(np.abs(turn[~seen]) > _MOST_UNSEEN).any(axis=0)] = np.nan
    return spread


def _variances(basis: Floats, residuals: Floats, level: Floats, slope: Floats) -> Floats:
    """The likeliest variance of each tick, of the form factor * (level + floor) ** power."""
    # The birth is a whole number, so the residuals may still correlate with its column.
    residuals = residuals - basis @ (basis.T @ residuals)
    if not residuals.any():
        return np.zeros_like(residuals)
    leverage = (basis**2).sum(axis=1)
    trials = []
    for power, floor in [(0.0, 1.0), *((p, f) for p in _POWERS for f in _FLOORS)]:
        shape = slope**2 * (level + floor) ** power
        # Fitting absorbs some of each tick's noise, and passes some on to the other ticks.
        passed = ((basis @ ((basis.T * shape) @ basis)) * basis).sum(axis=1)
        left = np.maximum(shape * (1 - 2 * leverage) + passed, 1e-3 * shape)
        scores = residuals / np.sqrt(left)
        factor = float(np.mean(scores**2))
        trials.append((float(np.log(factor * left).sum()), factor * shape, scores))
    _, variances, scores = min(trials, key=lambda trial: trial[0])
    # Residuals that come in runs hold less evidence than their number suggests.
    run = min(max(float(scores[1:] @ scores[:-1] / (scores @ scores)), 0.0), _MOST_CORRELATION)
    inflated: Floats = variances * (1 + run) / (1 - run)
    return inflated
