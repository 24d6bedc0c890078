"""SpikeM's parameters, and the series that they generate."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass
from operator import attrgetter
from typing import Any

from burstkit import _core
from burstkit._base.errors import InputError
from burstkit._base.inputs import MAX_TICKS, Floats, choice, number, whole

USUAL_EXPONENT = 1.5  # the paper's
_ZETA_OF_USUAL_EXPONENT = 2.612375348685488

_LIMITS: dict[str, dict[str, Any]] = {
    "population": {"above": 0},
    "strength": {"at_least": 0},
    "shock": {"at_least": 0},
    "noise": {"at_least": 0},
    "amplitude": {"at_least": 0, "at_most": 1},
    "phase": {},
    "period": {"at_least": 2},
    "exponent": {"at_least": 0, "infinite": True},
}
NAMES = (
    "population",
    "strength",
    "birth",
    "shock",
    "noise",
    "amplitude",
    "phase",
    "period",
    "exponent",
)
_VALUES = attrgetter(*NAMES)


def checked(name: str, value: object) -> Any:
    """Return the value of one parameter in its own type, or refuse it."""
    if name == "birth":
        return whole(name, value)
    if name == "period" and value is None:
        return None
    return number(name, value, **_LIMITS[name])


@dataclass(frozen=True)
class Params:
    """The parameters of one spike. The paper's symbols are in brackets.

    Attributes:
        population: How many people could ever take part [N].
        strength: How many people one newcomer informs in the next tick, at the outset [beta N].
        birth: The tick of the outside shock, which first shows one tick later [n_b].
        shock: How many outside sources appear at birth [S_b].
        noise: Background count per tick [epsilon].
        amplitude: The share of activity lost at the bottom of each cycle, from 0 to 1 [P_a].
        phase: The cycle's shift in ticks. Activity peaks where tick + phase is three quarters of a
            period [P_s].
        period: The cycle's length in ticks, or None for no cycle [P_p].
        exponent: Influence fades as age ** -exponent. 0 gives the SI model, and inf SIR [p].
    """

    population: float
    strength: float
    birth: int
    shock: float
    noise: float = 0.0
    amplitude: float = 0.0
    phase: float = 0.0
    period: float | None = None
    exponent: float = USUAL_EXPONENT

    def __post_init__(self) -> None:
        for name in NAMES:
            object.__setattr__(self, name, checked(name, getattr(self, name)))

    @property
    def takeoff(self) -> float:
        """N beta zeta(p): how many people one newcomer informs in all. From 1, news takes off."""
        if self.exponent <= 1:
            return math.inf if self.strength else 0.0
        if self.exponent == USUAL_EXPONENT:  # the default should not cost the import of SciPy
            return self.strength * _ZETA_OF_USUAL_EXPONENT
        from scipy.special import zeta

        return self.strength * float(zeta(self.exponent))

    def to_dict(self) -> dict[str, Any]:
        """The parameters by name, so that `Params(**p.to_dict()) == p`."""
        return asdict(self)


def to_kernel(params: Params) -> _core.SpikemParams:
    """The parameters as the kernels take them, with 0 for no period."""
    if not isinstance(params, Params):
        raise InputError(f"expected spikem.Params, got {type(params).__name__}; use Params(...)")
    return _core.SpikemParams(*[value or 0.0 for value in _VALUES(params)])


def from_kernel(params: _core.SpikemParams) -> Params:
    """The parameters of a kernel's fit, which need no checking."""
    values: dict[str, Any] = dict(zip(NAMES, params.values(), strict=True))
    values.update(birth=int(values["birth"]), period=values["period"] or None)
    return _unchecked(values)


def changed(params: Params, **values: float) -> Params:
    """`dataclasses.replace` for values of the right types and signs, without its checks' cost."""
    merged = {**vars(params), **values}
    return _unchecked(merged) if math.isfinite(sum(values.values())) else Params(**merged)


def _unchecked(values: dict[str, Any]) -> Params:
    params = object.__new__(Params)
    vars(params).update(values)
    return params


def simulate(params: Params, n: int, method: str = "auto") -> Floats:
    """Compute the number of newly informed people at ticks 0 to `n - 1`.

    Args:
        params: The spike's parameters.
        n: The number of ticks.
        method: "direct" sums over all earlier ticks, in O(n^2). "fast" takes O(n log n) and agrees
            to about 1e-10. "auto" picks the quicker.

    Returns:
        The `n` expected counts, without random noise.

    Examples:
        >>> truth = bk.spikem.Params(population=3000, strength=0.9, birth=10, shock=20)
        >>> bk.spikem.simulate(truth, 14)[10:].round().tolist()
        [0.0, 18.0, 22.0, 29.0]
    """
    return _core.spikem_simulate(
        to_kernel(params),
        whole("n", n, at_most=MAX_TICKS),
        choice("method", method, ("auto", "direct", "fast")),
    )
