"""The error of an impossible segmentation, which handlers written for ruptures also catch."""

from __future__ import annotations

from importlib import import_module
from typing import Any

from burstkit._base.errors import InputError

try:
    _Original: Any = import_module("ruptures.exceptions").BadSegmentationParameters
except ImportError:
    _Original = Exception


class BadSegmentationParameters(InputError, _Original):  # type: ignore[misc]
    """The signal is too short for the changes, `min_size` and `jump` that were asked for."""
