"""What the kernel found, as plain data that pickles and saves. Times here are tick numbers."""

from __future__ import annotations

import math
from dataclasses import dataclass
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from burstkit import _core
from burstkit._base.inputs import Floats
from burstkit._saving.state import State, require

KINDS = ("spike", "dip", "step")

_SHAPE = ("height", "centre", "rise", "fall", "tail", "roundness")
_MEASURES = ("height", "ratio", "excess", "lower", "upper", "half_life", "gain")
_STEP_TICKS = 30  # a step ranks as if it lasted this long; more puts steps above spikes


class Event(NamedTuple):
    """The fields of `_core.Finding`, with the user's name for it."""

    kind: str
    start: int
    peak: int
    end: int
    height: float
    ratio: float
    excess: float
    lower: float
    upper: float
    half_life: float
    gain: float
    is_gradual: bool
    is_found: bool
    label: str
    chain: int
    shapes: tuple[tuple[float, ...], ...]  # the arguments of `_core.PeakShape`
    first: int
    extra: Floats


_leading_fields = attrgetter(*Event._fields[: Event._fields.index("label")])
_shape_fields = attrgetter(*_SHAPE)


class Chain(NamedTuple):
    """Events that return within `tolerance` ticks of `anchor + k * spacing`."""

    spacing: float
    tolerance: float
    anchor: float


class Cycle(NamedTuple):
    """The fields of `_core.Cycle`."""

    period: float
    profile: Floats

    def at(self, times: Floats) -> Floats:
        """What it adds to ln(count + offset) at these times on the wall clock, in ticks."""
        slots = np.arange(len(self.profile)) / len(self.profile)
        return np.interp(times / self.period, slots, self.profile, period=1.0)


class Noise(NamedTuple):
    """The fields of `_core.Noise`."""

    offset: float
    white: float
    transient: float
    memory: float
    wander: float
    drift: float


@dataclass(frozen=True, eq=False)
class Model:
    """The parts of an explanation that its wording and its forecasts draw on."""

    level: Floats  # the background without its cycles
    events: tuple[Event, ...]  # by peak
    chains: tuple[Chain, ...]
    cycles: tuple[Cycle, ...]
    noise: Noise

    def size(self, event: Event) -> float:
        """The counts that an event added or took away."""
        if event.kind != "step":
            return abs(event.excess) if math.isfinite(event.excess) else 0.0
        before, after = self.around(event)
        return abs(after - before) * min(len(self.level) - event.peak, _STEP_TICKS)

    def around(self, step: Event) -> tuple[float, float]:
        """The level before a step, and after it."""
        before, after = self.level.item(max(step.peak - 1, 0)), self.level.item(step.peak)
        if 1 < step.ratio < math.inf:
            return after / step.ratio, after
        return (before, before * step.ratio) if 0 <= step.ratio <= 1 else (before, after)

    def largest(self) -> list[Event]:
        """The events that stood out, largest first."""
        return sorted((e for e in self.events if e.is_found), key=self.size, reverse=True)

    def members(self, chain: int) -> list[Event]:
        """The events of one chain, in time order."""
        return [event for event in self.events if event.chain == chain]


def model_of(found: _core.Explained, labels: list[str]) -> Model:
    """Copy the kernel's answer. `labels` names the known ticks."""
    noise = found.noise
    return Model(
        found.level,
        tuple(_event_of(finding, labels) for finding in found.findings),
        tuple(Chain(c.spacing.ticks, c.spacing.tolerance, c.anchor) for c in found.chains),
        tuple(Cycle(cycle.period, cycle.profile) for cycle in found.cycles),
        Noise(*(getattr(noise, name) for name in Noise._fields)),
    )


def _event_of(finding: _core.Finding, labels: list[str]) -> Event:
    known = finding.known
    leading: tuple[Any, ...] = _leading_fields(finding)
    return Event._make(
        (
            *leading,
            labels[known] if known >= 0 else "",
            finding.chain,
            tuple(map(_shape_fields, finding.shapes)),
            finding.first,
            finding.extra,
        )
    )


def model_state(model: Model) -> dict[str, Any]:
    """The fields to save."""
    return {
        "level": model.level,
        "events": [event._asdict() for event in model.events],
        "chains": [chain._asdict() for chain in model.chains],
        "cycles": [cycle._asdict() for cycle in model.cycles],
        "noise": model.noise._asdict(),
    }


def restored_model(state: State, n: int) -> Model:
    """The model of `n` ticks that `model_state` described."""
    chains = tuple(
        Chain(*_finite(State(part), Chain._fields)) for part in state.get("chains", list)
    )
    require(all(chain.spacing >= 1 and chain.tolerance >= 0 for chain in chains), "chains")
    cycles = tuple(
        Cycle(*_finite(part, ("period",)), part.floats("profile"))  # type: ignore[call-arg, arg-type]
        for part in map(State, state.get("cycles", list))
    )
    require(all(cycle.period >= 1 and len(cycle.profile) for cycle in cycles), "cycles")
    events = (_restored_event(State(part), n, len(chains)) for part in state.get("events", list))
    noise = Noise(*_finite(state.part("noise"), Noise._fields))
    require(min(noise.offset, noise.white, noise.transient, noise.wander) >= 0, "noise")
    return Model(state.counts("level", n), tuple(events), chains, cycles, noise)


def _finite(state: State, names: tuple[str, ...]) -> list[float]:
    values = [state.real(name) for name in names]
    require(all(map(math.isfinite, values)), names[0])
    return values


def _restored_event(state: State, n: int, n_chains: int) -> Event:
    shapes = tuple(tuple(map(float, shape)) for shape in state.get("shapes", tuple))
    require(all(len(shape) == len(_SHAPE) for shape in shapes), "shapes")
    extra = state.floats("extra")
    fields: dict[str, Any] = {
        **{name: state.whole(name, 0, n - 1) for name in ("start", "peak", "end")},
        **{name: state.real(name) for name in _MEASURES},
        **{name: state.get(name, bool) for name in ("is_gradual", "is_found")},
    }
    return Event(
        kind=state.choice("kind", KINDS),
        label=state.get("label", str),
        chain=state.whole("chain", -1, n_chains - 1),
        shapes=shapes,
        first=state.whole("first", 0, n - len(extra)),
        extra=extra,
        **fields,
    )
