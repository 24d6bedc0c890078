"""Readers for files as people save them.

Every reader takes one path: bytes to text (`_text`), finding the table (`_table`), choosing
columns (`_columns`, `_time_column`), and parsing them (`_numbers`, `_dates`). Series then go on a
regular axis (`_axis`), and events are sorted (`_events`). Files of nodes, which may hold no number
at all, find their table with `_records`.
"""

from burstkit.io._cascades import read_cascades
from burstkit.io._events import read_events
from burstkit.io._graph import read_graph
from burstkit.io._history import read_history
from burstkit.io._panel import read_panel
from burstkit.io._series import read_frame, read_series

__all__ = [
    "read_cascades",
    "read_events",
    "read_frame",
    "read_graph",
    "read_history",
    "read_panel",
    "read_series",
]
