"""A fit as a report and a table, in plain words."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from burstkit._base.phrases import counted, figure, report
from burstkit.deltaspot._levels import level_moves
from burstkit.deltaspot._occurrences import cycle_groups, occurrences, stretch
from burstkit.deltaspot._params import Shock
from burstkit.deltaspot._seasons import recurrence

if TYPE_CHECKING:
    import pandas as pd

    from burstkit.deltaspot._result import Fit


# A trough comes within this many days of a shock. What fills it is named only if it stands this
# many times above the median of the days around.
_TROUGH, _STANDS_OUT, _AROUND = 3, 1.25, 14
_MOST_LISTED = 8


def summary(fit: Fit) -> str:
    """The cycles, the one-off shocks, the growth, the level and the error."""
    axis, missing = fit._axis, int(np.isnan(fit.observed).sum())
    heading = (
        f"{f'{fit.name}: ' if fit.name else ''}Delta-SPOT fit to {counted(axis.n, axis.unit)} "
        f"from {stretch(axis, 0, axis.n - 1)}{f', {missing:,} missing' * (missing > 0)}"
    )
    rows = [("Appears", axis.describe(fit.params.onset))] if 0 < fit.params.onset < axis.n else []
    for title, lines in (("Cycles", _cycles(fit)), ("One-offs", _one_offs(fit))):
        rows += [("" if i else title, line) for i, line in enumerate(lines or ["none"])]
    levels = [("" if i else "Level", line) for i, line in enumerate(_levels(fit))]
    if fit.growth is not None or not levels:
        rows.append(_growth(fit))
    rows += [*levels, ("Error", _error(fit))]
    rows += [("Warning", warning) for warning in fit.warnings]
    return report(heading, rows)


def shock_table(fit: Fit) -> pd.DataFrame:
    """A row per shock that shows within the series."""
    import pandas as pd

    axis = fit._axis
    times = axis.labels().to_flat_index()
    shown = [(shock, found) for shock in fit.shocks if (found := occurrences(shock, axis.n))]
    columns = {
        "start": times[[found[0].first for _, found in shown]],
        "end": times[[found[0].last for _, found in shown]],
        "period": np.array([shock.period for shock, _ in shown], float),
        "width": np.array([shock.width for shock, _ in shown], int),
        "strength": np.array([np.mean([o.strength for o in found]) for _, found in shown], float),
        "occurrences": np.array([len(found) for _, found in shown], int),
        "description": [
            recurrence([shock], fit)
            if shock.period
            else f"once, {stretch(axis, found[0].first, found[0].last)}"
            for shock, found in shown
        ],
    }
    return pd.DataFrame(columns)


def _peak(fit: Fit, first: int, last: int) -> float:
    """The highest count seen in a stretch, or the model's if all are missing."""
    seen = float(np.fmax.reduce(fit.observed[first : last + 1]))
    return float(fit.fitted[first : last + 1].max()) if np.isnan(seen) else seen


def _cycles(fit: Fit) -> list[str]:
    """A line for each shock with dates, and one for the others of each period."""
    lines = []
    for group in cycle_groups(fit.shocks):
        dated = [shock for shock in group if shock.dates]
        parts = [[shock] for shock in dated if not _only_levels(shock, dated, fit)]
        parts.append([shock for shock in group if not shock.dates])
        lines += [recurrence(part, fit) for part in parts if part]
    return lines


def _only_levels(shock: Shock, group: Sequence[Shock], fit: Fit) -> bool:
    """Whether it only fills the trough that the model leaves after another shock."""
    n = fit._axis.n
    shown = shock.starts(n - 1) + 1
    lifts = [np.nan_to_num(fit.observed[tick : tick + shock.width]).max() for tick in shown]
    around = [fit.fitted[max(tick - _AROUND, 0) : tick + _AROUND] for tick in shown]
    rise = sum(lifts) / max(sum(np.median(ticks) for ticks in around), 1e-300)
    follows = any(
        np.isin(shown - lag, other.starts(n) + other.width).mean() > 0.5
        for other in group
        for lag in range(1, _TROUGH + 1)
    )
    return follows and rise < _STANDS_OUT


def _one_offs(fit: Fit) -> list[str]:
    found = [o for s in fit.shocks if s.period is None for o in occurrences(s, fit._axis.n)]
    lines = [
        f"{stretch(fit._axis, o.first, o.last)}, reaching {figure(_peak(fit, o.first, o.last))}"
        for o in sorted(found[:_MOST_LISTED])
    ]
    more = len(found) - _MOST_LISTED
    return lines + [f"and {counted(more, 'weaker one')}"] * (more > 0)


def _levels(fit: Fit) -> list[str]:
    return [
        f"{'rises' if move.after > move.before else 'falls'} "
        f"from {figure(move.before)} around {fit._axis.describe(move.first)} "
        f"to {figure(move.after)} around {fit._axis.describe(move.last)}"
        for move in level_moves(fit.params, fit.fitted)
    ]


def _growth(fit: Fit) -> tuple[str, str]:
    growth = fit.growth
    if growth is None:
        return "Growth", "none"
    title, way = ("Growth", "up") if growth.rate >= 0 else ("Decline", "down")
    when = fit._axis.describe(min(growth.start + 1, fit._axis.n - 1))
    return title, f"from {when} on, the contact rate is {way} {figure(abs(growth.rate) * 100)}%"


def _error(fit: Fit) -> str:
    peak = float(np.fmax.reduce(fit.observed)) or 1.0
    spread = float(np.nanstd(fit.observed / peak))
    text = f"RMSE {figure(fit.rmse) if fit.rmse > 1e-9 * peak else 0}"
    if spread < 1e-12:
        return text
    share = max(1 - (fit.rmse / peak / spread) ** 2, 0)
    return f"{text}; the model explains {int(share * 100)}% of the variance"
