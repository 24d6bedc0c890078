"""A stand-in for pybursts. Its function is both `kleinberg` and `pybursts.kleinberg`."""

from burstkit.compat.pybursts import pybursts
from burstkit.compat.pybursts.pybursts import kleinberg

__all__ = ["kleinberg", "pybursts"]
