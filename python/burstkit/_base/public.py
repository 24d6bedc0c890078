"""Make classes report the public module that exports them."""

from __future__ import annotations

import sys
from typing import Any, ForwardRef


def publish(package: str) -> None:
    """Call at the end of a public package's `__init__`."""
    module = sys.modules[package]
    for name in module.__all__:
        item = getattr(module, name)
        if isinstance(item, type) and item.__module__.startswith(f"{package}._"):
            present_as(item, package, name)


def present_as(item: Any, module: str, name: str) -> None:
    """Make a class or function report, and so pickle, as `name` of `module`."""
    if isinstance(item, type):
        # typing reads a class's hints in its `__module__`, which lacks the imports that they use.
        hints = item.__annotations__
        for field, hint in hints.items():
            if isinstance(hint, str):
                hints[field] = ForwardRef(hint, module=item.__module__, is_class=True)
    item.__module__, item.__qualname__ = module, name
