from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from burstkit._core.networks import Graph

_Floats = NDArray[np.float64]

class SpikemParams:
    # A parameter that is left out is NaN, which a fit takes as free. A period of 0 means none.
    def __init__(
        self,
        population: float = ...,
        strength: float = ...,
        birth: float = ...,
        shock: float = ...,
        noise: float = ...,
        amplitude: float = ...,
        phase: float = ...,
        period: float = ...,
        exponent: float = ...,
    ) -> None: ...
    def values(self) -> tuple[float, ...]: ...
    @property
    def population(self) -> float: ...
    @property
    def strength(self) -> float: ...
    @property
    def birth(self) -> float: ...
    @property
    def shock(self) -> float: ...
    @property
    def noise(self) -> float: ...
    @property
    def amplitude(self) -> float: ...
    @property
    def phase(self) -> float: ...
    @property
    def period(self) -> float: ...
    @property
    def exponent(self) -> float: ...

class SpikemPrior:
    def __init__(self, centre: float, weight: float) -> None: ...

class SpikemGuide:
    def __init__(
        self,
        weights: ArrayLike | None = None,
        log_population: SpikemPrior = ...,
        strength: SpikemPrior = ...,
        amplitude: SpikemPrior = ...,
        most_noise: float = ...,
        first_birth: float = ...,
        last_birth: float = ...,
    ) -> None: ...

class SpikemFit:
    @property
    def params(self) -> SpikemParams: ...
    @property
    def fitted(self) -> _Floats: ...
    @property
    def squared_error(self) -> float: ...
    @property
    def evaluations(self) -> int: ...
    @property
    def converged(self) -> bool: ...
    @property
    def stop_reason(self) -> str: ...
    @property
    def at_bounds(self) -> dict[str, str]: ...

def spikem_simulate(params: SpikemParams, n: int, method: str) -> _Floats: ...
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
    params: SpikemParams, n: int, method: str, along_exponent: bool
) -> _Floats: ...
def spikem_beats_background(counts: ArrayLike, fitted: ArrayLike, params: SpikemParams) -> bool: ...
def spikem_fit(
    counts: ArrayLike,
    held: SpikemParams,
    loss: str,
    offset: float,
    near: SpikemParams | None = None,
    guide: SpikemGuide | None = None,
    screen: bool = False,
) -> SpikemFit: ...
def spikem_fit_group(
    group: Sequence[tuple[ArrayLike, SpikemParams, float, bool, Sequence[float] | None]], loss: str
) -> list[tuple[SpikemFit, bool]]: ...
def spikem_fit_any_period(
    counts: ArrayLike,
    held: SpikemParams,
    loss: str,
    offset: float,
    guide: SpikemGuide | None,
    ticks: int,
    periods: list[float] | None,
) -> SpikemFit: ...

class SpikemOutline:
    @property
    def peak(self) -> int: ...
    @property
    def background(self) -> float: ...
    @property
    def start(self) -> int: ...
    @property
    def first_birth(self) -> int: ...

class SpikemOutlook:
    @property
    def mean(self) -> _Floats: ...
    @property
    def spread(self) -> _Floats: ...
    @property
    def has_spike(self) -> bool: ...
    @property
    def peak_seen(self) -> bool: ...
    @property
    def ends_on_jump(self) -> bool: ...

def spikem_outline(counts: ArrayLike) -> SpikemOutline: ...
def spikem_since_old_spikes(counts: ArrayLike, fewest: int) -> int: ...
def spikem_look_ahead(
    counts: ArrayLike, params: SpikemParams, has_spike: bool, horizon: int
) -> SpikemOutlook: ...

# Built only for tests.
class SpikemEquations:
    @property
    def cost(self) -> float: ...
    @property
    def gradient(self) -> _Floats: ...
    @property
    def curvature(self) -> _Floats: ...

def spikem_equations(
    counts: ArrayLike,
    held: SpikemParams,
    loss: str,
    offset: float,
    params: SpikemParams,
    how: str,
    repeats: int = 1,
) -> SpikemEquations: ...
def spikem_evidence(
    counts: ArrayLike, fitted: ArrayLike, params: SpikemParams, enough: float
) -> float: ...
