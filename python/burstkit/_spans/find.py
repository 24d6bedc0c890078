"""Run a search on observed diffusion, and put its answer in the user's terms."""

from __future__ import annotations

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
from burstkit._spans.verdict import SIGNIFICANCE, Verdict, judge

_MOST_CANDIDATES = 1000  # the naive search makes about half the square of this many fits
_MOST_SPANS = 100  # each adds a regime to every later fit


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
    start, end = plot_data.shaded[0]
    verdict = judge(data, base, best, data.resampler(base.estimate), (start, end), seed)
    is_rare, is_supported = verdict.p_value < SIGNIFICANCE, base.supports(best.schedule)
    return HotSpan(
        start=span.start,
        end=span.end,
        normal=span.normal,
        hot=span.hot,
        significant=is_rare and is_supported,
        _is_thin=is_rare and not is_supported,
        method=method,
        _scene=plot_data,
        **_common_fields(data, base, best, verdict),
    )


def find_spans(observe: Callable[[], SearchInput], max_spans: object, seed: object = 0) -> HotSpans:
    """Every span that shortens the description of the data."""
    max_spans = whole("max_spans", max_spans, at_least=1, at_most=_MOST_SPANS)
    seed = seed_of(seed)
    data = observe()
    base = Baseline.of(data.model)
    resampler = data.resampler(base.estimate)

    def has_more(at: Estimate) -> bool:
        return resampler is None or resampler.p_value(at, None, seed) < SIGNIFICANCE

    best, is_capped = several(base, max_spans, has_more)
    verdict = judge(data, base, best, resampler, None, seed)
    if verdict.p_value >= SIGNIFICANCE:
        # With few event times, the description length alone lets chance spans through.
        best, is_capped = base.estimate, False
    best = _oriented(data, best)
    spans, plot_data = _spans(data, base, best, centred=True)
    return HotSpans(
        spans=spans,
        normal=_values(data, best, 0),
        capped=is_capped,
        _scene=plot_data,
        **_common_fields(data, base, best, verdict),
    )


def _common_fields(
    data: SearchInput, base: Baseline, best: Estimate, verdict: Verdict
) -> dict[str, Any]:
    return {
        "p_value": verdict.p_value,
        "formula_p_value": verdict.formula_p_value,
        "calibration": verdict.calibration,
        "_failed": verdict.failed,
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
