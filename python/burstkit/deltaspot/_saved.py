"""What is saved of Delta-SPOT's parameters."""

from __future__ import annotations

from typing import Any

from burstkit._saving.state import State
from burstkit.deltaspot._params import Growth, Params, Shock


def restored_params(state: State) -> Params:
    """The parameters that `Params.to_dict` described. Their classes check every value."""
    growth = state.get("growth", dict, type(None))
    parts: dict[str, Any] = {
        "growth": None if growth is None else Growth(**growth),
        "shocks": [Shock(**shock) for shock in state.get("shocks", tuple, list)],
    }
    return Params(**state.fields | parts)
