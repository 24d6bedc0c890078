"""The public surface: for each name, the words that a program may rely on.

A line of surface.txt is `name: word word ...`. An argument is `name`, with `@position` if it may be
passed by position and `?` if it is optional.
"""

import argparse
import dataclasses
import inspect
from importlib import import_module

from burstkit.cli._main import _parser

PACKAGES = ("io", "bursts", "cascade", "changepoints", "deltaspot", "spikem", "voter", "compat")
STAND_INS = ("compat.burst_detection", "compat.pybursts", "compat.ruptures")


def describe(samples):
    """The surface of the installed package, with the outputs of `samples`."""
    surface = {}
    for path in ("burstkit", *(f"burstkit.{name}" for name in PACKAGES + STAND_INS)):
        module = import_module(path)
        surface[path] = list(module.__all__)
        for name in module.__all__:
            surface |= _of_item(f"{path}.{name}", getattr(module, name))
    (commands,) = (a for a in _parser()._actions if isinstance(a, argparse._SubParsersAction))
    for name, parser in {"": _parser(), **commands.choices}.items():
        flags = [flag for action in parser._actions for flag in action.option_strings]
        surface[f"$ burstkit {name}".strip()] = flags
    for kind, item in samples.items():
        if hasattr(item, "to_dict"):
            surface[f"{kind} fields"] = list(item.to_dict())
        if hasattr(item, "to_frame"):
            surface[f"{kind} columns"] = [str(c).replace(" ", "_") for c in item.to_frame().columns]
    return surface


def _of_item(path, item):
    if inspect.isfunction(item):
        return {f"{path}()": _arguments(item)}
    if not inspect.isclass(item) or issubclass(item, Exception):
        return {}
    fields = [f.name for f in dataclasses.fields(item)] if dataclasses.is_dataclass(item) else []
    members = sorted(name for name in {*dir(item), *fields} if not name.startswith("_"))
    surface = {path: members}
    if not hasattr(item, "plot"):  # results are returned, and never built by a caller
        surface[f"{path}()"] = _arguments(item)
    for name in members:
        if inspect.isfunction(method := getattr(item, name, None)):
            surface[f"{path}.{name}()"] = _arguments(method)
    return surface


def _arguments(call):
    given = [p for p in inspect.signature(call).parameters.values() if p.name != "self"]
    return [
        p.name
        + (f"@{i}" if p.kind <= p.POSITIONAL_OR_KEYWORD else "")
        + ("" if p.default is p.empty and p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD) else "?")
        for i, p in enumerate(given)
        if not p.name.startswith("_")
    ]


def to_text(surface):
    return "".join(" ".join([f"{name}:", *words]) + "\n" for name, words in sorted(surface.items()))


def from_text(text):
    lines = (line.partition(":") for line in text.splitlines())
    return {name: words.split() for name, _, words in lines}


def breaks(released, present):
    """Each way in which a program written for `released` could fail on `present`."""
    found = [f"{name} is gone" for name in released if name not in present]
    for name in released.keys() & present.keys():
        old, new = released[name], present[name]
        found += [f"{name} lost {w}" for w in old if not any(w in _serves(n) for n in new)]
        if name.endswith("()"):
            known = set().union(*map(_serves, old))
            required = (w for w in new if not w.endswith("?"))
            found += [f"{name} now needs {w}" for w in required if not _serves(w) & known]
    return sorted(found)


def _serves(word):
    """An argument may become optional, or gain a position."""
    name, optional = word.rstrip("?").partition("@")[0], "?" * word.endswith("?")
    return {word, word.rstrip("?"), name, name + optional}
