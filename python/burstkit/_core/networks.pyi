from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

_Floats = NDArray[np.float64]
_Points = NDArray[np.int32]
_Levels = NDArray[np.int32]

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
