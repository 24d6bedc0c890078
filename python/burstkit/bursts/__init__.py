"""Bursts: stretches of time in which events come faster than usual.

From Kleinberg, "Bursty and Hierarchical Structure in Streams", and Tatti, "Discovering bursts
revisited: guaranteed optimization of the model parameters".
"""

from burstkit._base.public import publish
from burstkit.bursts._count_result import CountBursts
from burstkit.bursts._counts import detect_counts
from burstkit.bursts._detect import detect, detect_many
from burstkit.bursts._result import Bursts, ManyBursts

__all__ = ["Bursts", "CountBursts", "ManyBursts", "detect", "detect_counts", "detect_many"]

publish(__name__)
