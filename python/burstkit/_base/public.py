"""Make classes report the public module that exports them."""

from __future__ import annotations

import sys


def publish(package: str) -> None:
    """Call at the end of a public package's `__init__`."""
    module = sys.modules[package]
    for name in module.__all__:
        item = getattr(module, name)
        if isinstance(item, type) and item.__module__.startswith(f"{package}._"):
            item.__module__ = package
