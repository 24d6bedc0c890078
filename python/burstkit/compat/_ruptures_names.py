"""What the stand-in hands over to ruptures itself, which is imported only then."""

from __future__ import annotations

from importlib import import_module
from typing import Any

from burstkit._base.errors import InputError, Option, warn

_MODULES = ("base", "costs", "datasets", "detection", "exceptions", "metrics", "show", "utils")
_SEARCHES = ("Binseg", "BottomUp", "KernelCPD", "Window")
_SIGNALS = ("pw_constant", "pw_linear", "pw_normal", "pw_wavy")
_OTHERS = ("NotEnoughPoints", "display", "version", "__version__")


class MissingRupturesError(InputError, ImportError):
    """Something was asked for that only ruptures has."""


def original(wanted: str) -> Any:
    """The package ruptures, or an error that says how to get it for what is `wanted`."""
    try:
        return import_module("ruptures")
    except ImportError as error:
        raise MissingRupturesError(f"{wanted} needs ruptures; run: pip install ruptures") from error


def original_name(name: str) -> Any:
    """One of ruptures' classes, helpers or modules."""
    if name not in (*_MODULES, *_SEARCHES, *_SIGNALS, *_OTHERS):
        raise AttributeError(f"module 'burstkit.compat.ruptures' has no attribute {name!r}")
    try:
        package = original(name)
    except MissingRupturesError:
        if name == "exceptions":
            return import_module("burstkit.compat._ruptures_errors")
        raise
    return import_module(f"ruptures.{name}") if name in _MODULES else getattr(package, name)


def is_custom_cost(cost: object) -> bool:
    """Whether ruptures would use this `custom_cost`. It passes over others without a word."""
    if cost is None:
        return False
    if isinstance(cost, original("custom_cost").base.BaseCost):
        return True
    warn(Option("custom_cost"), " is ignored; give an instance of a subclass of BaseCost")
    return False
