"""Cascades: each newly active node gets one delayed chance to activate each of its children.

The asynchronous independent cascade of Saito, Kimura, Ohara and Motoda, "Detecting Changes in
Information Diffusion Pattern over Social Network".
"""

from burstkit._base.public import publish
from burstkit._spans.result import HotSpan, HotSpans
from burstkit.cascade._fit import fit, hot_span, hot_spans, log_likelihood
from burstkit.cascade._result import Fit
from burstkit.cascade._simulate import simulate
from burstkit.cascade._spread import spread
from burstkit.cascade._spread_result import Spread

__all__ = [
    "Fit",
    "HotSpan",
    "HotSpans",
    "Spread",
    "fit",
    "hot_span",
    "hot_spans",
    "log_likelihood",
    "simulate",
    "spread",
]

publish(__name__)
