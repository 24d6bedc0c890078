"""Change points: the moments at which the rate of a stream of events steps up or down.

From Saito, Ohara, Kimura and Motoda, "Change point detection for burst analysis from an observed
information diffusion sequence of tweets".
"""

from burstkit._base.public import publish
from burstkit.changepoints._count_result import CountChanges, ManyCountChanges
from burstkit.changepoints._counts import detect_counts, detect_counts_many
from burstkit.changepoints._detect import detect, detect_many
from burstkit.changepoints._path import path
from burstkit.changepoints._result import Changes, ManyChanges
from burstkit.changepoints._value_result import ManyValueChanges, ValueChanges
from burstkit.changepoints._values import detect_values, detect_values_many

__all__ = [
    "Changes",
    "CountChanges",
    "ManyChanges",
    "ManyCountChanges",
    "ManyValueChanges",
    "ValueChanges",
    "detect",
    "detect_counts",
    "detect_counts_many",
    "detect_many",
    "detect_values",
    "detect_values_many",
    "path",
]

publish(__name__)
