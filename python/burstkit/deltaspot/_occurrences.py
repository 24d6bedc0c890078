"""Where shocks show."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

from burstkit._data.ticks import TickAxis
from burstkit.deltaspot._params import Shock

if TYPE_CHECKING:
    pass


class Occurrence(NamedTuple):
    """One occurrence of a shock, which shows from tick `first` to `last`, a tick after it acts."""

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


def joined(shown: Iterable[Occurrence]) -> list[tuple[int, int]]:
    """The first and last tick of each unbroken stretch that the occurrences cover."""
    stretches: list[tuple[int, int]] = []
    for first, last in sorted(one[:2] for one in shown):
        if stretches and first <= stretches[-1][1] + 1:
            stretches[-1] = (stretches[-1][0], max(stretches[-1][1], last))
        else:
            stretches.append((first, last))
    return stretches


def cycle_groups(shocks: tuple[Shock, ...]) -> list[list[Shock]]:
    """The cyclic shocks, gathered by period."""
    groups: dict[str, list[Shock]] = {}
    for shock in shocks:
        if shock.period is not None:
            groups.setdefault(f"{shock.period:.4g}", []).append(shock)
    return list(groups.values())


def stretch(axis: TickAxis, first: int, last: int) -> str:
    """Ticks `first` to `last`, by their labels."""
    return " to ".join(axis.describe(tick) for tick in sorted({first, last}))
