"""How many changes to keep."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from burstkit._base.errors import InputError, Option, Part
from burstkit._base.phrases import counted
from burstkit._base.stats import parameter_cost
from burstkit._core import ChangeSearch, ChangesFound
from burstkit.changepoints._totals import Points

_LOOK_AHEAD = 3  # counts tried past the best, since a narrow burst gains only on its second change
_STRIDES_PER_DOUBLING = 16  # more skips fewer counts, at a sweep each
_ROUNDING = 1e-8  # nats; keeps rounding errors from passing for changes at no penalty


class Found(NamedTuple):
    """Changes as points of the running totals, and their log-likelihood ratio."""

    points: Points
    ratio: float

    @classmethod
    def of(cls, found: ChangesFound) -> Found:
        """A kernel's answer."""
        return cls(found.points, found.ratio)

    def score(self, penalty: float) -> float:
        """What is left of the ratio after paying for each change."""
        return self.ratio - penalty * len(self.points)


NO_CHANGE = Found(np.empty(0, dtype=np.int32), 0.0)


def penalty_of(criterion: str | float, alpha: float, events: float) -> float:
    """What a change must gain, in nats."""
    if criterion == "mdl":
        return parameter_cost(events, reals=1, positions=1)
    if criterion == "chi2":
        return -math.log(alpha)  # half the upper alpha point at two degrees of freedom
    return 2.0 if criterion == "aic" else float(criterion)


def check_room(count: int, most: int) -> None:
    """Refuse more changes than the data has room for."""
    if count > most:
        raise InputError(
            Option("n_changes"),
            f" is {count:,}, but the distinct times and ",
            Option("min_size"),
            f" leave room for {most:,}; ask for fewer",
        )


def with_count(search: ChangeSearch, method: str, count: int) -> Found:
    """Exactly `count` changes."""
    check_room(count, search.most_changes())
    found = _counted(search, method, count)
    if len(found.points) < count:
        raise InputError(
            f"the {method} search runs out of room after {counted(len(found.points), 'change')}; "
            "lower ",
            Option("n_changes"),
            " or ",
            Option("min_size"),
            ", or use ",
            Option("method", "exact"),
        )
    return found


def selected(search: ChangeSearch, method: str, penalty: float, cap: int, is_test: bool) -> Found:
    """At most `cap` changes: by the sequential test, or with the best penalised score."""
    cap = min(cap, search.most_changes())
    if method == "exact" and not is_test:
        found = Found.of(search.penalised(penalty))
        if len(found.points) <= cap:
            return found
        _check_size(search, method, cap)
        each = (_counted(search, method, count) for count in range(cap + 1))
        return max(each, key=lambda found: found.score(penalty))
    # The exact search reaches the same ratios, so it can tell at once what an exhaustive one needs.
    scout = "exact" if method == "exhaustive" else method
    best, count, misses = NO_CHANGE, 0, 0
    while count < cap and misses < (1 if is_test else _LOOK_AHEAD):
        count = min(count + (1 if is_test or scout == "exact" else _stride(count)), cap)
        found = _counted(search, scout, count)
        if _is_better(found, best, penalty):
            best, misses = found, 0
            _check_size(search, method, count)
        else:
            misses += 1
    if method == "exhaustive":
        return _counted(search, method, len(best.points))
    return best if is_test else _refined(search, method, penalty, cap, best)


def _stride(count: int) -> int:
    """Each count costs a sweep over all its changes, so large counts are not all tried."""
    return max(count // _STRIDES_PER_DOUBLING, 1)


def _refined(search: ChangeSearch, method: str, penalty: float, cap: int, best: Found) -> Found:
    """Close in on the best of the counts that the strides stepped over."""
    stride = _stride(len(best.points))
    while stride > 1:
        stride = (stride + 1) // 2
        for count in (len(best.points) - stride, min(len(best.points) + stride, cap)):
            found = _counted(search, method, count)
            best = found if _is_better(found, best, penalty) else best
    return best


def _is_better(found: Found, best: Found, penalty: float) -> bool:
    return found.score(penalty) > best.score(penalty) + _ROUNDING


def _counted(search: ChangeSearch, method: str, count: int) -> Found:
    _check_size(search, method, count)
    return Found.of(search.counted(method, count))


def _check_size(search: ChangeSearch, method: str, count: int) -> None:
    if not search.can_finish(method, count):
        cure: Part = (
            ["use ", Option("method", "exact"), ", which finds the same optimum"]
            if method == "exhaustive"
            else ["use a penalty with no limit on the count, or ", Option("method", "local")]
        )
        raise InputError(
            f"an {method} search for {counted(count, 'change')} is too large to finish; ", cure
        )
