"""Checks of what a verdict on cascades assumes.

A check fails if the departure is both too large to be chance and large enough to matter, since on
enough data every model is measurably wrong.
"""

from __future__ import annotations

import math

import numpy as np

from burstkit._base.inputs import Floats
from burstkit._spans.model import CHECK_LEVEL, Checks, Estimate, further_sources
from burstkit.cascade._observed import Observed, per_slot
from burstkit.cascade._resampling import Resampling

# Departures that matter. Lower limits catch more false verdicts, and doubt more sound ones.
_DELAY_MISFIT = 0.01  # the deviance beyond chance, per activation
_PACE_MISFIT = 0.02  # likewise; about the squared relative swing of the rate
_DISPERSION = 1.15  # the variance of successes, over the model's
_LEAST_EXPECTED = 5  # activations in a class of delays, for its deviance to be chi-squared
_PERIOD_ACTIVATIONS = 25  # in the shortest periods: fewer sees quicker cycles, but more noise
_MOST_PERIODS = 4096  # more sees quicker cycles in long data, at a slower search for each link
_POOLED = 4  # periods that are joined for the next, coarser look


def check(observed: Observed, resampling: Resampling | None, at: Estimate) -> Checks:
    """What the verdict assumes and the data deny, even with the spans of `at` allowed for."""
    if math.isnan(at.rate):
        return Checks()
    p = per_slot(at)
    if resampling is not None and resampling.swaps_starts:
        # An end cuts late cascades shortest, and only the delays' law makes up for that.
        if observed.is_cut and _delays_differ(observed, p, at.rate):
            return Checks(("the delays are not exponential, and cascades were cut short",))
        return Checks()
    failed = further_sources(observed.n_further_sources, observed.n_activations, "activations")
    if _delays_differ(observed, p, at.rate):
        failed.append("the delays are not exponential")
    if _pace_varies(observed, p, at.rate):
        failed.append("spreading speeds up and slows down, as in a daily cycle")
    if resampling is None:
        dispersion = _sender_dispersion(observed, p, at.rate)
        if dispersion > 1:
            failed.append("some nodes pass things on far more readily than others")
        return Checks(tuple(failed), dispersion)
    # Among cascades that start together, the catchier last longer, so p seems to rise.
    senders = resampling.senders
    own = p[senders.slots]
    scores = senders.links.scores(own, at.rate)
    sums = map(resampling.totals, (scores.slopes * own, scores.information * own * own))
    if _dispersion(*sums) > 1:
        failed.append("the cascades start together, and some spread far more readily than others")
    return Checks(tuple(failed))


def _delays_differ(observed: Observed, p: Floats, rate: float) -> bool:
    found = observed.links.credits_by_delay(p, rate)
    # The thin classes at each end join their neighbours.
    before, after = np.cumsum(found.expected)[:-1], np.cumsum(found.expected[::-1])[-2::-1]
    cuts = np.append(0, 1 + np.flatnonzero(np.minimum(before, after) >= _LEAST_EXPECTED))
    caused, expected = (np.add.reduceat(part, cuts) for part in (found.caused, found.expected))
    return _misfits(caused, expected, _DELAY_MISFIT)


def _pace_varies(observed: Observed, p: Floats, rate: float) -> bool:
    offsets, count = observed.offsets, observed.links.n_explained // _PERIOD_ACTIVATIONS
    slots = np.linspace(0, len(offsets) - 1, min(max(count, 1), _MOST_PERIODS) + 1)
    edges = offsets[np.unique(slots.astype(np.intp))]
    if len(edges) <= 2:
        return False
    found = observed.links.credits_by_period(p, rate, offsets, edges)
    caused, expected = found.caused, found.expected
    while len(caused) > 1:
        if _misfits(caused, expected, _PACE_MISFIT):
            return True
        cuts = np.arange(0, len(caused), _POOLED)
        caused, expected = np.add.reduceat(caused, cuts), np.add.reduceat(expected, cuts)
    return False


def _sender_dispersion(observed: Observed, p: Floats, rate: float) -> float:
    """How many times the model's variance a sum over senders has, or 1 if that may be chance."""
    found, variance = observed.links.credits(p, rate), observed.links.squared_shares(p, rate)
    ratio = _dispersion(found.caused - found.expected, variance)
    # Parents share an activation, so a sum has more variance than its terms have between them.
    return 1 + (ratio - 1) * float(variance.sum()) / max(observed.links.n_explained, 1)


def _misfits(caused: Floats, expected: Floats, least: float) -> bool:
    """Whether counts in classes depart from what is expected, by their Poisson deviance."""
    from scipy.special import chdtrc, kl_div

    deviance = 2 * float(kl_div(caused, np.maximum(expected, np.finfo(float).eps)).sum())
    free = len(caused) - 1
    is_large = deviance - free > least * float(caused.sum())
    return bool(free and is_large and chdtrc(free, deviance) < CHECK_LEVEL)


def _dispersion(excess: Floats, variance: Floats) -> float:
    """How many times the model's variance these counts have, or 1 if that may be chance."""
    from scipy.special import chdtrc

    total = float(variance.sum())
    if not total > 0:
        return 1.0
    ratio = float(excess @ excess) / total
    # The sum of squares is about a scaled chi-squared, with the fourth moments of Poisson counts.
    free = 2 * total * total / float(2 * variance @ variance + total)
    return ratio if ratio > _DISPERSION and chdtrc(free, free * ratio) < CHECK_LEVEL else 1.0
