"""What the search for changes in values returns."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from burstkit._base.export import plain
from burstkit._base.inputs import Floats, Integers
from burstkit._base.phrases import counted, figure, report
from burstkit._data.ticks import TickAxis
from burstkit._results.batch import Batch
from burstkit._results.frozen import Frozen, titled
from burstkit._saving.state import State, require
from burstkit.changepoints._lines import Lines
from burstkit.changepoints._tick_words import dated, per_unit
from burstkit.changepoints._value_penalty import MIN_SIZE, correlation

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

MODELS = ("trend", "mean")
LARGEST = 1e100  # squares of larger values could overflow

_MOST_LISTED = 10
_WANDERING = 0.5  # residuals more correlated than this draw a warning
_FEWEST_TRUSTED = 20  # values
_UNEVEN = 8  # segments whose noise differs by more than this factor draw a warning
_FEWEST_FOR_NOISE = 10  # values in a segment


@dataclass(frozen=True, eq=False, repr=False)
class ValueChanges(Frozen):
    """The changes in one series of values. `print(changes.summary())` explains them.

    Attributes:
        indices: The last tick with a value before each change.
        observed: The values by tick, with NaN in the gaps.
        model: "trend" or "mean".
        penalty: The squared error that a change had to remove.
        name: The name of the series, if it had one.
    """

    indices: Integers
    observed: Floats
    model: str
    penalty: float
    name: str | None
    _axis: TickAxis

    def __repr__(self) -> str:
        return titled("ValueChanges", self.name, self.headline)

    @property
    def headline(self) -> str:
        """The finding, in one line."""
        found = counted(len(self.indices), "change") if len(self.indices) else "no change"
        return f"{found} of {self.model} in {counted(len(self._lines.residuals), 'value')}"

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to doubt the answer, as sentences."""
        residuals, found = self._lines.residuals, []
        if len(residuals) < _FEWEST_TRUSTED:
            found.append("There are too few values to tell changes from noise with confidence.")
        is_noisy = np.abs(residuals).max() > 1e-12 * np.nanmax(np.abs(self.observed))
        if is_noisy and (rho := correlation(residuals)) > _WANDERING:
            found.append(
                f"The series wanders about its fit (correlation {rho:.2f} between neighbours), "
                "which can both hide changes and mimic them."
                + ' If it has a slope, use the model "trend".' * (self.model == "mean")
                + " If it has a cycle, remove that first."
            )
        if is_noisy and (ratio := self._unevenness()) > _UNEVEN:
            found.append(
                f"Some segments are {figure(ratio)} times noisier than others, and changes crowd "
                "into those. If the noise grows with the level, take logarithms."
            )
        return tuple(found)

    @property
    def times(self) -> Any:
        """The label of each tick in `indices`: a pandas Index, or those ticks if there is none."""
        return self._labels(self.indices)

    @property
    def fitted(self) -> Floats:
        """The least-squares mean or line of each segment, by tick."""
        ticks = np.arange(len(self.observed))
        return self._lines.at(np.searchsorted(self.indices, ticks), ticks)

    @property
    def gains(self) -> Floats:
        """The squared error that each change removes, given the others. Sort by it to rank them."""
        return self._lines.gains()

    def summary(self) -> str:
        """The strongest changes, in plain words."""
        axis, notes = dated(self._axis)
        unit, size = per_unit(axis)
        rows = [("warning", warning) for warning in self.warnings] + [("times", n) for n in notes]
        table = self._changes()
        for i in np.sort(np.argsort(-self.gains, kind="stable")[:_MOST_LISTED]):
            levels = _apart(table["before"][i], table["after"][i])
            text = f"after {axis.describe(int(self.indices[i]))}: {levels}"
            if self.model == "trend":
                slopes = _apart(size * table["slope_before"][i], size * table["slope_after"][i])
                text += f", and the slope {slopes} per {unit}"
            rows.append(("change", text))
        if (hidden := len(self.indices) - _MOST_LISTED) > 0:
            rows.append(("", f"and {hidden:,} weaker, which the table lists"))
        rows.append(("noise", f"{figure(float(self._lines.residuals.std()))} about the fit"))
        title = self.headline.capitalize() if self.name is None else f"{self.name}: {self.headline}"
        return report(title, rows)

    def to_frame(self) -> pd.DataFrame:
        """A row per change: `time`, `index`, `before`, `after`, the two slopes, and `gain`.

        `before` and `after` are the fit at the ticks on either side. Slopes are per tick.
        """
        import pandas as pd

        return pd.DataFrame(self._changes(), copy=True)

    def segments(self) -> pd.DataFrame:
        """A row per segment: its `start` and `end`, both included, `values`, `mean` and `slope`."""
        import pandas as pd

        return pd.DataFrame(self._segments(), copy=True)

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON data with both tables: None for NaN, and ISO 8601 for times."""
        data: dict[str, Any] = plain(
            {
                "name": self.name,
                "model": self.model,
                "penalty": self.penalty,
                "changes": self.to_frame().to_dict("records"),
                "segments": self.segments().to_dict("records"),
                "warnings": list(self.warnings),
            }
        )
        return data

    def plot(self, ax: Any = None) -> Axes:
        """Draw the values, the fit and the changes, on `ax` or in a new figure."""
        from burstkit.changepoints._value_plot import plot_values

        return plot_values(self, ax)

    @cached_property
    def _lines(self) -> Lines:
        return Lines.of(self.observed, self.indices + 1, self.model == "trend")

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_lines"}

    def _unevenness(self) -> float:
        """The noise of the noisiest long segment over that of the quietest that has any."""
        sizes = self._lines.sizes
        squares = np.add.reduceat(self._lines.residuals**2, np.cumsum(sizes) - sizes)
        noise = np.sqrt(squares / sizes)[sizes >= _FEWEST_FOR_NOISE]
        noise = noise[noise > 1e-12 * np.nanmax(np.abs(self.observed))]
        return float(noise.max() / noise.min()) if len(noise) else 1.0

    def _labels(self, ticks: Integers) -> Any:
        return ticks if self._axis.index is None else self._axis.index[ticks]

    def _changes(self) -> dict[str, Any]:
        lines, before = self._lines, np.arange(len(self.indices))
        known = np.flatnonzero(~np.isnan(self.observed))
        return {
            "time": self.times,
            "index": self.indices,
            "before": lines.at(before, self.indices),
            "after": lines.at(before + 1, known[np.cumsum(lines.sizes[:-1])]),
            "slope_before": lines.slopes[:-1],
            "slope_after": lines.slopes[1:],
            "gain": self.gains,
        }

    def _segments(self) -> dict[str, Any]:
        return {
            "start": self._labels(np.r_[0, self.indices + 1]),
            "end": self._labels(np.r_[self.indices, len(self.observed) - 1]),
            "values": self._lines.sizes,
            "mean": self._lines.means,
            "slope": self._lines.slopes,
        }

    def _state(self) -> dict[str, Any]:
        names = ("indices", "observed", "model", "penalty", "name")
        return {**{name: getattr(self, name) for name in names}, "index": self._axis.index}

    @classmethod
    def _from_state(cls, state: State) -> ValueChanges:
        observed, model = state.floats("observed"), state.choice("model", MODELS)
        known = np.flatnonzero(~np.isnan(observed))
        require(len(known) and np.abs(observed[known]).max() <= LARGEST, "observed")
        indices = state.array("indices", "i").astype(np.int64)
        sizes = np.diff(np.searchsorted(known, indices, "right"), prepend=0, append=len(known))
        require(not len(indices) or sizes.min() >= MIN_SIZE[model], "indices")
        name, axis = state.get("name", str, type(None)), state.axis("index", len(observed))
        return cls(indices, observed, model, state.real("penalty", 0), name, axis)


class ManyValueChanges(Batch[ValueChanges]):
    """One `ValueChanges` per series. `to_frame()` has a row per series and change."""

    def plot(self, ax: Any = None) -> Axes:
        """Draw a row for each of the first 12 series, on `ax` or in a new figure."""
        from burstkit.changepoints._value_plot import plot_many_values

        return plot_many_values(self, ax)

    def _state(self) -> dict[str, Any]:
        return self._saved_with(ValueChanges._state)

    @classmethod
    def _from_state(cls, state: State) -> ManyValueChanges:
        return cls._restored_with(ValueChanges._from_state, state)


def _apart(before: float, after: float) -> str:
    """Two numbers, with more digits if three would not tell them apart."""
    if figure(before) != figure(after):
        return f"from {figure(before)} to {figure(after)}"
    return f"from {before:,.8g} to {after:,.8g}"
