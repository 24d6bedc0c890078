import numpy as np
from numpy.typing import ArrayLike, NDArray

_Floats = NDArray[np.float64]
# The start, end, peak and height, and SpikeM's parameters with 0 for no period.
_Spike = tuple[
    int, int, int, float, tuple[float, float, int, float, float, float, float, float, float]
]
_Alert = tuple[int, int, float]  # the start, tick and severity

class SpikeWatch:
    def __init__(
        self,
        window: int,
        period: float,
        first: int,
        counts: ArrayLike,
        spans: list[tuple[int, int]],
        fresh: int,
        learnt: int,
        told: int,
    ) -> None: ...
    @property
    def ticks(self) -> int: ...
    def after(
        self, counts: ArrayLike, is_last: bool
    ) -> tuple[SpikeWatch, list[_Spike], list[_Alert]]: ...
    def current(self) -> _Spike | None: ...
    # The counts, spans, fresh, learnt and told.
    def record(self) -> tuple[_Floats, list[tuple[int, int]], int, int, int]: ...

def monitor_fit(counts: ArrayLike, period: float, last_birth: int) -> _Spike: ...
