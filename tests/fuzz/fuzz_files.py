"""Fuzz the readers or `load`. Anything but a result or an InputError is a finding, as is slowness.

    pip install atheris
    python tests/fuzz/fuzz_files.py readers|load FOLDER [SECONDS]

The first input to show each finding is kept in FOLDER. CI does not run this.
"""

import contextlib
import gzip
import io
import json
import sys
import time
import traceback
import warnings
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["burstkit"]):
    import burstkit as bk
    from burstkit._saving.files import _KINDS, _checksum, _class_of

    for kind in _KINDS:
        _class_of(kind)

SLOW = 2  # seconds of processor time
READERS = [
    (bk.read_series, "Category: All\n\nWeek,yoga: (US)\n2020-01-05,<1\n2020-01-12,7\n"),
    (bk.read_frame, "year;week;a;b\n2020;1;1,5;-\n2020;2;1.200,5;3\n2020;4;2;3\n"),
    (bk.read_frame, "time,n\n2020-03-29T00:00+01:00,1\n2020-03-29T04:00+02:00,2\n"),
    (bk.read_events, 'id,date\n1,"13/02/2020 1:30 PM"\n2,14/02/2020 11:00 AM\n'),
    (bk.read_events, '{"time": 1600000000, "a": "x"}\n{"time": 1600000060.5, "a": null}\n'),
    (bk.read_panel, "date,keyword,location,n\n2020-01,a,US,1\n2020-02,a,US,2\n2020-01,b,FR,3\n"),
    (bk.read_graph, "Title\n\nsource,target,weight\na,b,1\nb,c,2.5\n"),
    (bk.read_graph, "# nodes\n3 2\n0 1\n1 2\n"),
    (bk.read_graph, "%%MatrixMarket matrix coordinate real general\n3 3 2\n1 2 1\n2 3 .5\n"),
    (bk.read_cascades, "cascade,node,time\nx,1,2020-01-01 10:00\nx,2,2020-01-02 11:00\n"),
    (bk.read_graph, ",a,b,c\na,0,1,0\nb,0,0,2.5\nc,1,0,0\n"),
    (bk.read_graph, '*Vertices 2\n1 "a"\n2 "b"\n*Arcs\n1 2 0.5\n'),
    (bk.read_cascades, "0,ash\n1,elm\n\n0,0.0,1,1.5\n7;1,2\n"),
    (bk.read_cascades, "1 2 0.5 3 1.5\n4 5 2\n"),
    (bk.read_history, "node\ttime\topinion\n1\t0\ta\n2\t0\tb\n2\t1.5\ta\n"),
]
TOKENS = [*',;\t \n"#%-.:0', "\n\n", "9" * 20, "1e999", "nan", "\u00b2", "\u0663", "\xa0", "\x0c"]
VALUES = [None, True, 0, -1, 1, 2, 10**9, 2**63, 10**400, 0.5, 1e-320, 1e308, -1e308, "", "x"]
VALUES += ["nan", "inf", "-inf", [], [0], [[]], {}, {"float": "nan"}, {"float": "inf"}]
SAVED = [path.read_text() for path in sorted(Path(__file__).parents[1].glob("saved/*.json"))]
found = set()


def read(data):
    reader = READERS[data[0] % len(READERS)][0]
    options = {"skip_bad_rows": bool(data[1] & 1)}
    if reader is bk.read_graph:
        options["weights"] = bool(data[1] & 2)
    elif data[1] & 6 == 6:
        options |= {"tz": "Europe/Paris", "unit": "s" if data[1] & 8 else None}
    content = gzip.compress(data[2:]) if data[1] == 255 else data[2:]
    reader(io.BytesIO(content), **options)


def places(value):
    """Each container below a value, with each of its keys. Long lists give their ends."""
    keys = value if isinstance(value, dict) else sorted({0, len(value) - 1}) if value else []
    for key in keys:
        yield value, key
        if isinstance(value[key], dict | list):
            yield from places(value[key])


def load(data):
    """Change fields of a saved file, and mend its checksum so that they are reached."""
    content = json.loads(SAVED[data[0] % len(SAVED)])
    del content["checksum"]
    for at in range(1, min(len(data), 10) - 2, 3):
        spots = list(places(content["state"]))
        parent, key = spots[int.from_bytes(data[at : at + 2], "big") % len(spots)]
        choice = data[at + 2] % (len(VALUES) + 1)
        if choice == len(VALUES):
            del parent[key]
        else:
            parent[key] = json.loads(json.dumps(VALUES[choice]))
    path = folder / "model.json"
    path.write_text(json.dumps({"checksum": _checksum(content), **content}))
    repr(bk.load(path))


def run(data):
    if len(data) < 2:
        return
    start, finding = time.process_time(), None
    try:
        with warnings.catch_warnings(), contextlib.suppress(bk.InputError):
            warnings.simplefilter("error")
            warnings.simplefilter("ignore", UserWarning)
            target(data)
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        last = [frame for frame in frames if "burstkit" in frame.filename or frame is frames[0]][-1]
        finding = f"{type(error).__name__}-{Path(last.filename).stem}-{last.lineno}"
    if time.process_time() - start > SLOW:
        finding = f"slow-{data[0]}"
    if finding and finding not in found:
        found.add(finding)
        (folder / finding).write_bytes(data)
        print("finding:", finding, data[:300], flush=True)


if __name__ == "__main__":
    target, folder = {"readers": read, "load": load}[sys.argv[1]], Path(sys.argv[2])
    corpus, words = folder / "corpus", folder / "words"
    corpus.mkdir(parents=True, exist_ok=True)
    seeds = [text.encode() for _, text in READERS] if target is read else [b"\0" * 2] * len(SAVED)
    for number, seed in enumerate(seeds):
        for flags in (0, 1, 7):
            (corpus / f"{number}-{flags}").write_bytes(bytes([number, flags]) + seed)
    escaped = ("".join(f"\\x{byte:02x}" for byte in token.encode()) for token in TOKENS)
    words.write_text("".join(f'"{token}"\n' for token in escaped))
    limits = [f"-max_total_time={sys.argv[3] if len(sys.argv) > 3 else 60}", "-timeout=20"]
    limits += [f"-max_len={400 if target is read else 10}", f"-artifact_prefix={folder}/"]
    atheris.Setup([sys.argv[0], str(corpus), f"-dict={words}", *limits], run)
    atheris.Fuzz()
