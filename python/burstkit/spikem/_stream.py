"""A monitor's whole state, whatever its method, and how that is saved."""

from __future__ import annotations

import math
from dataclasses import astuple, dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from burstkit._base.inputs import Floats, as_counts, choice, number, whole
from burstkit.spikem._published import Published
from burstkit.spikem._reports import Alert, Spike
from burstkit.spikem._tracked import Tracked

if TYPE_CHECKING:
    from burstkit._saving.state import State

_METHODS: dict[str, type[Tracked | Published]] = {"background": Tracked, "published": Published}
METHODS = tuple(_METHODS)
_MOST_ALERTS = 10_000  # that wait to be asked for


class LastTick(NamedTuple):
    """The time of the latest tick and the length of one, in seconds for dates."""

    last: float
    step: float | None
    is_dated: bool


@dataclass(frozen=True)
class Stream:
    """It never changes, so a call that fails leaves its monitor as it was."""

    window: int
    period: float | None
    method: str
    finder: Tracked | Published
    alerts: tuple[Alert, ...] = ()
    clock: LastTick | None = None  # kept by the command line, to skip rows that it has seen

    @classmethod
    def new(cls, window: Any, period: Any, method: Any) -> Stream:
        """Before the first tick. Refuses bad settings."""
        window = whole("window", window, at_least=4, at_most=100_000)
        period = None if period is None else number("period", period, at_least=2, at_most=1e6)
        method = choice("method", method, METHODS)
        return cls(window, period, method, _METHODS[method].new(window, period))

    def after(self, counts: Floats, is_last: bool = False) -> tuple[Stream, list[Spike]]:
        """The stream after more counts, and the spikes that ended."""
        finder, spikes, raised = self.finder.after(counts, is_last)
        alerts = (*self.alerts, *raised)[-_MOST_ALERTS:] if raised else self.alerts
        return Stream(self.window, self.period, self.method, finder, alerts, self.clock), spikes

    def state(self) -> dict[str, Any]:
        """The fields that `restored` reads."""
        return {
            "window": self.window,
            "period": self.period,
            "method": self.method,
            "ticks": self.finder.ticks,
            **self.finder.state(),
            "alerts": [list(astuple(alert)) for alert in self.alerts],
            "clock": None if self.clock is None else self.clock._asdict(),
        }

    @classmethod
    def restored(cls, state: State) -> Stream:
        """From what `state` returned. Release 0.1.0 saved no method and no alerts."""
        from burstkit._saving.state import require

        method = state.fields.get("method", "background")
        new = cls.new(state.whole("window"), state.get("period", float, type(None)), method)
        ticks = state.whole("ticks", at_most=2**62)
        values = as_counts("the field 'values'", state.counts("values"))
        require(len(values) <= ticks, "ticks")
        require(len(values) or not ticks, "values")
        finder = new.finder.restored(new.window, new.period, ticks - len(values), values, state)

        alerts = state.get("alerts", list) if "method" in state.fields else []
        for alert in alerts:
            require(type(alert) is list and [*map(type, alert)] == [int, int, float], "alerts")
            require(0 <= alert[0] <= alert[1] < ticks and 0 <= alert[2] < math.inf, "alerts")
        clock = None
        if state.get("clock") is not None:
            part = state.part("clock")
            last, step = part.real("last"), part.get("step", float, type(None))
            require(math.isfinite(last) and (step is None or 0 < step < math.inf), "clock")
            clock = LastTick(last, step, part.get("is_dated", bool))
        return cls(new.window, new.period, method, finder, tuple(Alert(*a) for a in alerts), clock)

    def __getstate__(self) -> dict[str, Any]:
        return self.state()

    def __setstate__(self, fields: dict[str, Any]) -> None:
        from burstkit._saving.state import State

        if "method" not in fields:  # release 0.1.0 pickled tuples where it saved lists
            rising, clock = fields["rising"], fields["clock"]
            fields = fields | {
                "spans": [list(span) for span in fields["spans"]],
                "rising": rising and list(rising),
                "clock": clock and clock._asdict(),
            }
        vars(self).update(vars(self.restored(State(fields))))
