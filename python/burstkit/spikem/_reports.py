"""What a monitor reports."""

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


@dataclass(frozen=True)
class Alert:
    """Word that a spike has started, or that its severity has passed 1.

    Attributes:
        start: The spike's first high tick, counted from the first value given to the monitor.
        tick: The tick whose value raised the alert.
        severity: The spike's height so far, over the largest of the 1,000 ticks before it.
    """

    start: int
    tick: int
    severity: float

    def to_dict(self) -> dict[str, Any]:
        """The fields as plain data."""
        return asdict(self)


def spike_from_kernel(found: tuple[int, int, int, float, tuple[Any, ...]], first: int = 0) -> Spike:
    """A kernel's spike, whose ticks count from `first`."""
    start, end, peak, height, (*sizes, period, exponent) = found
    fields: list[Any] = [*sizes, period or None, exponent]
    params = Params(*fields)
    return Spike(first + start, first + end, params, first + peak, height)
