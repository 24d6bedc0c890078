"""SpikeStream: cut a stream into background and spikes, one window at a time."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from burstkit import _core
from burstkit._base.inputs import Floats
from burstkit._base.stats import parameter_cost
from burstkit.spikem._background import FEWEST_TICKS, background, is_plateau, is_wave, surprise
from burstkit.spikem._params import USUAL_EXPONENT, Params, from_kernel
from burstkit.spikem._problem import MOST_OFFSET

# In nats: a birth and three reals among about a thousand ticks, and then each tick of the spike.
_SPIKE_COST = parameter_cost(1000, reals=3, positions=1)
_TICK_COST = 2.0
_TAIL_COST = 1.5
_CROWDING = 6

_Kind = Literal["spike", "step", "wave"]


@dataclass(frozen=True)
class Spike:
    """A spike on ticks `start` to `end - 1`, counted from the first value given to the monitor.

    Attributes:
        params: The fit, whose tick 0 is `start`. The shock came at `start + params.birth`, and
            `simulate(params, end - start)` draws the spike.
        peak: The tick of the highest value, counted like `start`.
        height: That value.
    """

    start: int
    end: int
    params: Params
    peak: int
    height: float

    def to_dict(self) -> dict[str, Any]:
        """The fields as plain data."""
        return asdict(self)


class LastTick(NamedTuple):
    """The time of the latest tick and the length of one, in seconds for dates."""

    last: float
    step: float | None
    is_dated: bool


@dataclass
class Stream:
    """A monitor's whole state. Fields are replaced, never changed in place, so copies are cheap."""

    window: int
    period: float | None
    ticks: int = 0  # how many values were given
    values: Floats = field(default_factory=lambda: np.empty(0))  # the latest of them
    spans: tuple[tuple[int, int], ...] = ()  # ended spikes among those, which are no background
    settled: int = 0  # no new spike starts before this tick
    rising: tuple[int, int] | None = None  # the open spike's start, and its first high tick
    clock: LastTick | None = None  # kept by the command line, to skip rows that it has seen

    @property
    def first(self) -> int:
        """The tick of `values[0]`."""
        return self.ticks - len(self.values)

    @property
    def memory(self) -> int:
        """How many ticks the background is learnt from."""
        return max(20 * self.window, 1000, math.ceil(4 * (self.period or 0)))

    @property
    def longest(self) -> int:
        """The length at which a spike is cut off."""
        return max(16 * self.window, 512)

    @property
    def reach(self) -> int:
        """How far back a new spike is looked for."""
        return self.window + max(self.window, 24)

    def append(self, values: Floats) -> None:
        """Take values without judging them."""
        self.values = np.concatenate([self.values, values])
        self.ticks += len(values)

    def judge(self) -> list[Spike]:
        """Open and end spikes up to the latest tick, and return those that ended."""
        ended: list[Spike] = []
        while self.rising is not None or self._open():
            end, is_over, kind = self._extent()
            if not is_over:
                break
            ended += self._close(end, kind)
        oldest = self.ticks - self.reach if self.rising is None else self.rising[0]
        self._forget(oldest - self.memory)
        return ended

    def finish(self) -> list[Spike]:
        """Judge, and then end the open spike where the data end."""
        ended = self.judge()
        if self.rising is not None:
            end, _, kind = self._extent()
            ended += self._close(end, kind)
        return ended

    def open_spike(self) -> Spike | None:
        """The open spike as it stands."""
        if self.rising is None or self._extent()[2] != "spike":
            return None
        return self._fit(self.rising[0], self.ticks)

    def _forget(self, before: int) -> None:
        if before > self.first:
            self.values = self.values[before - self.first :]
            self.spans = tuple(span for span in self.spans if span[1] > before)

    def _against_history(self, start: int) -> tuple[Floats, Floats | float, float, float]:
        """The values from `start`, their background and its dispersion, and the unit of all."""
        unit = float(np.fmax.reduce(self.values, initial=1e-300))
        values, first = self.values / unit, self.first
        quiet = values[: start - first].copy()
        for begin, end in self.spans:
            quiet[max(begin - first, 0) : end - first] = np.nan
        expected, dispersion = background(values, quiet, max(4 * self.window, 96), self.period)
        # Where spikes are common, it takes more to be one.
        taken = sum(end - max(begin, first) for begin, end in self.spans)
        dispersion *= 1 + _CROWDING * taken / self.memory
        return values[start - first :], expected, dispersion, unit

    def _open(self) -> bool:
        """Open a spike at the first run of ticks that pays for one, if there is such a run."""
        begin = max(self.settled, self.ticks - self.reach, self.first)
        if begin >= self.ticks:
            return False
        scores = np.fmax(surprise(*self._against_history(begin)[:3]), 0)
        if self.spans and self.spans[-1][1] == begin:
            # Whatever stays below the last spike's final value is its tail.
            after = self.values[begin - 1 - self.first :]
            scores[~np.logical_or.accumulate(after[1:] > np.fmax(after[0], 0))] = 0
        gains = scores * scores / 2 - _TICK_COST
        if gains[gains > 0].sum() <= _SPIKE_COST:
            return False
        is_known = ~np.isnan(self.values[begin - self.first :])
        saved = np.append(0, np.cumsum(np.where(is_known, gains, -_TICK_COST / 4)))
        pays = saved - np.minimum.accumulate(saved) > _SPIKE_COST
        if not pays.any():
            return False
        rise = int(saved[: pays.argmax()].argmin())
        # The foot of the rise is too low to pay for a spike, but it belongs to this one.
        foot = int(np.append(0, np.cumsum(scores[:rise][::-1] - 1)).argmax())
        self.rising = (begin + max(rise - foot - 1, 0), begin + rise)
        return True

    def _extent(self) -> tuple[int, bool, _Kind]:
        """Where the open spike ends so far, whether that is final, and what it looks like."""
        assert self.rising is not None
        start, rise = self.rising
        values, expected, dispersion, unit = self._against_history(start)
        scores = surprise(values, expected, dispersion)[rise - start :]
        saved = np.cumsum(np.where(~np.isnan(scores), scores**2 / 2 - _TAIL_COST, -_TAIL_COST / 4))
        is_spent = np.maximum.accumulate(saved) - saved > _TAIL_COST * max(self.window / 4, 6) - 0.1
        is_over = bool(is_spent.any())
        length = 1 + int(saved[: is_spent.argmax() if is_over else None].argmax())
        if (valley := _valley(scores[:length])) is not None:
            length, is_over = valley, True
        body = values[rise - start :][:length]
        age = self.ticks - start
        if is_plateau(body, float(np.mean(expected)), dispersion):
            return rise + length, is_over or age >= self.reach, "step"
        if start - self.first < self.memory - self.reach and is_wave(self.values / unit):
            # One hump looks much like a sine, until the next one fails to come.
            return rise + length, age >= 2 * self.reach, "wave"
        return rise + length, is_over or age >= self.longest, "spike"

    def _close(self, end: int, kind: _Kind) -> list[Spike]:
        assert self.rising is not None
        start, rise = self.rising
        ended = [self._fit(start, end)] if kind == "spike" else []
        if self.ticks - start >= self.longest:
            self._forget(end - self.reach)  # the old background is not coming back
        elif kind == "spike":
            self.spans += ((start, end),)
        elif kind == "step" and self.ticks - end < FEWEST_TICKS and not self.period:
            self._forget(rise)  # a new level, from which the background starts afresh
        self.rising, self.settled = None, end
        return ended

    def _fit(self, start: int, end: int) -> Spike:
        values, expected, _, unit = self._against_history(start)
        counts = np.full(max(end - start, FEWEST_TICKS), np.nan)
        counts[: end - start] = values[: end - start]
        top = int(np.argmax(np.fmax(counts, 0)))
        peak = max(float(np.fmax.reduce(counts, initial=0)), 1e-300)
        if top > 0:
            counts[0] = np.nan  # the model is 0 there whatever its parameters
        counts[top] = peak
        period = self.period if self.period and end - start >= self.period else None
        cycle = {"period": period} if period else {"amplitude": 0.0, "phase": 0.0, "period": 0.0}
        fit = _core.spikem_fit(
            counts / peak,
            _core.SpikemParams(exponent=USUAL_EXPONENT, **cycle),
            "linear",
            MOST_OFFSET,
            guide=_core.SpikemGuide(
                most_noise=min(float(np.max(expected)) / peak, 1.0), last_birth=max(top - 1, 0)
            ),
        )
        found = from_kernel(fit.params)
        for name in ("population", "shock", "noise"):
            found[name] = min(found[name] * max(peak * unit, 1e-300), 1e308)
        params = Params(**{**found, "period": period})
        height = float(np.fmax(self.values[start + top - self.first], 0))
        return Spike(start, end, params, start + top, height)


def _valley(scores: Floats) -> int | None:
    """The low point between a spike that has mostly faded and a new one of like size."""
    ticks = np.flatnonzero(~np.isnan(scores))
    if len(ticks) < FEWEST_TICKS:
        return None
    smooth = np.convolve(scores[ticks], np.full(3, 1 / 3), "valid")
    highest = np.maximum.accumulate(smooth)
    has_faded = (smooth < 0.3 * highest) & (highest > 6)
    if not has_faded.any():
        return None
    faded = int(has_faded.argmax())
    rest = smooth[faded:]
    is_reborn = (rest > 0.6 * highest[faded]) & (rest > np.minimum.accumulate(rest) + 6)
    if not is_reborn.any():
        return None
    return int(ticks[faded + int(rest[: is_reborn.argmax()].argmin()) + 1])
