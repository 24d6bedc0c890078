"""Run a search on observed diffusion, and put its answer in the user's terms."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from burstkit._base.errors import InputError
from burstkit._base.inputs import choice, seed_of, whole
from burstkit._spans import single
from burstkit._spans.baseline import Baseline, rescheduled
from burstkit._spans.model import Estimate, Schedule
from burstkit._spans.result import HotSpan, HotSpans, Span
from burstkit._spans.scene import Scene, Subject
from burstkit._spans.several import pieces, several
from burstkit._spans.verdict import p_value

_ALPHA = 0.05


def find_span(
    observe: Callable[[], Subject], method: object, candidates: object, seed: object
) -> HotSpan:
    """The best single span. The options are checked before `observe` prepares the data."""
    method = choice("method", method, ("refined", "gradient", "naive"))
    candidates = whole("candidates", candidates, at_least=2, at_most=1000)
    seed = seed_of(seed)
    subject = observe()
    base = Baseline.of(subject.model)
    if not base.can_split:
        raise InputError(f"these data cannot hold a span: {subject.shortfall}")
    if method == "naive":
        best = single.naive(base, candidates, seed)
    elif method == "gradient":
        best = single.gradient(base)
    else:
        best = single.refined(base, prefer_hot=subject.opinions is None)
    best = _oriented(subject, best)
    (span,), scene = _spans(subject, base, best, centred=method == "refined")
    gain = max(best.log_likelihood - base.estimate.log_likelihood, 0.0)
    chance = p_value(gain, len(base.telling), subject.model.n_free)
    return HotSpan(
        start=span.start,
        end=span.end,
        normal=span.normal,
        hot=span.hot,
        significant=chance < _ALPHA,
        p_value=chance,
        method=method,
        _scene=scene,
        **_shared(subject, base, best),
    )


def find_spans(observe: Callable[[], Subject], max_spans: object) -> HotSpans:
    """Every span that is worth its description."""
    max_spans = whole("max_spans", max_spans, at_least=1, at_most=100)
    subject = observe()
    base = Baseline.of(subject.model)
    best, is_capped = several(base, max_spans)
    gain = best.log_likelihood - base.estimate.log_likelihood
    if p_value(gain, len(base.telling), subject.model.n_free) >= _ALPHA:
        best, is_capped = base.estimate, False  # with few event times, a span costs too little
    best = _oriented(subject, best)
    spans, scene = _spans(subject, base, best, centred=True)
    return HotSpans(
        spans=spans,
        normal=_values(subject, best, 0),
        capped=is_capped,
        _scene=scene,
        **_shared(subject, base, best),
    )


def _shared(subject: Subject, base: Baseline, best: Estimate) -> dict[str, Any]:
    return {
        "rate": float(best.rate),
        "opinions": subject.opinions,
        "log_likelihood": float(best.log_likelihood),
        "log_likelihood_ratio": max(float(best.log_likelihood - base.estimate.log_likelihood), 0.0),
        "converged": bool(best.converged and base.estimate.converged),
    }


def _oriented(subject: Subject, fit: Estimate) -> Estimate:
    """Choose which stretch is normal when none recurs, as when a span touches an end.

    It is that with the lowest p, or for opinions the longest.
    """
    parts = pieces(fit.schedule)
    if sum(regime == 0 for *_, regime in parts) > 1:
        return fit
    offsets = subject.model.offsets
    lengths = {regime: offsets[stop - 1] - offsets[first] for first, stop, regime in parts}
    if subject.opinions is None:
        normal = min(lengths, key=lambda regime: fit.values[regime, 0])
    else:
        normal = max(lengths, key=lambda regime: lengths[regime])
    rows = list(range(len(fit.values)))
    rows[0], rows[normal] = normal, 0
    regimes = tuple(rows[regime] for regime in fit.schedule.regimes)
    return rescheduled(fit, Schedule(fit.schedule.cuts, regimes), rows)


def _spans(
    subject: Subject, base: Baseline, fit: Estimate, *, centred: bool
) -> tuple[tuple[Span, ...], Scene]:
    spans, shaded = [], []
    for *cuts, regime in pieces(fit.schedule):
        if regime:
            shaded.append([_boundary(subject, base, cut, centred=centred) for cut in cuts])
            start, end = map(subject.label, shaded[-1])
            spans.append(Span(start, end, _values(subject, fit, 0), _values(subject, fit, regime)))
    return tuple(spans), Scene.of(subject, base, np.reshape(shaded, (-1, 2)))


def _boundary(subject: Subject, base: Baseline, cut: int, *, centred: bool) -> float:
    """The offset of a boundary that falls just before slot `cut`."""
    offsets = subject.model.offsets
    if cut == len(offsets):  # spans are half-open, so this must pass the last event
        past = float(offsets[-1] + (offsets[-1] - offsets[0]) / (len(offsets) - 1))
        return min(past, subject.end_offset) if subject.end_offset > offsets[-1] else past
    after = int(base.telling.searchsorted(cut))
    if centred and 0 < after < len(base.telling):
        # The likelihood is level between telling slots, so the middle is never far wrong.
        low, high = offsets[base.telling[after - 1 : after + 1]].tolist()
        middle: float = (low + high) / 2
        return middle if subject.label(middle) > subject.label(low) else float(high)
    return float(offsets[cut])


def _values(subject: Subject, fit: Estimate, regime: int) -> Any:
    return (
        float(fit.values[regime, 0]) if subject.opinions is None else np.array(fit.values[regime])
    )
