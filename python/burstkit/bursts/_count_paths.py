"""The best levels for a table of counts, over a flat base or over each term's background."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from burstkit import _core
from burstkit._background.counts import Background, fit_around_peak, fit_ticks
from burstkit._base.inputs import Floats
from burstkit._data.ticks import TickAxis
from burstkit.bursts._limits import DISPERSION_PRICE


class Rules(NamedTuple):
    """The kernel's arguments of the same names, in its order."""

    scale: float
    gamma: float
    max_level: int
    min_length: int


class Paths(NamedTuple):
    """A row or entry per term, and one table of the bursts of all."""

    levels: NDArray[np.int32]
    score: Floats
    base: Floats
    table: dict[str, NDArray[Any]]
    backgrounds: tuple[Background, ...] | None = None


def plain_paths(counts: Floats, totals: Floats | None, rules: Rules) -> Paths:
    """Counts are Poisson, or binomial with totals."""
    found = _core.bursts_counts(counts, totals, *rules)
    return Paths(found.levels, found.score, found.base, found.table)


def paths_over_background(
    counts: Floats, totals: Floats | None, rules: Rules, axis: TickAxis, timescale: Any
) -> Paths:
    """Each term is set against its own cycle, and pays for a climb by its own dispersion."""
    backgrounds = tuple(fit_ticks(row, totals, axis, timescale, fit_around_peak) for row in counts)
    paths = [_path(row, totals, rules, own) for row, own in zip(counts, backgrounds, strict=True)]
    table = {name: np.concatenate([path.table[name] for path in paths]) for name in paths[0].table}
    table["series"] = np.repeat(np.arange(len(paths)), [len(path.table["level"]) for path in paths])
    return Paths(
        np.concatenate([path.levels for path in paths]),
        np.concatenate([path.score for path in paths]),
        np.concatenate([path.base for path in paths]),
        table,
        backgrounds,
    )


def _path(counts: Floats, totals: Floats | None, rules: Rules, background: Background) -> Paths:
    # A cycle must not leave a count above its total.
    exposures = (
        background.cycle if totals is None else np.maximum(totals * background.cycle, counts)
    )
    priced = rules._replace(gamma=rules.gamma * DISPERSION_PRICE * background.dispersion)
    found = _core.bursts_counts(counts[np.newaxis], exposures, *priced, totals is None)
    table = found.table
    # Rates are per period or per total as given, not as the cycle weighs them.
    weights = np.nan_to_num(counts * 0 + (1 if totals is None else totals))
    passed = np.append(0.0, np.cumsum(weights))
    table["sum_w"] = passed[table["end"]] - passed[table["begin"]]
    return Paths(found.levels, found.score, found.base, table)
