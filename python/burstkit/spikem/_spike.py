"""One spike found in a stream."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import Any

from burstkit.spikem._params import Params


@dataclass(frozen=True)
class Spike:
    """A spike on ticks `start` to `end - 1`, counted from the first value given to the monitor.

    Attributes:
        params: The fit, whose tick 0 is `start`. The shock came at `start + params.birth`, and
            `simulate(params, end - start)` draws the spike.
        peak: The tick of the highest value, counted like `start`.
        height: That value.
    """

    start: int
    end: int
    params: Params
    peak: int
    height: float

    def to_dict(self) -> dict[str, Any]:
        """The fields as plain data."""
        return asdict(self)
