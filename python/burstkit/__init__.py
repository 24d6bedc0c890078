"""When did this burst, why, and what comes next?"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from burstkit._base.config import __version__, show_config
from burstkit._base.errors import InputError
from burstkit._saving import moved as _moved

if TYPE_CHECKING:
    from burstkit import (
        bursts,
        cascade,
        changepoints,
        compat,
        deltaspot,
        explanation,
        spikem,
        voter,
    )
    from burstkit import io as io  # not in __all__, where it would hide the standard library's
    from burstkit._data.binning import bin_events
    from burstkit._data.cascade import Cascade
    from burstkit._data.graph import Graph
    from burstkit._data.history import History
    from burstkit._data.panel import Panel
    from burstkit._saving.files import load, save
    from burstkit.explanation._explain import explain, explain_many
    from burstkit.io import (
        read_cascades,
        read_events,
        read_frame,
        read_graph,
        read_history,
        read_panel,
        read_series,
    )

__all__ = [
    "Cascade",
    "Graph",
    "History",
    "InputError",
    "Panel",
    "__version__",
    "bin_events",
    "bursts",
    "cascade",
    "changepoints",
    "compat",
    "deltaspot",
    "explain",
    "explain_many",
    "explanation",
    "load",
    "read_cascades",
    "read_events",
    "read_frame",
    "read_graph",
    "read_history",
    "read_panel",
    "read_series",
    "save",
    "show_config",
    "spikem",
    "voter",
]

# Loaded on first use, so that importing the package costs little more than importing numpy.
_MODULES = {
    "bursts",
    "cascade",
    "changepoints",
    "compat",
    "deltaspot",
    "explanation",
    "io",
    "spikem",
    "voter",
}
_HOMES = {
    "Cascade": "_data.cascade",
    "Graph": "_data.graph",
    "History": "_data.history",
    "Panel": "_data.panel",
    "bin_events": "_data.binning",
    "explain": "explanation._explain",
    "explain_many": "explanation._explain",
    "load": "_saving.files",
    "save": "_saving.files",
    "read_cascades": "io",
    "read_events": "io",
    "read_frame": "io",
    "read_graph": "io",
    "read_history": "io",
    "read_panel": "io",
    "read_series": "io",
}

_moved.install()

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name in _MODULES:
            return import_module(f"burstkit.{name}")
        if name in _HOMES:
            return getattr(import_module(f"burstkit.{_HOMES[name]}"), name)
        raise AttributeError(f"module 'burstkit' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
