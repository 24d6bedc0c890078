"""Checks on the opinion values that callers give."""

from __future__ import annotations

import numpy as np

from burstkit._base.errors import InputError
from burstkit._base.inputs import Floats


def positive(name: str, values: Floats) -> Floats:
    """Return `values` if there are some, and all are positive and finite."""
    if len(values) == 0:
        raise InputError(f"{name} is empty; give one value per opinion")
    if (bad := ~((values > 0) & (values < np.inf))).any():
        raise InputError(
            f"{name} must be positive and finite, but one is {values[bad][0]:g}; "
            "give a weak opinion a small value"
        )
    return values
