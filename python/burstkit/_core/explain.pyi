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

# Only in a build for testing. Tables are flat, by rows. A noise is its white and transient
# variances, its memory and its wander.

class ExplainView:
    """A series without events. Tick t has the white variance volatility * (white + counting)."""

    def __init__(
        self, z: _Floats, noise: _Floats, counting: _Floats, volatility: _Floats, /
    ) -> None: ...
    def smoothed(self) -> tuple[_Floats, _Floats, _Floats, _Floats, _Floats]:
        """The scores, step scores, information, blip information and level."""

    def fit(self, first: int, effect: _Floats, after: float, /) -> tuple[float, float]:
        """The score and the information."""

    def box(self, edge: int, is_end: bool, is_up: bool, /) -> tuple[int, int, float, float]:
        """The first tick, the one after the last, the size and the gain."""

    def peak_cost(
        self, x: _Floats, is_up: bool, first: int, last: int, jump: int, /
    ) -> tuple[float, _Floats]:
        """The cost and its gradient. There is no jump if its tick is `last` or later."""

def explain_peak_lanes(shape: PeakShape, first: int, scale: _Floats, /) -> _Floats: ...
def explain_products(
    lanes: _Floats, gains: _Floats, memory: float, scores: _Floats, /
) -> tuple[_Floats, _Floats, _Floats, _Floats]: ...
def explain_log_one_plus(values: _Floats, /) -> _Floats: ...
def explain_scan(keeps: _Floats, norms: _Floats, scores: _Floats, /) -> tuple[_Floats, _Floats]: ...
def explain_chains(
    ticks: _Floats, n: int, spacings: Sequence[Spacing], find_spacings: bool, /
) -> list[tuple[float, float, list[int]]]:
    """The spacing, anchor and members of each chain. The strongest tick comes first."""

def background_running_mean(
    values: _Floats, span: float, prior: float, weight: float, /
) -> _Floats: ...
def background_trimmed_variance(values: _Floats, least_cut: float, /) -> float: ...
def background_predict(z: _Floats, noise: _Floats, /) -> tuple[_Floats, _Floats]: ...
def background_noise(z: _Floats, longest_lag: int, /) -> tuple[float, float, float, float]: ...
def background_cycle(z: _Floats, period: Period, noise: _Floats, /) -> tuple[bool, _Floats]:
    """Whether the cycle was found, and its value at each tick."""
