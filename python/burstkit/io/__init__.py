"""Readers for files as people save them.

Every reader takes one path:

1. Bytes (`_source`) become text (`_encodings`), or typed columns (`_formats`, `_json`).
2. Text is split (`_delimiter`), so that either is a grid of rows (`_grid`).
3. The grid's header and data make a table (`_table`): of times (`_layout`, `_open`, `_logs`) or of
   labels (`_records`).
4. Its columns get roles (`_time_column`, `_event_column`, `_roles`) and are parsed (`_numbers`,
   `_dates`, `_labels`) into the reader's result.
"""

from burstkit.io._cascades import read_cascades, read_history
from burstkit.io._events import read_events
from burstkit.io._graph import read_graph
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
