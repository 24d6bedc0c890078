"""The `hot` argument as a step function of time."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

import numpy as np

from burstkit._base.errors import InputError
from burstkit._base.inputs import number
from burstkit._data.cascade import instant
from burstkit._data.events import Clock

_SEQUENCES = (tuple, list, np.ndarray)


def as_steps(p: object, hot: Any, clock: Clock) -> tuple[list[Fraction | float], list[float]]:
    """The times at which p changes, in order, and its values before, between and after them."""
    normal = number("p", p, at_least=0, at_most=1)
    spans = sorted(
        (
            instant("the start of hot", start, clock),
            instant("the end of hot", end, clock),
            number("the p of hot", value, at_least=0, at_most=1),
        )
        for start, end, value in _spans(hot)
    )
    changes: list[Fraction | float] = []
    values = [normal]
    for start, end, value in spans:
        if not start < end:
            raise InputError("a hot span must start before it ends; give (start, end, p)")
        if changes and start < changes[-1]:
            raise InputError("hot spans overlap; give each stretch of time one p")
        changes += [start, end]
        values += [value, normal]
    return changes, values


def _spans(hot: Any) -> list[Any]:
    if hot is None:
        return []
    if _is_sequence(hot):
        spans = list(hot) if all(map(_is_sequence, hot)) else [hot]
        if all(len(span) == 3 for span in spans):
            return spans
    raise InputError("hot must be (start, end, p), or a list of them")


def _is_sequence(value: Any) -> bool:
    return isinstance(value, _SEQUENCES) and getattr(value, "ndim", 1) > 0
