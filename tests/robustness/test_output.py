"""Every command keeps labels as text, speaks in flags, and fails without damage."""

import csv
import io
import json
import os
import pickle
import re
import subprocess
import sys
from argparse import Namespace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.text import Text

import burstkit as bk
from burstkit._base.errors import Option
from burstkit.cli import main
from burstkit.cli._flags import flags_of, in_flags

# A formula, mathtext that cannot be parsed, and codes that would clear a terminal.
LABEL = "=1+$\\nope$\x1b[2J\x9b"
A, B = LABEL + "a", "@" + LABEL
CONTROL = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f]")
COUNTS = bk.spikem.simulate(bk.spikem.Params(3000, 0.9, 20, 20, 1), 60).round()
COMMANDS = {
    "explain": ["explain", "wide.csv", "--column", A],
    "explain many": ["explain", "wide.csv"],
    "explain forecast": ["explain", "wide.csv", "--forecast", "3"],
    "spike": ["spike", "wide.csv", "--column", A],
    "forecast": ["spike", "wide.csv", "--column", A, "--forecast", "3"],
    "monitor": ["monitor", "wide.csv", "--column", A, "--window", "8"],
    "bursts": ["bursts", "events.csv"],
    "terms": ["bursts", "wide.csv", "--counts"],
    "changes": ["changes", "events.csv"],
    "cascade": ["hotspan", "graph.csv", "cascade.csv"],
    "voter": ["hotspan", "graph.csv", "votes.csv", "--model", "voter"],
    "trends": ["trends", "wide.csv"],
    "panel": ["trends", "long.csv"],
    "panel forecast": ["trends", "long.csv", "--forecast", "3"],
}


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    folder = tmp_path_factory.mktemp("labels")
    rng = np.random.default_rng(0)
    graph = bk.Graph(edges := [(f"{A}{u}", f"{A}{v}") for u, v in rng.integers(0, 60, (400, 2))])
    spread = bk.cascade.simulate(graph, [edges[0][0]], 0.5, seed=1)
    votes = bk.voter.simulate(graph, edges[0], [1, 1.1], 8, seed=1)
    opinions = np.array([A, B])[votes.opinions]
    days = pd.date_range("2024-01-01", periods=60)
    rows = [
        (k, p, day, x) for k in (A, B) for p in (A, B) for day, x in zip(days, COUNTS, strict=True)
    ]
    tables = {
        "wide": {"-" + LABEL: days, A: COUNTS, B: COUNTS[::-1]},
        "long": pd.DataFrame(rows, columns=["keyword", "location", "time", "value"]),
        "events": {A: (rng.exponential(1, 90) * np.repeat([90, 5, 90], 30)).cumsum().round()},
        "graph": pd.DataFrame(edges, columns=["source", "target"]),
        "cascade": {"node": spread.nodes, "time": spread.times},
        "votes": {"node": votes.nodes, "time": votes.times, "opinion": opinions},
    }
    for name, table in tables.items():
        pd.DataFrame(table).to_csv(folder / f"{name}.csv", index=False)
    return folder, graph, spread, bk.History(votes.nodes, votes.times, opinions)


@pytest.fixture(autouse=True)
def in_folder(world, monkeypatch):
    monkeypatch.chdir(world[0])
    yield
    pyplot.close("all")


def assert_no_mathtext(figure):
    for text in figure.findobj(Text):
        assert not re.search(r"(?<!\\)\$\\nope", text.get_text())
        assert not CONTROL.search(text.get_text())


@pytest.mark.parametrize("name", COMMANDS)
def test_labels_stay_text_in_a_command(name, capsys, monkeypatch):
    figures = []
    monkeypatch.setattr(pyplot.Figure, "savefig", lambda figure, *_, **__: figures.append(figure))
    assert main([*COMMANDS[name], "--csv", f"{A[-5:]}.csv", "--plot", "out.svg"]) == 0
    assert not CONTROL.search("".join(capsys.readouterr()))
    (figure,) = figures
    assert_no_mathtext(figure)
    table = Path(f"{A[-5:]}.csv").read_text()
    assert not CONTROL.search(table)
    for row in csv.reader(io.StringIO(table)):
        assert not any(re.match(r"\s*([=@+]|-[^\di])", cell) for cell in row)
    assert main([*COMMANDS[name], "--json"]) == 0
    printed = capsys.readouterr().out
    assert not CONTROL.search(printed)
    assert [json.loads(line, parse_constant=pytest.fail) for line in printed.splitlines()]


def test_labels_stay_text_in_results(world):
    _, graph, spread, votes = world
    series = pd.Series(COUNTS, pd.Index([f"{A}{i}" for i in range(60)], name=B), name=A)
    frame = pd.DataFrame({A: COUNTS, B: np.nan, np.nan: COUNTS}).rename_axis(index=A, columns=B)
    panel = bk.Panel(np.tile(COUNTS, (2, 2, 1)), [A, B], [A, B])
    results = [
        bk.explain(series, known={f"{A}22": B}),
        bk.explain_many(frame, on_error="keep"),
        bk.spikem.fit(series),
        bk.spikem.fit_many(frame, on_error="keep"),
        bk.bursts.detect_counts(series),
        bk.bursts.detect_counts(frame),
        bk.bursts.detect_many({A: [1, 2, 9], B: [], np.inf: [1, 2]}, on_error="keep"),
        bk.cascade.fit(graph, spread),
        bk.voter.fit(graph, votes),
        bk.voter.hot_spans(graph, votes),
        bk.deltaspot.fit(series),
        bk.deltaspot.fit(panel).forecast(3),
    ]
    for result in results:
        json.dumps(result.to_dict(), allow_nan=False)
        assert not CONTROL.search(repr(result) + getattr(result, "summary", str)())
        if hasattr(result, "plot"):
            assert_no_mathtext(result.plot().figure)
    assert not CONTROL.search("".join(map(repr, (graph, spread, votes, panel))))


