"""The one exception for refused input."""


class InputError(ValueError):
    """The input was refused. The message names the cause and the cure."""

    __module__ = "burstkit"

    def __str__(self) -> str:
        # Messages quote labels and file names, and end up on terminals.
        from burstkit._export import printable

        return printable(super().__str__())
