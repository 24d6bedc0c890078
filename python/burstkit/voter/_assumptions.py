"""Checks of what a verdict on voters assumes.

The likelihood takes who updated when as given, so it assumes nothing of rates or cycles.
"""

from __future__ import annotations

import math

from burstkit._spans.model import CHECK_LEVEL, Checks, Estimate, further_sources
from burstkit.voter._observed import Observed

# Opinions kept beyond the model's count, as a share of the contests. Lower catches more false
# verdicts, and doubts more sound ones.
_LOYALTY = 0.002


def check(observed: Observed, at: Estimate) -> Checks:
    """What the verdict assumes and the data deny, even with the spans of `at` allowed for."""
    choices, loyalty = observed.choices, observed.loyalty(at)
    failed = further_sources(choices.n_further_sources, len(observed.history), "updates")
    excess = loyalty.kept - loyalty.expected
    is_large = loyalty.variance > 0 and abs(excess) > _LOYALTY * choices.n_contests
    if is_large and math.erfc(abs(excess) / math.sqrt(2 * loyalty.variance)) < CHECK_LEVEL:
        failed.append(
            "nodes keep their opinions more often than the model allows, as stubborn ones do"
            if excess > 0
            else "nodes keep their opinions less often than the model allows"
        )
    return Checks(tuple(failed))
