"""Read a signal of delays as ruptures' users pass it."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from burstkit._base.errors import InputError, Option
from burstkit._base.inputs import as_floats


def as_delays(signal: Any) -> NDArray[np.float64]:
    """Return delays of shape (n,) or (n, 1) as a vector: finite, and none negative."""
    if getattr(signal, "shape", ())[1:] == (1,):
        signal = np.asanyarray(signal)[:, 0]
    delays = as_floats("signal", signal)
    bad = np.flatnonzero(~np.isfinite(delays) | (delays < 0))
    if len(bad):
        raise InputError(
            Option("signal"),
            f" has {delays[bad[0]]} at position {bad[0]}; "
            "give the delays between sorted times, such as np.diff(np.sort(times))",
        )
    if not delays.any():
        raise InputError(
            Option("signal"), " has no delay above zero; give the delays between distinct times"
        )
    return delays
