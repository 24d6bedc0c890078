"""Whether to believe a span: by resampling where the data allow it, and otherwise by a formula."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from burstkit._spans.model import Baseline, Estimate, Resampler, SearchInput

SIGNIFICANCE = 0.05  # a lower level gives fewer false spans, and misses more weak ones
_MIDPOINTS = (np.arange(48) + 0.5) / 48  # for the p-value's integral: more is closer, but slower


@dataclass(frozen=True)
class Verdict:
    """The chance of a fit's spans had nothing changed, and the assumptions behind it that fail."""

    p_value: float
    formula_p_value: float
    calibration: str
    failed: tuple[str, ...]


def judge(
    data: SearchInput,
    base: Baseline,
    fit: Estimate,
    resampler: Resampler | None,
    span: tuple[float, float] | None,
    seed: int,
) -> Verdict:
    """Judge `fit`. Resampling judges the `span` between two offsets, or else the strongest."""
    checks = data.check(resampler, fit)
    gain = fit.log_likelihood - base.estimate.log_likelihood
    size = len(base.informative), data.model.n_free
    formula = formula_p_value(gain, *size)
    if resampler is None:
        chance = formula_p_value(gain / checks.dispersion, *size)
        return Verdict(chance, formula, "formula", checks.failed)
    chance = resampler.p_value(base.estimate, span, seed)
    return Verdict(chance, formula, resampler.name, checks.failed)


def formula_p_value(gain: float, n: int, n_free: int) -> float:
    """The chance that the best of all spans of `n` slots gains `gain` nats when none is real.

    Twice the gain of one fixed span is chi-squared with `n_free` degrees of freedom. The number of
    separate peaks above a high level x is about Poisson, with mean

        P(chi2 > x) * (integral of (1 - u) c(u)^2 + 2 c(u) over the span's share u of the slots),

    where c is how fast moving one boundary makes a new peak, and the second term counts spans that
    touch an end. This is the tail of the scan statistic for an epidemic alternative, with
    Siegmund's correction nu for discrete time. Slots are taken to be equally informative, which
    gives the most peaks. A search that may miss the best span only makes the answer cautious.
    """
    from scipy.special import chdtrc, ndtr

    if not gain > 0:
        return 1.0
    level = max(2 * gain, n_free + 4)  # below this the formula no longer falls with the level
    reach = math.log(2 * n - 1)  # u runs from half a slot to all but half a slot, by its logit
    share = 1 / (1 + np.exp(reach * (1 - 2 * _MIDPOINTS)))
    spread = share * (1 - share)
    half = np.sqrt(level / (n * spread)) / 2
    below = ndtr(half)
    nu = (below - 0.5) / half / (half * below + np.exp(-half * half / 2) / math.sqrt(2 * math.pi))
    rate = level * nu / (2 * spread)
    looks = 2 * reach * float((((1 - share) * rate + 2) * rate) @ spread) / len(_MIDPOINTS)
    peaks = looks * float(chdtrc(n_free, level))
    return max(-math.expm1(-peaks), float(chdtrc(n_free, 2 * gain)))
