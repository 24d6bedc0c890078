"""Changes in counts in plain words."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from burstkit._background.counts import untidy_ticks
from burstkit._base.phrases import counted, figure, report
from burstkit.changepoints._summary import allowance
from burstkit.changepoints._tick_words import dated, per_unit

if TYPE_CHECKING:
    from burstkit.changepoints._count_result import CountChanges

_SHOWN = 10
_APART = 0.1  # a plain mean this far from the rate is given beside it
_FEWEST_CHECKED = 50  # ticks
_WANDERING = 0.6  # residuals more correlated than this draw a warning


def headline(changes: CountChanges) -> str:
    """How many changes there are, in one phrase."""
    found = counted(len(changes.indices), "change") if len(changes.indices) else "no change"
    what = "rate" if changes._totals is None else "share"
    return f"{found} of {what} in {counted(changes._axis.n, changes._axis.unit)}"


def summary(changes: CountChanges) -> str:
    """The headline, what was allowed for, and the strongest changes."""
    axis, notes = dated(changes._axis)
    unit, size = per_unit(axis)
    unit, size = (f" per {unit}", size) if changes._totals is None else ("% of the total", 100)
    rates, means = changes.rates * size, changes._segments()["mean"] * size
    rows = [("warning", warning) for warning in changes.warnings] + [("times", n) for n in notes]
    if text := allowance(bool(np.ptp(changes.cycle)), changes.dispersion):
        rows.append(("background", text))

    def level(i: int) -> str:
        is_apart = abs(means[i] - rates[i]) > _APART * rates[i]
        return f"{figure(rates[i])}{unit}" + f" ({figure(means[i])} as observed)" * int(is_apart)

    for i in np.sort(np.argsort(-changes.gains, kind="stable")[:_SHOWN]):
        way = "up" if rates[i + 1] > rates[i] else "down"
        when = axis.describe(int(changes.indices[i]))
        rows.append(("change", f"after {when}: {way} from {figure(rates[i])} to {level(i + 1)}"))
    if (hidden := len(changes.indices) - _SHOWN) > 0:
        rows.append(("", f"and {hidden:,} weaker, which the table lists"))
    if len(changes.indices) == 0:
        rows.append(("level", level(0)))
    if missing := int(np.isnan(changes.observed).sum()):
        rows.append(("gaps", f"{counted(missing, axis.unit)} without data carried no weight"))
    title = headline(changes)
    return report(title.capitalize() if changes.name is None else f"{changes.name}: {title}", rows)


def doubts(changes: CountChanges) -> tuple[str, ...]:
    """Reasons to doubt the changes, as sentences."""
    if changes._background is None:
        return untidy_ticks(changes._counts, changes._totals, changes._axis)
    # Square roots give busy and quiet stretches a like say.
    errors = (np.sqrt(changes.observed) - np.sqrt(changes.fitted))[changes._weights() > 0]
    if len(errors) < _FEWEST_CHECKED or np.ptp(errors) <= 1e-9 * np.sqrt(changes.rates.max()):
        return ()
    errors = (errors - errors.mean()) / np.ptp(errors)
    if (rho := errors[1:] @ errors[:-1] / (errors @ errors)) <= _WANDERING:
        return ()
    return (
        f"The counts wander about their steps (correlation {rho:.2f} between neighbours), so the "
        "steps are only an outline. For spikes and trends, use explain.",
    )
