"""Where shocks show in the counts, which is one tick after they act."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from burstkit.deltaspot._outlook import expected_strength
from burstkit.deltaspot._params import Params, Shock


class Occurrence(NamedTuple):
    """One occurrence of a shock, which shows from tick `first` to tick `last`."""

    first: int
    last: int
    strength: float
    period: float | None


def occurrences(shock: Shock, n: int, later: float | None = None) -> list[Occurrence]:
    """Those above zero within `n` ticks. `later` is the strength of any past the listed ones."""
    strengths = [*shock.strengths, shock.strengths[-1] if later is None else later]
    return [
        Occurrence(start + 1, min(start + shock.width, n - 1), strength, shock.period)
        for k, start in enumerate(shock.starts(n - 1).tolist())
        if (strength := strengths[min(k, len(strengths) - 1)]) > 0
    ]


def expected(params: Params, seen: int, first: int, end: int) -> list[Occurrence]:
    """What cycles fitted to `seen` ticks bring from tick `first` to `end - 1`, earliest first."""
    return sorted(
        coming._replace(first=max(coming.first, first))
        for shock in params.shocks
        if shock.period is not None
        for coming in occurrences(shock, end, expected_strength(shock, seen)[0])
        if coming.last >= first
    )


def joined(shown: Iterable[Occurrence]) -> list[tuple[int, int]]:
    """The first and last tick of each unbroken stretch that the occurrences cover."""
    stretches: list[tuple[int, int]] = []
    for first, last in sorted(one[:2] for one in shown):
        if stretches and first <= stretches[-1][1] + 1:
            stretches[-1] = (stretches[-1][0], max(stretches[-1][1], last))
        else:
            stretches.append((first, last))
    return stretches
