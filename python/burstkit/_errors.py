"""The one exception for refused input."""


class InputError(ValueError):
    """The input was refused. The message names the cause and the cure."""

    __module__ = "burstkit"
