"""Read signals as ruptures' users pass them."""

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


def as_rows(signal: Any) -> NDArray[np.float64]:
    """Return a copy of finite numbers of shape (n,) or (n, columns), with a row per sample."""
    if isinstance(signal, list | tuple) and signal and isinstance(signal[0], list | tuple):
        signal = np.array(signal, dtype=object)
    shape: tuple[int, ...] = np.shape(signal) if hasattr(signal, "shape") else ()
    columns = shape[1] if len(shape) == 2 else 1
    if columns == 0:
        raise InputError(Option("signal"), " has no columns; give at least one")
    flat = as_floats("signal", np.asanyarray(signal).ravel() if len(shape) == 2 else signal)
    if len(flat) and not -1e100 <= flat.min() <= flat.max() <= 1e100:
        bad = np.flatnonzero(~(np.abs(flat) <= 1e100))[0]
        raise InputError(
            Option("signal"),
            f" has {flat[bad]} in row {bad // columns}; give finite numbers within 1e100 of zero, "
            "or use burstkit.changepoints.detect_values, which takes NaN as a gap",
        )
    return flat.reshape(-1, columns).copy()
