"""Programs written for the release keep working."""

import subprocess
import sys
from pathlib import Path

import pytest

import burstkit as bk
from tests.released import samples, surface

RELEASED = surface.from_text(Path(__file__).with_name("surface.txt").read_text())


@pytest.fixture(scope="module")
def built():
    return samples.build("plain")


def test_the_released_surface_holds(built):
    assert surface.breaks(RELEASED, surface.describe(built)) == []


def test_losses_are_noticed(built, monkeypatch):
    monkeypatch.setattr(bk.spikem, "simulate", lambda n, params, method, seed: None)
    monkeypatch.delattr(bk.spikem.Fit, "outliers")
    monkeypatch.setattr(bk.spikem.Spike, "to_dict", lambda self: {})
    present = surface.describe(built)
    present["$ burstkit spike"].remove("--json")
    present["bursts.Bursts columns"].remove("end")
    assert {
        "$ burstkit spike lost --json",
        "burstkit.spikem.Fit lost outliers",
        "burstkit.spikem.Fit.outliers() is gone",
        "burstkit.spikem.simulate() lost method@2?",
        "burstkit.spikem.simulate() lost params@0",
        "burstkit.spikem.simulate() now needs seed@3",
        "bursts.Bursts columns lost end",
        "spikem.Spike fields lost peak",
    } <= set(surface.breaks(RELEASED, present))


def test_additions_are_not_losses():
    released = {"f()": ["a@0", "b", "c?"], "C": ["x"]}
    present = {"f()": ["a@0?", "b@1", "c@2?", "d?"], "C": ["x", "y"], "g()": ["z"]}
    assert surface.breaks(released, present) == []


def test_the_readers_are_reachable_from_the_top():
    code = "import burstkit as bk; assert bk.io.read_history is bk.read_history"
    subprocess.run([sys.executable, "-c", code], check=True)
