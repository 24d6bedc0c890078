"""Standard errors of a SpikeM fit.

The sandwich (J'J)^-1 J' V J (J'J)^-1 on the scale of the loss. Counts are noisier where they are
higher, and their noise comes in runs. So V is AR(1) with a variance that is a power of the fitted
level, and its power, memory and factor are learnt from the residuals by restricted likelihood.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from burstkit import _core
from burstkit._base.inputs import Floats
from burstkit.spikem._launch import with_lead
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
_MEMORIES = (0.0, 0.15, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)  # nearer 1 lets misfit inflate errors
_FORGOTTEN = 1e-4  # a correlation that counts as none


def standard_errors(fit: Fit) -> dict[str, float]:
    """One for each real parameter that was fitted: NaN on a bound, or if the data cannot tell."""
    params, n = with_lead(fit.params, fit.lead), fit.lead + len(fit.fitted)
    absent = ("amplitude", "phase") if params.period is None else ()
    errors = {name: math.nan for name in _LANES if name not in (*fit.fixed, *absent)}
    free = [name for name in errors if name not in fit.at_bounds]
    if not (fit.has_spike and free):
        return errors
    problem = Problem(fit.observed, fit.loss, {})
    known = np.append(np.zeros(fit.lead, bool), ~np.isnan(fit.observed))
    known[0] = False  # the model is 0 there whatever its parameters
    seen = known[fit.lead :]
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

    level = fit.fitted[seen] / problem.peak
    shifted = fit._curve[seen] / problem.peak + problem.offset
    slope = {"linear": np.ones_like(level), "sqrt": 0.5 / np.sqrt(shifted), "log": 1 / shifted}
    jacobian = np.column_stack(columns)[known] * slope[fit.loss][:, None]
    if fit.background is None:
        residuals = problem.residuals(fit.fitted)[seen]
    else:
        residuals = (fit.observed - fit.fitted)[seen] / problem.peak * slope[fit.loss]
    rest = residuals, level, slope[fit.loss]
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
    deviations, memory = _noise(basis[:, seen], residuals, level, slope)
    influence = (basis[:, seen] / singular[seen]) @ turn[seen] * deviations[:, None]
    spread: Floats = np.sqrt(_correlated_squares(influence, memory)) / sizes
    spread[(np.abs(turn[~seen]) > _MOST_UNSEEN).any(axis=0)] = np.nan
    return spread


def _correlated_squares(columns: Floats, memory: float) -> Floats:
    """x' R x for each column, where R is the correlation matrix of AR(1) noise."""
    faded, lag = columns.copy(), 1
    while lag < len(faded) and memory**lag > _FORGOTTEN:  # each pass doubles the lags summed
        faded[lag:] += memory**lag * faded[:-lag]
        lag *= 2
    squares: Floats = (columns * (2 * faded - columns)).sum(axis=0)
    return squares


def _noise(basis: Floats, residuals: Floats, level: Floats, slope: Floats) -> tuple[Floats, float]:
    """The likeliest deviation of each tick, as factor * (level + floor) ** power, and the memory.

    The parameters are projected out afresh under each trial. Otherwise the misfit that a loss
    leaves where it cares little would pass for noise with a long memory.
    """
    if not residuals.any():
        return np.zeros_like(residuals), 0.0
    n, k = basis.shape
    table, memories = np.column_stack([basis, residuals]), np.array(_MEMORIES)
    rho = memories[:, None, None]
    trials = []
    for power, floor in [(0.0, 1.0), *((p, f) for p in _POWERS for f in _FLOORS)]:
        shape = slope * (level + floor) ** (power / 2)
        # Orthonormal columns keep the products below well conditioned.
        rows, triangle = np.linalg.qr(table / shape[:, None])
        sizes = np.maximum(np.abs(np.diag(triangle)), 1e-150)
        lagged, inner = rows[1:].T @ rows[:-1], rows[1:-1].T @ rows[1:-1]
        products = (np.eye(k + 1) - rho * (lagged + lagged.T) + rho**2 * inner) / (1 - rho**2)
        pivots = np.diagonal(np.linalg.cholesky(products), axis1=1, axis2=2) * sizes
        lengths = (
            (n - k) * np.log(pivots[:, k])
            + np.log(pivots[:, :k]).sum(axis=1)
            + np.log(shape).sum()
            + (n - 1) / 2 * np.log(1 - memories**2)
        )
        at = int(lengths.argmin())
        trials.append((lengths[at], shape * pivots[at, k] / math.sqrt(n - k), _MEMORIES[at]))
    return min(trials, key=lambda trial: trial[0])[1:]
