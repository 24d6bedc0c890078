"""The process around a call: its descriptors, its memory, its fonts and its exit."""

import subprocess
import sys

import pytest

import burstkit as bk
from burstkit.cli import main

SERIES = "day,{}\n" + "".join(f"2024-01-{day:02},{day % 7 * 9}\n" for day in range(1, 29))


@pytest.mark.skipif(sys.platform == "win32", reason="needs /dev/stdout")
def test_a_table_for_standard_output_is_appended_like_the_rest(tmp_path):
    (series := tmp_path / "a.csv").write_text(SERIES.format("n"))
    (log := tmp_path / "log.txt").write_text("earlier\n")
    with log.open("a") as output:
        words = ["bursts", str(series), "--counts", "--csv", "/dev/stdout"]
        subprocess.run([sys.executable, "-m", "burstkit", *words], stdout=output, check=True)
    first, header, *_ = log.read_text().splitlines()
    assert first == "earlier"
    assert "level" in header.split(",")


def test_running_out_of_memory_is_one_line(monkeypatch, capsys):
    def exhausted(*args, **options):
        raise MemoryError

    monkeypatch.setattr(bk.spikem, "simulate", exhausted)
    assert main(["demo"]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert "out of memory" in line


@pytest.mark.filterwarnings("default::UserWarning")
def test_a_plot_says_when_its_font_lacks_a_script(tmp_path, capsys):
    for name, is_drawn in ("\u95b2\u89a7", False), ("\u03b1\u0431\xe9", True):
        (series := tmp_path / "a.csv").write_text(SERIES.format(name), encoding="utf-8")
        assert main(["spike", str(series), "--plot", str(tmp_path / "a.png")]) == 0
        assert capsys.readouterr().err.count("font cannot draw") == (not is_drawn)


def test_a_daemon_thread_in_a_kernel_does_not_abort_the_exit():
    code = """
import threading, burstkit as bk
x, started = bk.spikem.simulate(bk.spikem.Params(2000, 0.9, 5, 10), 60), threading.Event()
def loop():
    while True:
        bk.spikem.fit(x)
        started.set()
threading.Thread(target=loop, daemon=True).start()
started.wait()
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")
