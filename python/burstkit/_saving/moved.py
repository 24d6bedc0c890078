"""Keep pickles loading while private code moves.

A pickle names each class and function by module and name. `MOVED` leads the names in old pickles to
where the code is now, and `PICKLED_AS` keeps private paths out of new ones. One import hook applies
both as modules load, so nothing is imported early. Paths are relative to the package.
"""

from __future__ import annotations

import sys
from collections.abc import Sequence
from functools import cache, partial
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from burstkit._base.public import present_as

# After a move or a renaming, add a line here and change nothing else:
#     "old.module": "new.module"            the module is gone, or has become another
#     "old.module:Name": "new.module:Name"  one class or function; this wins over its module's line
# The left side may be the right side of another line.
MOVED = {
    "_binning": "_data.binning",
    "_cascade_data": "_data.cascade",
    "_events": "_data.events",
    "_graph": "_data.graph",
    "_history": "_data.history",
    "_lock": "_base.threads",
    "_panel": "_data.panel",
    "_saving:load": "_saving.files:load",
    "_saving:save": "_saving.files:save",
    "_spans.scene:Scene": "_spans.plot:PlotData",
    "_ticks": "_data.ticks",
    "cascade._timeline": "cascade._observed",
    "deltaspot._candidates:Occurrence": "deltaspot._candidates:OneOff",
    "deltaspot._fits": "deltaspot._result",
    "plot._cascade": "cascade._plot",
    "plot._cascade:_place": "cascade._plot:place_times",
    "plot._voter": "voter._plot",
    "plot._voter:_x": "voter._plot:place_times",
    "spikem._spike": "spikem._reports",
    "spikem._stream:Spike": "spikem._reports:Spike",
}

# What results hold and `publish` does not reach. The names on the left are frozen; those on the
# right follow `MOVED`. The module `pickled` has no file, and is for pickle alone.
PICKLED_AS = {
    ":Cascade": "_data.cascade:Cascade",
    ":Graph": "_data.graph:Graph",
    ":History": "_data.history:History",
    ":Panel": "_data.panel:Panel",
    "cascade:HotSpan": "_spans.result:HotSpan",
    "cascade:HotSpans": "_spans.result:HotSpans",
    "compat.ruptures:CostExponential": "compat._ruptures_cost:CostExponential",
    "pickled:BadRowsError": "io._table:BadRowsError",
    "pickled:BurstTimeline": "bursts._result:Timeline",
    "pickled:CascadeTimeline": "cascade._observed:Timeline",
    "pickled:ChangeSteps": "changepoints._steps:Steps",
    "pickled:Clock": "_data.events:Clock",
    "pickled:Either": "_base.errors:Either",
    "pickled:ExplainedChain": "explanation._model:Chain",
    "pickled:ExplainedCycle": "explanation._model:Cycle",
    "pickled:ExplainedEvent": "explanation._model:Event",
    "pickled:ExplainedModel": "explanation._model:Model",
    "pickled:ExplainedNoise": "explanation._model:Noise",
    "pickled:InputWarning": "_base.errors:InputWarning",
    "pickled:Lock": "_base.threads:Lock",
    "pickled:Option": "_base.errors:Option",
    "pickled:PanelModel": "deltaspot._panel_result:Model",
    "pickled:Span": "_spans.result:Span",
    "pickled:SpanPlotData": "_spans.plot:PlotData",
    "pickled:SpikeStream": "spikem._stream:Stream",
    "pickled:SpikeTick": "spikem._stream:LastTick",
    "pickled:TickAxis": "_data.ticks:TickAxis",
    "pickled:TrendCandidate": "deltaspot._candidates:Candidate",
    "pickled:TrendCycle": "deltaspot._candidates:Cycle",
    "pickled:TrendFeed": "deltaspot._feed:Feed",
    "pickled:TrendNumbering": "deltaspot._feed:Numbering",
    "pickled:TrendOccurrence": "deltaspot._occurrences:Occurrence",
    "pickled:TrendOneOff": "deltaspot._candidates:OneOff",
    "pickled:TrendTrack": "deltaspot._track:Track",
    "pickled:draw_cascade": "cascade._plot:draw_activity",
    "pickled:draw_votes": "voter._plot:draw_shares",
    "pickled:place_cascade": "cascade._plot:place_times",
    "pickled:place_votes": "voter._plot:place_times",
}

_PACKAGE = "burstkit"


def install() -> None:
    """Apply the tables to the modules that are loaded, and to each one that loads later."""
    if not any(isinstance(finder, _Finder) for finder in sys.meta_path):
        sys.meta_path.insert(0, _Finder())
    for name in _listed_modules() & sys.modules.keys():
        _adjust(sys.modules[name])


@cache
def locate(path: str) -> tuple[str, str]:
    """The module that now holds `module:name`, in full, and the name there."""
    for _ in MOVED:  # bounded, in case two lines lead to each other
        module, name = path.split(":")
        path = MOVED.get(path) or f"{MOVED.get(module, module)}:{name}"
    return _split(path)


def _split(path: str) -> tuple[str, str]:
    module, _, name = path.partition(":")
    return f"{_PACKAGE}.{module}".rstrip("."), name


def _left_modules() -> set[str]:
    """Modules that pickles may ask for a name which they do not hold."""
    return {_split(path)[0] for path in (*MOVED, "pickled")}


@cache
def _listed_modules() -> set[str]:
    return _left_modules() | {locate(path)[0] for path in PICKLED_AS.values()}


def _adjust(module: ModuleType) -> None:
    members = vars(module)
    if module.__name__ in _left_modules():
        members.setdefault("__getattr__", partial(_follow, module.__name__))
    for public, private in PICKLED_AS.items():
        home, name = locate(private)
        if home == module.__name__ and name in members:
            present_as(members[name], *_split(public))


def _follow(module: str, name: str) -> Any:
    """The `__getattr__` of a module that code has left."""
    path = f"{module.removeprefix(f'{_PACKAGE}.')}:{name}"
    home, there = locate(PICKLED_AS.get(path, path))
    if (home, there) == (module, name) or name.startswith("__"):
        raise AttributeError(f"module {module!r} has no attribute {name!r}")
    return getattr(import_module(home), there)


class _Finder:
    """Finds a listed module as usual, or stands an empty one in if it has no file."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if not name.startswith(f"{_PACKAGE}.") or name not in _listed_modules():
            return None
        # Only later finders are asked: an earlier one has passed, or is itself asking this one.
        later = sys.meta_path[sys.meta_path.index(self) + 1 :]
        specs = (f.find_spec(name, path, target) for f in later if hasattr(f, "find_spec"))
        spec = next(filter(None, specs), None)
        if spec is None and name not in _left_modules():
            return None
        spec = spec or ModuleSpec(name, None)
        spec.loader = _Loader(spec.loader)  # type: ignore[assignment]
        return spec


class _Loader:
    """Runs the usual loader, if there is one, and then applies the tables."""

    def __init__(self, usual: Any) -> None:
        self._usual = usual

    def __getattr__(self, name: str) -> Any:
        return getattr(self._usual, name)  # such as get_source, for tracebacks

    def create_module(self, spec: ModuleSpec) -> ModuleType | None:
        return self._usual.create_module(spec) if self._usual else None

    def exec_module(self, module: ModuleType) -> None:
        if self._usual:
            self._usual.exec_module(module)
        _adjust(module)
