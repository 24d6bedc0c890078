"""How the locations of a panel differ from its totals, as tables and as lines of a report."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from burstkit._base.inputs import Floats
from burstkit._base.phrases import report

if TYPE_CHECKING:
    import pandas as pd

    from burstkit.deltaspot._panel_result import PanelFit

_MOST_LISTED = 5
_NOTABLE = 0.1  # the least departure that a report mentions; lower lists more, some by chance
_BASE_PARAMETERS = 4  # what a location fits besides strengths: size, two first counts, growth
_STANDARD_ERRORS = 2  # taken off a departure; more hides chance gaps, and small true ones
_COLUMNS = "keyword location departure share population growth rmse converged"


def departures(result: PanelFit) -> pd.DataFrame:
    """Every keyword's locations, ranked together."""
    import pandas as pd

    rows = [row for i in range(len(result.panel.keywords)) for row in location_rows(result, i)]
    table = pd.DataFrame(rows, columns=_COLUMNS.split())
    return table.sort_values("departure", ascending=False, kind="stable", ignore_index=True)


def location_rows(result: PanelFit, i: int) -> list[dict[str, Any]]:
    """Keyword i's rows of `departures`, in the order of the locations."""
    overall, rows = result._fit(i, None), []
    for j, location in enumerate(result.panel.locations):
        row: dict[str, Any] = {
            "keyword": result.panel.keywords[i],
            "location": location,
            "departure": math.nan,
        }
        row["converged"] = not isinstance(result._local[i][j], Exception)
        if overall and (fit := result._fit(i, j)):
            free = _BASE_PARAMETERS + sum(len(shock.strengths) for shock in fit.shocks)
            row |= {
                "departure": _departure_of(
                    fit.observed, fit.fitted, overall.observed, overall.fitted, free
                ),
                "share": _share_of(fit.observed, overall.observed),
                "population": fit.params.population if fit.params.infective else 0.0,
                "growth": math.nan if fit.growth is None else fit.growth.rate,
                "rmse": fit.rmse,
                "converged": fit.converged,
            }
        rows.append(row)
    return rows


def strengths(result: PanelFit, i: int) -> pd.DataFrame:
    """Means over the occurrences that a location could show: begun, and with a known count."""
    import pandas as pd

    overall, locations = result._fit(i, None), result.panel.locations
    table = np.full((len(locations), len(overall.shocks) if overall else 0), np.nan)
    for j in range(len(locations)):
        fit = result._fit(i, j)
        if fit is None or not fit.params.infective:
            continue
        n = len(fit.observed)
        known = np.cumsum(~np.isnan(fit.observed) & (np.arange(n) > fit.params.onset))
        for k, shock in enumerate(fit.shocks):
            starts = shock.starts(n)[: len(shock.strengths)]
            seen = known[np.minimum(starts + shock.width + 1, n - 1)] > known[starts]
            if seen.any():
                table[j, k] = np.mean(np.asarray(shock.strengths)[: len(starts)][seen])
    index = pd.Index(locations, name="location", tupleize_cols=False)
    return pd.DataFrame(table, index, pd.RangeIndex(table.shape[1], name="shock"))


def location_lines(result: PanelFit, i: int) -> list[str]:
    """Keyword i's locations that depart, have no counts, or failed."""
    rows = location_rows(result, i)
    odd = sorted((r for r in rows if r["departure"] >= _NOTABLE), key=lambda r: -r["departure"])
    failed = [isinstance(model, Exception) for model in result._local[i]]
    labelled = list(zip(result.panel.locations, result.panel.values[i], failed, strict=True))
    lists = {
        "Departing": [f"{row['location']} ({row['departure']:.0%})" for row in odd],
        "No counts": [str(name) for name, x, bad in labelled if not (bad or (x > 0).any())],
        "Failed": [str(name) for name, _, bad in labelled if bad],
    }
    lines = [(title, first_few(names)) for title, names in lists.items() if names]
    return report("", lines).strip("\n").splitlines() if lines else []


def first_few(names: list[str]) -> str:
    """The first names, and how many more there are."""
    more = len(names) - _MOST_LISTED
    return ", ".join(names[:_MOST_LISTED]) + f" and {more:,} more" * (more > 0)


def _share_of(values: Floats, total: Floats) -> float:
    """A location's part of the total, over the ticks at which both are known."""
    both = ~np.isnan(values + total)
    whole = float(total[both].sum())
    return float(values[both].sum()) / whole if whole else math.nan


def _departure_of(
    values: Floats, fitted: Floats, total: Floats, overall: Floats, free: int
) -> float:
    """The typical gap between a location's shape and the total's, in units of their mean level.

    `fitted` and `overall` are their models, with `free` local parameters. Noise is left out in two
    ways, and the larger result stands: keep the gap that lasts into the next tick, or the gap that
    the local model explains. Each is lowered by two standard errors.
    """
    both = ~np.isnan(values + total)
    if not (values[both].any() and total[both].any()):
        return math.nan
    ours, theirs = values[both].mean(), total[both].mean()
    shape, pattern = values[both] / ours, total[both] / theirs
    weights = np.sqrt(2 / (1 + pattern))  # or the highest peak would decide alone
    gap = weights * (shape - pattern)
    modelled = weights * (fitted[both] / ours - overall[both] / theirs)
    lasting = _at_least(gap[1:] * gap[:-1])
    explained = _at_least(gap**2 - (gap - modelled) ** 2) - 2 * free * np.mean(
        (gap - modelled) ** 2
    )
    return math.sqrt(max(lasting, explained, 0) / len(gap))


def _at_least(terms: Floats) -> float:
    return float(terms.sum() - _STANDARD_ERRORS * np.sqrt((terms**2).sum()))
