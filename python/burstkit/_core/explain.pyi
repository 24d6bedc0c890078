from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]

class Period:
    """A cycle to look for: its length in ticks, and the most harmonics that it may have."""

    def __init__(self, ticks: float, harmonics: int) -> None: ...

class Cycle:
    """A cycle that was found, as it stands at the end of the series.

    `profile[j]` is what it adds to ln(count + offset) at the phase j / len(profile), where the
    phase of tick t is (t + clock[t]) / period, modulo 1. Between slots it is linear.
    """

    period: float
    profile: _Floats

class Noise:
    """Variances in ln(count + offset), at the end of the series."""

    offset: float
    white: float  # new at each tick, counting noise included
    transient: float  # of the part that keeps the share `memory` from tick to tick
    memory: float
    wander: float  # of the level's step in one tick
    drift: float  # the level's usual step

class Spacing:
    """A distance in ticks at which events may return, and by how many ticks they may miss it."""

    def __init__(self, ticks: float, tolerance: float) -> None: ...
    ticks: float
    tolerance: float

class Chain:
    """Events of one kind that return near `anchor + k * spacing.ticks`."""

    spacing: Spacing
    anchor: float

class PeakShape:
    def __init__(
        self, height: float, centre: float, rise: float, fall: float, tail: float, roundness: float
    ) -> None: ...
    height: float
    centre: float
    rise: float
    fall: float
    tail: float
    roundness: float

class Finding:
    kind: str  # "spike", "dip" or "step"
    start: int
    peak: int
    end: int  # inclusive
    height: float
    ratio: float
    excess: float
    lower: float
    upper: float
    half_life: float
    is_gradual: bool
    gain: float
    known: int  # a position among the known ticks, or -1
    is_found: bool  # False for a known tick at which nothing stood out
    chain: int  # a position among the chains, or -1
    shapes: list[PeakShape]  # a spike's fitted parts, with heights in counts; a wave has none
    first: int  # the tick of extra[0]
    extra: _Floats  # fitted counts above the background; empty for a step

class Explained:
    background: _Floats
    level: _Floats  # the background without its cycles
    fitted: _Floats
    cycles: list[Cycle]
    noise: Noise
    findings: list[Finding]  # by peak
    chains: list[Chain]

def explain(
    counts: _Floats,
    *,
    periods: Sequence[Period],
    find_periods: bool,
    clock: _Floats,
    spacings: Sequence[Spacing],
    find_spacings: bool,
    known: NDArray[np.int64],
    sensitivity: float,
) -> Explained:
    """`clock` is empty, or by how many ticks the wall clock is ahead of where it began."""

def peak_counts(shape: PeakShape, first: int, count: int) -> _Floats:
    """The shape at `count` ticks from `first` on."""
