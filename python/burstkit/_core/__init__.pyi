# The extension is one flat module. Its stubs are split by method.
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from burstkit._core.deltaspot import *  # noqa: F403
from burstkit._core.explain import *  # noqa: F403
from burstkit._core.monitor import *  # noqa: F403
from burstkit._core.networks import *  # noqa: F403
from burstkit._core.spikem import *  # noqa: F403
from burstkit._core.streams import *  # noqa: F403
from burstkit._core.text import *  # noqa: F403

_Floats = NDArray[np.float64]
version: str
compiler: str
eigen_version: str

def instruction_set() -> str: ...
def instruction_sets() -> list[str]: ...
def use_instruction_set(name: str) -> None: ...
def event_gaps(times: ArrayLike) -> tuple[_Floats, float]: ...
def tick_gaps(ticks: ArrayLike, factor: float, divisor: float) -> tuple[_Floats, float]: ...

class Turns: ...

def take_turns(turns: Turns | None) -> float: ...
def least_squares(
    model: Callable[[_Floats], tuple[ArrayLike, ArrayLike]],
    start: ArrayLike,
    lower: ArrayLike,
    upper: ArrayLike,
    max_iterations: int = 200,
) -> tuple[_Floats, float, int, str]: ...
