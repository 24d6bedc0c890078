"""GlobalFit for each keyword of a panel, and then LocalFit for each of its locations."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from burstkit._base.errors import InputError
from burstkit._base.inputs import Floats, as_counts
from burstkit._data.panel import Panel
from burstkit.deltaspot._local import fit_location
from burstkit.deltaspot._panel_result import Model, PanelFit
from burstkit.deltaspot._params import Params
from burstkit.deltaspot._pattern import total_of
from burstkit.deltaspot._search import search
from burstkit.deltaspot._series import MAX_TICKS, MIN_TICKS, Search, fit_series

_SILENT = Params(1, 0.6, 0.5, 0.5, infective=0)


def fit_panel(
    given: Panel, run: Callable[..., list[Any]], searches: Sequence[Search] = ()
) -> PanelFit:
    """Fit a copy of the panel. `run` is the batch runner, with the caller's options.

    `searches`, one for each keyword, stand in for the full search.
    """
    import pandas as pd

    if not MIN_TICKS <= len(given.times) <= MAX_TICKS:
        raise InputError(
            f"the panel has {len(given.times):,} ticks; give from {MIN_TICKS} to {MAX_TICKS:,}, "
            "indexed [keyword, location, tick]"
        )
    if np.isnan(given.values).all():
        raise InputError("every value of the panel is missing; give some counts")
    panel = Panel(given.values.copy(), given.keywords, given.locations, given.times)
    # A location with invalid counts is refused in its own turn, and must not spoil the total.
    is_invalid = ((panel.values < 0) | (panel.values >= 1e290)).any(axis=2, keepdims=True)
    totals = np.array([total_of(rows) for rows in np.where(is_invalid, np.nan, panel.values)])
    series = [pd.Series(total, panel.times) for total in totals]
    items = list(zip(series, searches or [search] * len(series), strict=True))
    overall = run(_fit_total, items, labels=panel.keywords, description="fitting keywords")

    pairs = [(i, j) for i, j in np.ndindex(panel.values.shape[:2]) if isinstance(overall[i], Model)]
    local = run(
        _fit_place if len(panel.locations) > 1 else _only_place,
        [(panel.values[i, j], overall[i]) for i, j in pairs],
        labels=[(panel.keywords[i], panel.locations[j]) for i, j in pairs],
        description="fitting locations",
    )
    places = [[model] * len(panel.locations) for model in overall]
    for (i, j), model in zip(pairs, local, strict=True):
        places[i][j] = model
    return PanelFit(panel, totals, tuple(overall), tuple(map(tuple, places)))


def _fit_total(item: tuple[Any, Search]) -> Model:
    total, find = item
    if not (total > 0).any():
        return Model(_SILENT, True)
    as_counts("the total over locations", total, at_least=MIN_TICKS)
    fit = fit_series(total, find)
    return Model(fit.params, fit.converged)


def _only_place(item: tuple[Floats, Model]) -> Model:
    """It is the total, so a second fit could only disagree with the first."""
    as_counts("the counts", item[0])
    return item[1]


def _fit_place(item: tuple[Floats, Model]) -> Model:
    values, overall = as_counts("the counts", item[0]), item[1].params
    if overall.infective and np.fmax.reduce(values) >= 1e-290:
        return Model(*fit_location(values, overall))
    shocks = [replace(shock, strengths=[0.0] * len(shock.strengths)) for shock in overall.shocks]
    return Model(replace(_SILENT, shocks=shocks), True)
