"""Run a search on observed diffusion, and put its answer in the user's terms."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from burstkit._base.errors import InputError
from burstkit._base.inputs import choice, seed_of, whole
from burstkit._spans import single
from burstkit._spans.model import Baseline, Estimate, Schedule, SearchInput, rescheduled
from burstkit._spans.plot import PlotData
from burstkit._spans.result import HotSpan, HotSpans, Span
from burstkit._spans.several import several, stretches

_SIGNIFICANCE = 0.05  # a lower level gives fewer false spans, and misses more weak ones
_MOST_CANDIDATES = 1000  # the naive search makes about half the square of this many fits
_MOST_SPANS = 100  # each adds a regime to every later fit
_MIDPOINTS = (np.arange(48) + 0.5) / 48  # for the p-value's integral: more is closer, but slower


def find_span(
    observe: Callable[[], SearchInput], method: object, candidates: object, seed: object
) -> HotSpan:
    """The best single span. The options are checked before `observe` prepares the data."""
    method = choice("method", method, ("refined", "gradient", "naive"))
    candidates = whole("candidates", candidates, at_least=2, at_most=_MOST_CANDIDATES)
    seed = seed_of(seed)
    data = observe()
    base = Baseline.of(data.model)
    if not base.can_split:
        raise InputError(f"these data cannot hold a span: {data.shortfall}")
    if method == "naive":
        best = single.naive(base, candidates, seed)
    elif method == "gradient":
        best = single.gradient(base)
    else:
        best = single.refined(base, prefer_hot=data.opinions is None)
    best = _oriented(data, best)
    (span,), plot_data = _spans(data, base, best, centred=method == "refined")
    gain = max(best.log_likelihood - base.estimate.log_likelihood, 0.0)
    chance = p_value(gain, len(base.informative), data.model.n_free)
    return HotSpan(
        start=span.start,
        end=span.end,
        normal=span.normal,
        hot=span.hot,
        significant=chance < _SIGNIFICANCE,
        p_value=chance,
        method=method,
        _scene=plot_data,
        **_common_fields(data, base, best),
    )


def find_spans(observe: Callable[[], SearchInput], max_spans: object) -> HotSpans:
    """Every span that shortens the description of the data."""
    max_spans = whole("max_spans", max_spans, at_least=1, at_most=_MOST_SPANS)
    data = observe()
    base = Baseline.of(data.model)
    best, is_capped = several(base, max_spans)
    gain = best.log_likelihood - base.estimate.log_likelihood
    if p_value(gain, len(base.informative), data.model.n_free) >= _SIGNIFICANCE:
        # With few event times, the description length alone lets chance spans through.
        best, is_capped = base.estimate, False
    best = _oriented(data, best)
    spans, plot_data = _spans(data, base, best, centred=True)
    return HotSpans(
        spans=spans,
        normal=_values(data, best, 0),
        capped=is_capped,
        _scene=plot_data,
        **_common_fields(data, base, best),
    )


def _common_fields(data: SearchInput, base: Baseline, best: Estimate) -> dict[str, Any]:
    return {
        "rate": float(best.rate),
        "opinions": data.opinions,
        "log_likelihood": float(best.log_likelihood),
        "log_likelihood_ratio": max(float(best.log_likelihood - base.estimate.log_likelihood), 0.0),
        "converged": bool(best.converged and base.estimate.converged),
        "_fit_warnings": data.fit_warnings(base.estimate),
    }


def _oriented(data: SearchInput, fit: Estimate) -> Estimate:
    """Choose which stretch is normal when none recurs, as when a span touches an end.

    It is that with the lowest p, or for opinions the longest.
    """
    parts = stretches(fit.schedule)
    if sum(regime == 0 for *_, regime in parts) > 1:
        return fit
    offsets = data.model.offsets
    lengths = {regime: offsets[stop - 1] - offsets[first] for first, stop, regime in parts}
    if data.opinions is None:
        normal = min(lengths, key=lambda regime: fit.values[regime, 0])
    else:
        normal = max(lengths, key=lambda regime: lengths[regime])
    rows = list(range(len(fit.values)))
    rows[0], rows[normal] = normal, 0
    regimes = tuple(rows[regime] for regime in fit.schedule.regimes)
    return rescheduled(fit, Schedule(fit.schedule.cuts, regimes), rows)


def _spans(
    data: SearchInput, base: Baseline, fit: Estimate, *, centred: bool
) -> tuple[tuple[Span, ...], PlotData]:
    spans, shaded = [], []
    for *cuts, regime in stretches(fit.schedule):
        if regime:
            shaded.append([_boundary(data, base, cut, centred=centred) for cut in cuts])
            start, end = map(data.label, shaded[-1])
            spans.append(Span(start, end, _values(data, fit, 0), _values(data, fit, regime)))
    return tuple(spans), PlotData.of(data, base, np.reshape(shaded, (-1, 2)))


def _boundary(data: SearchInput, base: Baseline, cut: int, *, centred: bool) -> float:
    """The offset of a boundary that falls just before slot `cut`."""
    offsets = data.model.offsets
    if cut == len(offsets):  # spans are half-open, so this must pass the last event
        past = float(offsets[-1] + (offsets[-1] - offsets[0]) / (len(offsets) - 1))
        return min(past, data.end_offset) if data.end_offset > offsets[-1] else past
    after = int(base.informative.searchsorted(cut))
    if centred and 0 < after < len(base.informative):
        # The likelihood is level between informative slots, so take the middle of the gap.
        low, high = offsets[base.informative[after - 1 : after + 1]].tolist()
        middle: float = (low + high) / 2
        return middle if data.label(middle) > data.label(low) else float(high)
    return float(offsets[cut])


def _values(data: SearchInput, fit: Estimate, regime: int) -> Any:
    return float(fit.values[regime, 0]) if data.opinions is None else np.array(fit.values[regime])


def p_value(gain: float, n: int, n_free: int) -> float:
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
