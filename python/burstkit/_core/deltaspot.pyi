from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

_Floats = NDArray[np.float64]

class ShockSeries:
    def __init__(
        self,
        values: ArrayLike,
        logarithmic: bool,
        offset: float,
        memory: float,
        weights: ArrayLike | None = None,
    ) -> None: ...

class ShockTrials:
    def __iter__(self) -> Iterator[tuple[float, float]]: ...  # each strength with its saving
    @property
    def strengths(self) -> list[float]: ...
    @property
    def savings(self) -> list[float]: ...

class ShockPath:
    def copy(self) -> ShockPath: ...
    def add(self, begin: int, end: int, strength: float) -> None: ...
    def best_strengths(self, spans: Sequence[tuple[int, int]]) -> ShockTrials: ...
    @property
    def infective(self) -> _Floats: ...
    @property
    def vigilant(self) -> _Floats: ...
    @property
    def misfit(self) -> _Floats: ...
    @property
    def residual(self) -> _Floats: ...

class ShockFit:
    @property
    def x(self) -> list[float]: ...
    @property
    def sizes(self) -> list[float]: ...
    @property
    def squares(self) -> float: ...
    @property
    def converged(self) -> bool: ...
    @property
    def path(self) -> ShockPath: ...

class ShockCycles:
    @property
    def origins(self) -> _Floats: ...
    @property
    def widths(self) -> _Floats: ...
    @property
    def strengths(self) -> _Floats: ...
    @property
    def savings(self) -> _Floats: ...

class ShockWidths:
    @property
    def rungs(self) -> NDArray[np.int32]: ...
    @property
    def savings(self) -> _Floats: ...

class ShockScreen:
    def __init__(self, path: ShockPath, widths: Sequence[int]) -> None: ...
    def fold(
        self, periods: Sequence[float], fewest: Sequence[int], price: float, most: float
    ) -> ShockCycles: ...
    def best_widths(self, prices: Sequence[float]) -> ShockWidths: ...
    @property
    def slope(self) -> _Floats: ...
    @property
    def size(self) -> _Floats: ...

def deltaspot_simulate(
    base: ArrayLike, onset: int, growth_start: int, shock: ArrayLike
) -> _Floats: ...
def deltaspot_first_ticks(origin: float, period: float, n: int) -> list[int]: ...

class ShockTask:
    def __init__(
        self,
        series: ShockSeries,
        onset: int,
        growth_start: int,
        base: ArrayLike,
        shocks: Sequence[tuple[float | None, float, int, Sequence[float]]],
        bounds: ArrayLike,
        goal: float,
    ) -> None: ...

def deltaspot_fit_tasks(
    tasks: Sequence[ShockTask],
    most_strengths: int,
    max_iterations: int,
    tolerance: float,
) -> list[ShockFit | None]: ...
def deltaspot_fit(
    series: ShockSeries,
    onset: int,
    growth_start: int,
    pulses: ArrayLike,
    start: ArrayLike,
    settings: ArrayLike,
    max_iterations: int,
    tolerance: float,
) -> ShockFit: ...

# Only in a build for tests.
class ShockLinearisation:
    @property
    def residuals(self) -> _Floats: ...
    @property
    def jacobian(self) -> _Floats: ...

class ShockEquations:
    @property
    def gradient(self) -> _Floats: ...
    @property
    def curvature(self) -> _Floats: ...

def deltaspot_jacobian(
    series: ShockSeries,
    onset: int,
    growth_start: int,
    pulses: ArrayLike,
    x: ArrayLike,
    repeats: int = 1,
) -> ShockLinearisation: ...
def deltaspot_normal_equations(
    series: ShockSeries,
    onset: int,
    growth_start: int,
    pulses: ArrayLike,
    x: ArrayLike,
    repeats: int = 1,
) -> ShockEquations: ...
