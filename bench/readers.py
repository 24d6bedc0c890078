"""Reading events and edges, against pandas with pyarrow that is told the layout."""

from __future__ import annotations

import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from subprocess import check_output
from typing import Any

import numpy as np
import pandas as pd
import pyarrow
from scipy.sparse import csr_array

import burstkit as bk
from bench.harness import Row, peak_memory, race, report

WORDS = np.array(
    ["ash", "elm", "oak", "yew", "fir", "birch", "maple", "cedar", "alder", "pine"], dtype=object
)
# The layout of each kind of file's times, and whether its last column needs quotes.
EVENT_FILES = {
    "plain": ("%Y-%m-%d %H:%M:%S", False),
    "with zones and quotes": ("%Y-%m-%dT%H:%M:%S.%fZ", True),
}
WITHOUT_ARROW = """
import sys, timeit
sys.modules["pyarrow"] = None
import burstkit as bk
print(min(timeit.repeat(lambda: bk.{}({!r}), number=1, repeat=4)))
"""


def _write_events(path: Path, n: int, layout: str, is_quoted: bool) -> None:
    rng = np.random.default_rng(0)
    times = pd.Timestamp("2023-01-01") + pd.to_timedelta(np.sort(rng.integers(3e7, size=n)), "s")
    words = [WORDS[rng.integers(10, size=n)] for _ in range(3)]
    columns = {
        "id": np.arange(n),
        "time": times.strftime(layout),
        "user": rng.integers(10**6, size=n),
        "action": words[0],
        "amount": rng.lognormal(2, 1, n).round(2),
        "note": words[1] + (", " if is_quoted else " ") + words[2],
    }
    pd.DataFrame(columns).to_csv(path, index=False)


def our_events(path: Path) -> Any:
    return bk.read_events(path)


def their_events(path: Path) -> Any:
    return pd.DatetimeIndex(pd.read_csv(path, engine="pyarrow", usecols=["time"])["time"])


def their_graph(edges: Path | pd.DataFrame) -> Any:
    frame = pd.read_csv(edges, engine="pyarrow") if isinstance(edges, Path) else edges
    codes, labels = pd.factorize(pd.concat([frame["source"], frame["target"]]))
    return csr_array((np.ones(len(frame)), codes.reshape(2, -1)), shape=(len(labels),) * 2)


def _against(
    task: str, ours: Callable[[], Any], theirs: Callable[[], Any], same: Any
) -> Iterator[Row]:
    """pyarrow reads on every core unless held back, so it is timed both ways."""
    cores = pyarrow.cpu_count()
    for threads in sorted({cores, 1}, reverse=True):
        pyarrow.set_cpu_count(threads)
        a, b = race({"ours": ours, "theirs": theirs}).values()
        peer = f"pandas with pyarrow, {threads} thread{'s' * (threads > 1)}"
        yield Row(task, a.seconds, peer, b.seconds, same(a.answer, b.answer))
    pyarrow.set_cpu_count(cores)


def _without_arrow(task: str, reader: str, path: Path) -> Row:
    code = WITHOUT_ARROW.format(reader, str(path))
    return Row(f"{task}, without pyarrow", float(check_output([sys.executable, "-c", code])))


def events(n: int = 2_000_000) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        for kind, form in EVENT_FILES.items():
            _write_events(path := Path(folder, "events.csv"), n, *form)
            task = f"read {n:,} events of 6 columns, {kind}"
            ours, theirs = partial(our_events, path), partial(their_events, path)
            yield from _against(task, ours, theirs, lambda a, b: bool((a == b).all()))
            used, peer = peak_memory(our_events, path), peak_memory(their_events, path)
            row = _without_arrow(task, "read_events", path)
            yield Row(
                row.task,
                row.seconds,
                agree=f"the peer peaks at {peer / 1e6:.0f} MB",
                peak_bytes=used,
            )


def edges(m: int = 3_000_000) -> Iterator[Row]:
    def same(graph: bk.Graph, matrix: Any) -> bool:
        links = matrix.nnz - np.count_nonzero(matrix.diagonal())
        return bool((graph.n_nodes, graph.n_edges) == (matrix.shape[0], links))

    for n in (30_000, 1_000_000):
        labels = np.array([f"user_{i}" for i in range(n)], dtype=object)
        ends = labels[np.random.default_rng(0).integers(n, size=(2, m))]
        frame = pd.DataFrame({"source": ends[0], "target": ends[1]})
        task = f"{m:,} edges among {n:,} text labels, from a"
        with tempfile.TemporaryDirectory() as folder:
            frame.to_csv(path := Path(folder, "edges.csv"), index=False)
            ours, theirs = partial(bk.read_graph, path), partial(their_graph, path)
            yield from _against(f"{task} file", ours, theirs, same)
            yield _without_arrow(f"{task} file", "read_graph", path)
        for kind, table in (("pandas' text", frame), ("objects", frame.astype(object))):
            a, b = race(
                {"ours": partial(bk.Graph, table), "theirs": partial(their_graph, table)}
            ).values()
            yield Row(
                f"{task} frame of {kind}",
                a.seconds,
                "pandas to CSR",
                b.seconds,
                same(a.answer, b.answer),
            )


SECTIONS = (events, edges)

if __name__ == "__main__":
    report(*SECTIONS)
