from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

_Floats = NDArray[np.float64]
_Levels = NDArray[np.int32]
_Columns = dict[str, NDArray[Any]]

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
