"""The monitor's "published" method: SpikeStream, Algorithm 1 of Matsubara et al."""

from __future__ import annotations

import math
from copy import copy
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from burstkit import _core
from burstkit._base.inputs import Floats
from burstkit._base.stats import parameter_cost
from burstkit.spikem._params import simulate
from burstkit.spikem._reports import Alert, Spike, spike_from_kernel

if TYPE_CHECKING:
    from burstkit._saving.state import State

_SEVERITY_TICKS = 1000
_HUGE = 1e9  # times a window's peak, so that squares stay finite
_FEWEST_TICKS = 3  # present in a window, for a fit to say anything
# A spike is cut off at this many windows or ticks, whichever is longer.
_LONGEST_WINDOWS, _LONGEST_TICKS = 16, 512
# No deviation is less than this share of the window's mean, or of one count among zeros.
_LEAST_VARIATION, _LEAST_COUNTS = 0.08, 0.5


@dataclass
class Published:
    """A stream in which fits decide. Only a copy is ever changed, and its arrays are replaced."""

    window: int
    period: float | None
    ticks: int = 0
    values: Floats = field(default_factory=lambda: np.empty(0))  # the latest
    judged: int = 0  # where the next window starts: n_s
    start: int | None = None  # of the open spike: n_m
    rise: int = 0  # its first high tick
    settled: int = 0  # where the last spike ended

    @classmethod
    def new(cls, window: int, period: float | None) -> Published:
        """Before the first tick."""
        return cls(window, period)

    def after(self, counts: Floats, is_last: bool) -> tuple[Published, list[Spike], list[Alert]]:
        """The stream after more counts, and what they brought."""
        stream = copy(self)
        spikes: list[Spike] = []
        alerts: list[Alert] = []
        while len(counts):
            room = stream.judged + stream.window - stream.ticks
            stream.values = np.concatenate([stream.values, counts[:room]])
            stream.ticks += len(counts[:room])
            if len(counts) >= room:
                stream._judge(spikes, alerts)
            counts = counts[room:]
        if is_last:
            stream._judge(spikes, alerts)
            stream._close(stream.ticks, spikes)
        return stream, spikes, alerts

    def current(self) -> Spike | None:
        """The open spike as it stands."""
        spikes = self.after(np.empty(0), True)[1]
        return spikes[-1] if spikes else None

    def _between(self, start: int, end: int) -> Floats:
        first = self.ticks - len(self.values)
        return self.values[max(start - first, 0) : max(end - first, 0)]

    def _fit(self, start: int, end: int) -> Spike:
        # The open spike's birth stays near where it was found, or a larger one would take its fit.
        last_birth = self.rise + self.window // 4 if start == self.start else end
        found = _core.monitor_fit(self._between(start, end), self.period or 0, last_birth - start)
        return spike_from_kernel(found, start)

    def _judge(self, spikes: list[Spike], alerts: list[Alert]) -> None:
        """Lines 5 to 33, for the ticks since the last window."""
        begin, self.judged = self.judged, self.ticks
        longest = max(_LONGEST_WINDOWS * self.window, _LONGEST_TICKS)
        if self.start is not None and self.ticks - self.start > longest:
            self._close(begin, spikes)
        noise, newborn, continuing, fit = self._costs(begin)
        if self.start is not None and continuing <= min(noise, newborn):
            if self._severity(begin) <= 1 < (severity := self._severity(self.ticks)):
                alerts.append(Alert(self.rise, self.ticks - 1, severity))
        elif fit is not None and newborn < noise:
            self._close(fit.start, spikes)
            self.start, self.rise = fit.start, fit.start + fit.params.birth + 1
            alerts.append(Alert(self.rise, self.ticks - 1, self._severity(self.ticks)))
        else:
            self._close(begin, spikes)
        oldest = self.ticks if self.start is None else self.start
        self.values = self._between(oldest - _SEVERITY_TICKS, self.ticks)

    def _costs(self, begin: int) -> tuple[float, float, float, Spike | None]:
        """The window in nats as noise, as a new spike and as more of the open one; the new fit."""
        # SpikeM is 0 at its first tick, so a new spike starts one before the window.
        start = max(begin - 1, self.settled)
        counts = self._between(start + 1, self.ticks)
        is_known = ~np.isnan(counts)
        n, peak = int(is_known.sum()), float(np.fmax.reduce(counts, initial=0))
        if n < _FEWEST_TICKS:
            return 0, math.inf, 0, None
        if peak == 0:
            return 0, math.inf, math.inf, None
        known = counts[is_known] / peak
        least = _LEAST_VARIATION * float(known.mean())
        if known.min() == 0:
            least = max(least, min(_LEAST_COUNTS * _one_count(self.values) / peak, _HUGE))

        def cost(spike: Spike | None) -> float:
            errors = known
            if spike is not None:
                fitted = simulate(spike.params, spike.end - spike.start)[-len(counts) :]
                errors = known - np.minimum(fitted[is_known], _HUGE * peak) / peak
            variance = float(errors.var())
            floored = max(variance, least**2)
            return n / 2 * (math.log(floored) + variance / floored)

        fit = self._fit(start, self.ticks)
        price = parameter_cost(n, reals=6 if fit.params.period else 4, positions=1)
        continuing = math.inf if self.start is None else cost(self._fit(self.start, self.ticks))
        return cost(None), cost(fit) + price, continuing, fit

    def _severity(self, end: int) -> float:
        height = float(np.fmax.reduce(self._between(self.rise, end), initial=0))
        before = self._between(self.rise - _SEVERITY_TICKS, self.rise)
        record = float(np.fmax.reduce(before, initial=0)) or _one_count(self.values)
        return min(height / record, float(np.finfo(float).max))

    def _close(self, end: int, spikes: list[Spike]) -> None:
        if self.start is not None:
            spikes.append(self._fit(self.start, end))
            self.settled = end
        self.start = None

    def state(self) -> dict[str, Any]:
        """The fields that `restored` reads."""
        names = ("values", "judged", "start", "rise", "settled")
        return {name: getattr(self, name) for name in names}

    @classmethod
    def restored(
        cls, window: int, period: float | None, first: int, values: Floats, state: State
    ) -> Published:
        """From what `state` returned. `values` start at `first`."""
        ticks = first + len(values)
        judged = state.whole("judged", max(ticks - window + 1, first + (first > 0)), ticks)
        stream = cls(window, period, ticks, values, judged, None, state.whole("rise", 0, ticks))
        stream.settled = state.whole("settled", 0, judged)
        if state.get("start") is None:
            return stream
        return replace(stream, start=state.whole("start", first, min(judged - 2, stream.rise)))


def _one_count(values: Floats) -> float:
    """1 among whole numbers, and otherwise the smallest positive value."""
    positive = values[values > 0]
    return 1.0 if (positive % 1 == 0).all() else float(positive.min())
