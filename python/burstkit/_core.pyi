from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

_Floats = NDArray[np.float64]

version: str
compiler: str
eigen_version: str

def instruction_set() -> str: ...
def instruction_sets() -> list[str]: ...
def use_instruction_set(name: str) -> None: ...
def least_squares(
    model: Callable[[_Floats], tuple[ArrayLike, ArrayLike]],
    start: ArrayLike,
    lower: ArrayLike,
    upper: ArrayLike,
    max_iterations: int = 200,
) -> tuple[_Floats, float, int, str]: ...
def spikem_simulate(params: Sequence[float], n: int, method: str) -> _Floats: ...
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
) -> tuple[list[float], float, bool, str, int, int, int]: ...