def test_errors_and_warnings_hold_no_control_codes(tmp_path):
    path = tmp_path / f"{A[-6:]}.csv"
    path.write_text(f"day,{A}\n1,1\n2,{B}\n3,3\n4,4\n5,5\n")
    with pytest.warns(UserWarning, match="skipped") as caught:
        bk.read_series(path, skip_bad_rows=True)
    assert not CONTROL.search(str(caught[0].message))
    for read in (bk.read_series, bk.load, lambda path: bk.read_events(path / "absent")):
        with pytest.raises(bk.InputError, match=r"\\x1b") as refusal:
            read(path)
        assert not CONTROL.search(str(refusal.value))


@pytest.mark.parametrize(
    ("command", "wanted"),
    [
        ("changes events.csv --n-changes 500", "--n-changes is 500, .* --min-size leave"),
        ("changes events.csv --n-changes 30 --method exhaustive", "use --method exact, which"),
        ("changes events.csv --min-size 0", "--min-size must"),
        ("bursts events.csv --max-level 10001", "--max-level must"),
        ("bursts events.csv --gamma -1", "--gamma must"),
        ("bursts events.csv --scale 1.000001", "raise --scale, or set a lower --max-level"),
        ("bursts events.csv --model geometric --resolution 7", "use --model exponential"),
        ("bursts events.csv --scale optimal --base 1", "--scale optimal .* --base out"),
        ("monitor wide.csv --window 1", "--window must"),
        ("hotspan graph.csv cascade.csv --max-spans 0", "--max-spans must"),
        ("changes max_changes.csv", "cannot read max_changes.csv"),
    ],
)
def test_refusals_name_flags(command, wanted, capsys):
    assert main(command.split()) == 2
    assert re.search(wanted, capsys.readouterr().err)


def test_labels_and_keywords_without_a_flag_are_not_reworded():
    time, decimal = Option("time", ...), Option("decimal", ",")
    message = bk.InputError("no column 'a max_level or tz='; pass ", time, " or ", decimal)
    wanted = "no column 'a max_level or tz='; pass time= or --decimal ','"
    assert in_flags(message, flags_of(Namespace(max_level=1, tz=None, decimal=None))) == wanted


def test_a_refusal_carries_its_option_through_a_batch_and_a_pickle():
    with pytest.raises(bk.InputError, match="gamma must") as refusal:
        bk.bursts.detect([1, 2, 4], gamma=-1)
    assert refusal.value.option == pickle.loads(pickle.dumps(refusal.value)).option == "gamma"
    with pytest.raises(bk.InputError, match="series 0") as refusal:
        bk.spikem.fit_many([[1, -1] * 10])
    assert refusal.value.option == "x"
    assert bk.InputError("plain").option is None


def test_long_delays_make_the_geometric_summary_warn():
    gaps = np.repeat([3, 1, 3], 200)
    assert "Warning" not in bk.bursts.detect(gaps.cumsum(), model="geometric").summary()
    times = (1000 * gaps).cumsum()
    assert len(bk.bursts.detect(times).to_frame()) == 1
    assert re.match(r"(?s)No burst.*Warning", bk.bursts.detect(times, model="geometric").summary())


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX pipes")
@pytest.mark.parametrize("command", [["demo"], ["--help"], *COMMANDS.values()], ids=lambda c: c[0])
def test_a_closed_pipe_ends_quietly(command, capsys, monkeypatch):
    monkeypatch.setattr(pyplot.Figure, "savefig", lambda *_, **__: None)
    reading, writing = os.pipe()
    os.close(reading)
    with open(writing, "w") as pipe, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", pipe)
        assert main(command) == 141
    assert capsys.readouterr().err == ""


@pytest.mark.skipif(os.name != "posix", reason="needs a limit on the size of files")
def test_a_write_that_fails_midway_leaves_the_earlier_file_whole(tmp_path):
    script = """
import resource, sys, matplotlib.pyplot
from burstkit.cli import main
resource.setrlimit(resource.RLIMIT_FSIZE, (50, 50))
for command, flag, path in zip(*[iter(sys.argv[2:])] * 3):
    print(main([command, "wide.csv", "--column", sys.argv[1], flag, path]), file=sys.stderr)
"""
    table, plot, state = (tmp_path / name for name in ("out.csv", "out.svg", "state.json"))
    for path in (table, plot, state):
        bk.save(bk.spikem.Monitor(8), path)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    runs = ["spike", "--csv", table, "spike", "--plot", plot, "monitor", "--state", state]
    child = subprocess.run(
        [sys.executable, "-B", "-c", script, A, *runs], capture_output=True, text=True, timeout=120
    )
    assert re.fullmatch(r"(burstkit: cannot write .*\n2\n){3}", child.stderr)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
