"""The value-weighted voter model: opinions of different worth compete on a network.

From Saito, Kimura, Ohara and Motoda, "Detecting changes in information diffusion pattern over
social network".
"""

from burstkit._base.public import publish
from burstkit._spans.result import HotSpan, HotSpans
from burstkit.voter._fit import fit, hot_span, hot_spans, log_likelihood
from burstkit.voter._result import Fit
from burstkit.voter._simulate import simulate

__all__ = [
    "Fit",
    "HotSpan",
    "HotSpans",
    "fit",
    "hot_span",
    "hot_spans",
    "log_likelihood",
    "simulate",
]

publish(__name__)
