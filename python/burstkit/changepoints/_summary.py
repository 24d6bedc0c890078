"""Changes of rate in plain words."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from burstkit._background.events import untidiness
from burstkit._base.phrases import counted, figure
from burstkit._base.times import TimeWords

if TYPE_CHECKING:
    from burstkit.changepoints._result import Changes
    from burstkit.changepoints._steps import Steps

_SHOWN = 10
_BURSTS_SHOWN = 5
_NOTABLE_DISPERSION = 1.2


def headline(changes: Changes) -> str:
    """How many changes there are, in one phrase."""
    found = counted(len(changes.indices), "change") if len(changes.indices) else "no change"
    return f"{found} of rate in {counted(len(changes._steps.offsets), 'event')}"


def summary(changes: Changes) -> str:
    """The headline, how the count was chosen, the strongest changes and the heaviest bursts."""
    steps = changes._steps
    span = steps.clock.values(steps.edges[[0, -1]])
    words = TimeWords.of(*span)
    lines = [f"{headline(changes).capitalize()}, {words.between(*span)}."]
    if steps.counts[0] == 0:
        return f"{lines[0]}\nNo time passes, so there is no rate."
    lines += words.notes
    if text := allowance(changes._cycle is not None, changes._dispersion):
        lines.append(text)
    if changes.tree != "line":
        parent = "the first event" if changes.tree == "star" else "an event's parent"
        lines.append(f"Each rate is one over the mean delay from {parent}.")
    if changes.penalty is not None:
        name = f" ({changes.criterion})" if isinstance(changes.criterion, str) else ""
        lines.append(f"A change had to gain {figure(changes.penalty)} nats{name}.")
    lines += doubts(changes)
    if len(changes.indices) == 0:
        return "\n".join([*lines, f"The rate is {words.rate(steps.rates[0])}."])
    return "\n".join([*lines, *_strongest(steps, words), *_heaviest(steps, words)])


def allowance(has_cycle: bool, dispersion: float) -> str:
    """What the background allowed for, in a sentence or two; empty if nothing."""
    sentences = ["A cycle was allowed for, and rates are at its mean."] * has_cycle
    if dispersion >= _NOTABLE_DISPERSION:
        sentences.append(f"The variance is {figure(dispersion)} times that of independent events.")
    return " ".join(sentences)


def doubts(changes: Changes) -> tuple[str, ...]:
    """Reasons to doubt the changes, as sentences."""
    steps = changes._steps
    is_plain = changes._background is None and changes.tree == "line"
    found = untidiness(steps.offsets, steps.clock, steps.edges) if is_plain else ()
    if len(changes.indices) and changes.criterion in ("chi2", "aic"):
        return (
            *found,
            "This criterion often finds changes in steady streams; mdl seldom does.",
        )
    return found


def _strongest(steps: Steps, words: TimeWords) -> list[str]:
    columns = steps.changes()
    count = len(columns["gain"])
    lines = ["In order of time:" if count <= _SHOWN else f"The {_SHOWN} strongest, in order:"]
    for row in _top(columns, "gain", _SHOWN):
        before, after = (words.rate(row[f"rate_{side}"]) for side in ("before", "after"))
        size, unit = before.split(" ", 1)
        lines.append(
            f"  after {words.moment(row['time'], row['upper'])}: "
            f"{'up' if row['rate_after'] > row['rate_before'] else 'down'} "
            f"from {size if after.endswith(unit) else before} to {after}, "
            f"gain {figure(row['gain'])}, 95% interval {words.between(row['lower'], row['upper'])}"
        )
    return lines


def _heaviest(steps: Steps, words: TimeWords) -> list[str]:
    columns = steps.bursts()
    if (count := len(columns["weight"])) == 0:
        return []
    some = f"; the {_BURSTS_SHOWN} heaviest" if count > _BURSTS_SHOWN else ""
    lines = [f"{counted(count, 'burst')} above {words.rate(steps.burst_rate())}{some}:"]
    for row in _top(columns, "weight", _BURSTS_SHOWN):
        edges = " and ".join(edge for edge in ("start", "end") if row[f"open_{edge}"])
        lines.append(
            f"  {words.between(row['start'], row['end'])}: {counted(row['events'], 'event')}, "
            f"{words.rate(row['rate'])}{f', open at the {edges}' if edges else ''}"
        )
    return lines


def _top(columns: dict[str, Any], key: str, count: int) -> list[dict[str, Any]]:
    """The `count` rows with the largest `key`, in order of time."""
    chosen = np.sort(np.argsort(-columns[key], kind="stable")[:count])
    return [{name: column[i] for name, column in columns.items()} for i in chosen]
