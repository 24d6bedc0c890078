"""What a model tells the search about its data, and what a result keeps for its plot."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from burstkit._base.inputs import Floats
from burstkit._spans.baseline import Baseline
from burstkit._spans.model import SpanModel

_DETAIL = 2000  # points on the curve of the gradient sum


@dataclass(frozen=True, eq=False)
class Subject:
    """A model, and the way back to the user's terms. `draw` and `place` must pickle."""

    model: SpanModel
    opinions: tuple[Any, ...] | None  # None for cascades
    end_offset: float
    label: Callable[[float], Any]
    draw: Callable[..., None]  # (ax)
    place: Callable[..., Floats]  # (ax, offsets=): where offsets go on the x axis
    shortfall: str  # what is lacking if the data cannot hold a span, and the cure


@dataclass(frozen=True, eq=False)
class Scene:
    """All that a plot shows. It holds no graph, so results stay small."""

    draw: Callable[..., None]
    place: Callable[..., Floats]
    offsets: Floats
    sums: Floats  # [offset, parameter]: the gradients summed up to there
    shaded: Floats  # [span, (start, end)], as offsets

    @classmethod
    def of(cls, subject: Subject, base: Baseline, shaded: Floats) -> Scene:
        """Thin the gradient sum of `base` to what a plot can show."""
        starts = np.arange(0, base.n_slots, -(-base.n_slots // _DETAIL))
        sums = np.add.reduceat(base.gradients, starts).cumsum(axis=0)
        offsets = subject.model.offsets[np.append(starts[1:], base.n_slots) - 1]
        return cls(subject.draw, subject.place, offsets, sums, shaded)
