"""The `burstkit` command. Each subcommand is a file with `add_to(commands)` and `run(args)`."""

from burstkit.cli._main import main

__all__ = ["main"]
