from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

_Floats = NDArray[np.float64]
_Levels = NDArray[np.int32]
_Columns = dict[str, NDArray[Any]]

version: str
compiler: str
eigen_version: str

def instruction_set() -> str: ...
def instruction_sets() -> list[str]: ...
def use_instruction_set(name: str) -> None: ...
def event_gaps(times: ArrayLike) -> tuple[_Floats, float]: ...
def least_squares(
    model: Callable[[_Floats], tuple[ArrayLike, ArrayLike]],
    start: ArrayLike,
    lower: ArrayLike,
    upper: ArrayLike,
    max_iterations: int = 200,
) -> tuple[_Floats, float, int, str]: ...
def spikem_simulate(params: Sequence[float], n: int, method: str) -> _Floats: ...
def spikem_simulate_graph(
    graph: Graph,
    sources: ArrayLike,
    beta: float,
    exponent: float,
    n: int,
    method: str,
    separately: bool,
    weighted: bool,
    per_node: bool,
    max_memory: float,
) -> _Floats: ...
def spikem_sensitivities(
    params: Sequence[float], n: int, method: str, along_exponent: bool
) -> _Floats: ...
def spikem_equations(
    counts: ArrayLike,
    held: Sequence[float],
    loss: str,
    offset: float,
    params: Sequence[float],
    sketch: bool,
    repeats: int = 1,
) -> tuple[float, _Floats, _Floats]: ...
def spikem_fit(
    counts: ArrayLike,
    held: Sequence[float],
    loss: str,
    offset: float,
    near: Sequence[float] | None = None,
    weights: ArrayLike | None = None,
    priors: Sequence[float] = ...,
    most_noise: float = ...,
    births: tuple[float, float] = ...,
) -> tuple[list[float], float, bool, str, int, int, int]: ...
def bursts_decode(
    delays: ArrayLike, model: str, base: float, scale: float, climb: float, max_level: int
) -> tuple[_Levels, float, _Columns]: ...
def bursts_search(
    delays: ArrayLike,
    model: str,
    scale: float | None,
    climb: float,
    max_level: int,
    epsilon: float | None,
) -> tuple[float, float, float, int]: ...
def bursts_counts(
    counts: ArrayLike,
    totals: ArrayLike | None,
    scale: float,
    gamma: float,
    max_level: int,
    min_length: int,
) -> tuple[_Levels, _Floats, _Floats, _Columns]: ...
def bursts_two_states(extra: ArrayLike, climb: float) -> _Levels: ...
def bursts_spread_ties(gaps: ArrayLike, resolution: float) -> _Floats: ...

_Points = NDArray[np.int32]

class ChangeSearch:
    def __init__(self, counts: ArrayLike, sums: ArrayLike, min_size: float) -> None: ...
    def penalised(self, penalty: float) -> tuple[_Points, float]: ...
    def counted(self, method: str, count: int) -> tuple[_Points, float]: ...
    def evidence(self, changes: ArrayLike, drop: float) -> tuple[_Floats, _Points, _Points]: ...
    def can_finish(self, method: str, count: int) -> bool: ...
    def most_changes(self) -> int: ...
    def work(self) -> int: ...

class Graph:
    def __init__(
        self,
        n_nodes: int,
        sources: ArrayLike,
        targets: ArrayLike,
        weights: ArrayLike | None,
        mirror: bool,
    ) -> None: ...
    @property
    def n_nodes(self) -> int: ...
    @property
    def n_edges(self) -> int: ...
    @property
    def n_loops(self) -> int: ...
    @property
    def n_repeats(self) -> int: ...
    def rows(self) -> tuple[NDArray[np.int64], NDArray[np.int32], _Floats]: ...

def best_run(gains: ArrayLike) -> tuple[int, int, float]: ...
def farthest_pair(steps: ArrayLike) -> tuple[int, int, float]: ...
def standardised_pair(
    steps: ArrayLike, information: ArrayLike, total: float, floor: float
) -> tuple[int, int, float]: ...

_Stretches = Sequence[tuple[int, int]]

def voter_simulate(
    graph: Graph,
    sources: ArrayLike,
    opinions: ArrayLike,
    values: ArrayLike,
    hot_values: ArrayLike,
    hot_start: float,
    hot_end: float,
    rate: float,
    end: float,
    max_updates: float,
    seed: int,
    /,
) -> tuple[NDArray[np.int32], _Floats, NDArray[np.int32]]: ...

class VoterChoices:
    def __init__(
        self, graph: Graph, nodes: ArrayLike, times: ArrayLike, opinions: ArrayLike, count: int, /
    ) -> None: ...
    @property
    def n_slots(self) -> int: ...
    @property
    def n_contests(self) -> int: ...
    @property
    def n_further_sources(self) -> int: ...
    @property
    def n_repeats(self) -> int: ...
    @property
    def n_holders(self) -> int: ...
    @property
    def time_held(self) -> float: ...
    @property
    def is_contested(self) -> list[bool]: ...
    def fit(
        self, stretches: _Stretches, start: Sequence[float], /
    ) -> tuple[_Floats, _Floats, float, int, str]: ...
    def log_likelihood(self, values: Sequence[float], /) -> float: ...
    def gradients(self, stretches: _Stretches, values: Sequence[Sequence[float]], /) -> _Floats: ...
    def information(
        self, stretches: _Stretches, values: Sequence[Sequence[float]], /
    ) -> _Floats: ...
    def gains(self, values: Sequence[float], others: Sequence[float], /) -> _Floats: ...

def cascade_simulate(
    graph: Graph,
    sources: ArrayLike,
    changes: ArrayLike,
    values: ArrayLike,
    rate: float,
    end: float,
    seed: int,
    /,
) -> tuple[NDArray[np.int32], _Floats, NDArray[np.int32]]: ...

class CascadeLinks:
    def __init__(
        self,
        graph: Graph,
        nodes: ArrayLike,
        slots: ArrayLike,
        bounds: ArrayLike,
        ends: ArrayLike,
        times: ArrayLike,
        /,
    ) -> None: ...
    @property
    def n_explained(self) -> int: ...
    @property
    def n_tried(self) -> int: ...
    @property
    def n_tied(self) -> int: ...
    def log_likelihood(self, p: ArrayLike, rate: float, /) -> float: ...
    def scores(self, p: ArrayLike, rate: float, /) -> tuple[_Floats, _Floats]: ...
    def credits(self, p: ArrayLike, rate: float, /) -> tuple[_Floats, _Floats]: ...
    def gains(self, p: ArrayLike, rate: float, to: float, over: float, /) -> _Floats: ...
    def derivatives(
        self, cuts: ArrayLike, regimes: ArrayLike, p: ArrayLike, rate: float, /
    ) -> tuple[float, _Floats, _Floats]: ...
    def fit(
        self, cuts: ArrayLike, regimes: ArrayLike, p: ArrayLike, rate: float, max_rounds: int, /
    ) -> tuple[_Floats, float, _Floats, bool]: ...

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
