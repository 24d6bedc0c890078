"""No real file is left out. Other tests compare the values."""

import warnings

import burstkit as bk

# Notes, and the memes' alternating lines, which the benchmarks parse.
NOT_TABLES = ("SOURCES.md", "LICENSE*", "labels.json", "MemePhr.txt")
# The first pattern that matches gives the size of what is read.
READERS = {
    "dtracker/*": lambda path: bk.read_panel(path).values.size,
    "*FrenchOpen*": lambda path: bk.read_frame(path, dayfirst=False).count().min(),
    "series/*/*": lambda path: bk.read_frame(path).count().min(),
    "sotu-term-counts/*": lambda path: bk.read_frame(path).count().min(),
    "chicago*/*": lambda path: len(bk.read_events(path, "Date")),
    "usgs*/*": lambda path: len(bk.read_events(path, "time")),
    "msha*/*": lambda path: len(bk.read_events(path, skip_bad_rows=True)),
    "events/*/*": lambda path: len(bk.read_events(path)),
    "stackexchange*/[tv]*": lambda path: len(bk.read_cascades(path)),
    "graphs/*/*": lambda path: bk.read_graph(path).n_edges,
}


def test_every_file_is_read(data_dir):
    paths = [p for p in data_dir.rglob("*") if p.is_file() and not any(map(p.match, NOT_TABLES))]
    assert paths
    for path in paths:
        readers = [read for pattern, read in READERS.items() if path.match(pattern)]
        assert readers, f"add a reader for {path}"
        with warnings.catch_warnings():
            warnings.filterwarnings(
                "ignore", r".*msha.*skipped 8 |.*vod.*repeat|.*Trump.*not UTF-8"
            )
            assert readers[0](path) > 0, path
