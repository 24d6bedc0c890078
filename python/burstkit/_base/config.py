"""What was built, and which instruction set runs."""

from __future__ import annotations

import sys

import numpy as np

from burstkit import _core

__version__: str = _core.version


def show_config() -> None:
    """Print the version, the compiler, Eigen's version and the instruction set in use.

    Examples:
        >>> bk.show_config()  # doctest: +ELLIPSIS
        burstkit ...
        instruction set: ...
    """
    print(
        f"burstkit {__version__}\n"
        f"Python {sys.version.split()[0]}, numpy {np.__version__}\n"
        f"compiler: {_core.compiler}\n"
        f"Eigen: {_core.eigen_version}\n"
        f"instruction set: {_core.instruction_set()}"
        f" (available: {', '.join(_core.instruction_sets())})"
    )
