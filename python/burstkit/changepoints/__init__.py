"""Change points: the moments at which the rate of a stream of events steps up or down.

From Saito, Ohara, Kimura and Motoda, "Change point detection for burst analysis from an observed
information diffusion sequence of tweets".
"""

from burstkit._base.public import publish
from burstkit.changepoints._detect import detect, detect_many
from burstkit.changepoints._result import Changes, ManyChanges

__all__ = ["Changes", "ManyChanges", "detect", "detect_many"]

publish(__name__)
