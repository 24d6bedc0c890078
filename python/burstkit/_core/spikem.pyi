from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from burstkit._core.networks import Graph

_Floats = NDArray[np.float64]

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
