"""What a SpikeM fit returns."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from burstkit._inputs import Floats
from burstkit._rows import Batch
from burstkit._ticks import TickAxis
from burstkit.spikem._params import Params


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """SpikeM fitted to one series."""

    params: Params
    observed: Floats
    fitted: Floats
    has_spike: bool
    converged: bool
    stop_reason: str
    at_bounds: dict[str, str]
    fixed: tuple[str, ...]
    loss: str
    name: str | None
    _axis: TickAxis = field(repr=False)

    @property
    def rmse(self) -> float:
        """The root mean squared error over the known ticks, in the units of the data."""
        peak = float(np.fmax.reduce(self.observed)) or 1.0
        return peak * float(np.sqrt(np.nanmean(((self.observed - self.fitted) / peak) ** 2)))


class Fits(Batch[Any]):
    """One `Fit` per series."""
