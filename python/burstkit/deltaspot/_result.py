"""What a Delta-SPOT fit of one series returns."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from burstkit._inputs import Floats
from burstkit._ticks import TickAxis
from burstkit.deltaspot._params import Growth, Params, Shock


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """Delta-SPOT fitted to one series."""

    params: Params
    observed: Floats
    fitted: Floats
    converged: bool
    name: str | None
    _axis: TickAxis = field(repr=False)

    @property
    def shocks(self) -> tuple[Shock, ...]:
        """Cycles first and then one-off shocks, each kind with the weightiest first."""
        return tuple(self.params.shocks)

    @property
    def growth(self) -> Growth | None:
        """The lasting step in interest, if there is one."""
        return self.params.growth

    @property
    def rmse(self) -> float:
        """The root mean squared error over the known ticks, in the units of the data."""
        peak = float(np.fmax.reduce(self.observed)) or 1.0
        return peak * float(np.sqrt(np.nanmean(((self.observed - self.fitted) / peak) ** 2)))
