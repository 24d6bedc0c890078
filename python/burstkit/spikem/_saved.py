"""What is saved of SpikeM fits."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from burstkit._saving.state import State, require
from burstkit.spikem._params import NAMES, Params
from burstkit.spikem._problem import LOSSES

if TYPE_CHECKING:
    from burstkit.spikem._result import Fit

_AS_THEY_ARE = "observed fitted has_spike converged stop_reason at_bounds fixed loss name"


def fit_state(fit: Fit) -> dict[str, Any]:
    """The fields of a fit."""
    state = {name: getattr(fit, name) for name in _AS_THEY_ARE.split()}
    return {"params": fit.params.to_dict(), **state, "index": fit._axis.index}


def fit_arguments(state: State) -> dict[str, Any]:
    """The checked arguments of `Fit`."""
    params, observed = Params(**state.get("params", dict)), state.counts("observed")
    fitted, bounds = state.counts("fitted", len(observed)), state.part("at_bounds")
    require(not np.isnan(observed).all(), "observed")
    require(not np.isnan(fitted).any(), "fitted")
    require(params.birth < len(observed) - 1, "birth")
    require({*state.get("fixed", tuple), *bounds.fields} <= set(NAMES), "fixed")
    return {
        "params": params,
        "observed": observed,
        "fitted": fitted,
        "has_spike": state.get("has_spike", bool),
        "converged": state.get("converged", bool),
        "stop_reason": state.get("stop_reason", str),
        "at_bounds": {name: bounds.choice(name, ("lower", "upper")) for name in bounds.fields},
        "fixed": state.get("fixed"),
        "loss": state.choice("loss", LOSSES),
        "name": state.get("name", str, type(None)),
        "_axis": state.axis("index", len(observed)),
    }
