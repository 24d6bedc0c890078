"""Opinion values from a history."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from burstkit._base.errors import InputError
from burstkit._base.inputs import as_floats
from burstkit._base.phrases import counted
from burstkit._data.history import History
from burstkit.voter._observed import Observed
from burstkit.voter._result import Fit
from burstkit.voter._values import positive


def fit(graph: Any, history: History) -> Fit:
    """Find the opinion values under which `history` is most likely.

    An update to an opinion that neither the node nor any parent held counts as a further source.
    Warns if no update keeps its opinion, since a record of changes alone biases the values.

    Args:
        graph: A Graph, a scipy sparse matrix or a networkx graph. Edge weights are not used.
        history: Every update, also those that changed nothing.
    """
    observed = Observed(graph, history)
    choices = observed.choices
    found = observed.solve([(0, choices.n_slots)])
    return Fit(
        opinions=observed.opinions,
        values=found.values,
        standard_errors=found.values * found.errors,
        rate=observed.rate,
        log_likelihood=found.log_likelihood,
        stop_reason=found.status,
        iterations=found.iterations,
        n_contests=choices.n_contests,
        n_further_sources=choices.n_further_sources,
        _n_repeats=choices.n_repeats,
        _n_nodes=observed.n_nodes,
        _history=history,
    )


def log_likelihood(graph: Any, history: History, values: Any) -> float:
    """The log-probability of the opinions chosen in `history`, given who updated when.

    Args:
        graph: A Graph, a scipy sparse matrix or a networkx graph.
        history: Every update. Sources add nothing.
        values: One per opinion seen, in sorted order as in `Fit.values`, or a mapping from opinion
            to value. NaN will do for an opinion that never had a rival.
    """
    observed = Observed(graph, history)
    opinions = observed.opinions.tolist()
    if isinstance(values, Mapping):
        if absent := [opinion for opinion in opinions if opinion not in values]:
            raise InputError(f"values lacks the opinion {absent[0]!r:.60}; give each one a value")
        values = [values[opinion] for opinion in opinions]
    given = as_floats("values", values)
    if len(given) != len(opinions):
        raise InputError(
            f"got {counted(len(given), 'value')} for the {counted(len(opinions), 'opinion')} in "
            "history; give one each in sorted order, or a mapping from opinion to value"
        )
    is_idle = np.isnan(given) & ~np.array(observed.choices.is_contested)
    known = given[~is_idle]
    stand_in = positive("values", known).max() if len(known) else 1.0
    return observed.choices.log_likelihood(np.where(is_idle, stand_in, given).tolist())
