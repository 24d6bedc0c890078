from collections.abc import Sequence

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

class ShockPath:
    def copy(self) -> ShockPath: ...
    def add(self, begin: int, end: int, strength: float) -> None: ...
    def best_strengths(self, spans: Sequence[tuple[int, int]]) -> list[tuple[float, float]]: ...
    @property
    def infective(self) -> _Floats: ...
    @property
    def vigilant(self) -> _Floats: ...
    @property
    def misfit(self) -> _Floats: ...
    @property
    def residual(self) -> _Floats: ...

class ShockScreen:
    def __init__(self, path: ShockPath, widths: Sequence[int]) -> None: ...
    def fold(
        self, periods: Sequence[float], fewest: Sequence[int], price: float, most: float
    ) -> _Floats: ...
    def best_widths(self, prices: Sequence[float]) -> tuple[NDArray[np.int32], _Floats]: ...
    @property
    def slope(self) -> _Floats: ...
    @property
    def size(self) -> _Floats: ...

def deltaspot_simulate(
    base: ArrayLike, onset: int, growth_start: int, shock: ArrayLike
) -> _Floats: ...
def deltaspot_jacobian(
    series: ShockSeries,
    onset: int,
    growth_start: int,
    pulses: ArrayLike,
    x: ArrayLike,
    repeats: int = 1,
) -> tuple[_Floats, _Floats]: ...
def deltaspot_normal_equations(
    series: ShockSeries,
    onset: int,
    growth_start: int,
    pulses: ArrayLike,
    x: ArrayLike,
    repeats: int = 1,
) -> tuple[_Floats, _Floats]: ...
def deltaspot_first_ticks(origin: float, period: float, n: int) -> list[int]: ...

_Piece = tuple[float | None, float, int, Sequence[float]]

def deltaspot_fit_drafts(
    drafts: Sequence[tuple[ShockSeries, int, int, ArrayLike, Sequence[_Piece], ArrayLike, float]],
    most_strengths: int,
    max_iterations: int,
    tolerance: float,
) -> list[tuple[list[float], float, bool, list[float], ShockPath] | None]: ...
def deltaspot_fit(
    series: ShockSeries,
    onset: int,
    growth_start: int,
    pulses: ArrayLike,
    start: ArrayLike,
    settings: ArrayLike,
    max_iterations: int,
    tolerance: float,
) -> tuple[_Floats, float, bool, _Floats, ShockPath]: ...
