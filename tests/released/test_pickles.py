"""The release's pickles load and say the same, and new pickles name no private module."""

import dataclasses
import json
import pickle
import pickletools
import pydoc
import re
import subprocess
import sys
import typing
import zipfile
from importlib import import_module
from pathlib import Path

import pandas as pd
import pytest
from matplotlib.figure import Figure

import burstkit as bk
from burstkit._saving import moved
from tests.released import samples, surface

ARCHIVE = Path(__file__).with_name("pickles-0.1.0.zip")
with zipfile.ZipFile(ARCHIVE) as archive:
    FILES = {name: archive.read(name) for name in archive.namelist()}
SAID = json.loads(FILES.pop("said.json"))
PANDAS = json.loads(FILES.pop("made_with.json"))["pandas"]
OLDER_PANDAS = int(pd.__version__.split(".")[0]) < int(PANDAS.split(".")[0])
READABLE = {name: data for name, data in FILES.items() if not (OLDER_PANDAS and b"pandas" in data)}
NUMBER = re.compile(r"(\d+\.\d+(?:e[-+]?\d+)?)")
# What was worded or computed afresh since, on purpose. It must still be there, and may differ.
CORRECTED = {
    "spikem.Fit": re.compile(r"/summary|/to_dict/(warnings|standard_errors)"),
    "spikem.Fits": re.compile(r"/summary|/to_dict/series/.*(warnings|standard_errors)"),
    "spikem.Forecast": re.compile(r"/summary"),
}
TOLERANCE = {"rel": 1e-6, "abs": 1e-9, "nan_ok": True}


def assert_says(now, then, where="", corrected=None):
    """Numbers are close, and a dict may have gained keys."""
    if corrected and corrected.fullmatch(where):
        assert type(now) is type(then), where
    elif isinstance(then, dict):
        assert then.keys() <= now.keys(), where
        for key, value in then.items():
            assert_says(now[key], value, f"{where}/{key}", corrected)
    elif isinstance(then, list):
        assert len(now) == len(then), where
        for pair in zip(now, then, strict=True):
            assert_says(*pair, where, corrected)
    elif isinstance(then, str):
        now, then = NUMBER.split(now), NUMBER.split(then)
        assert now[::2] == then[::2], where
        assert_says([*map(float, now[1::2])], [*map(float, then[1::2])], where)
    else:
        assert now == (pytest.approx(then, **TOLERANCE) if isinstance(then, float) else then), where


def private_modules(data):
    """Protocol 2 spells out each module where it is used."""
    names = {arg.split()[0] for op, arg, _ in pickletools.genops(data) if op.name == "GLOBAL"}
    return {name for name in names if name.startswith("burstkit") and "._" in name}


def in_new_interpreter(code, data):
    script = f"import pickle, sys; given = pickle.load(sys.stdin.buffer)\n{code}"
    run = subprocess.run(
        [sys.executable, "-c", script], input=pickle.dumps(data), capture_output=True
    )
    assert run.returncode == 0, run.stderr.decode()
    return run.stdout.decode()


@pytest.mark.parametrize("name", FILES)
def test_a_released_pickle_says_the_same(name):
    if name not in READABLE:
        pytest.skip(f"it holds objects of pandas {PANDAS}")
    item = pickle.loads(FILES[name])
    kind = pydoc.locate(f"burstkit.{re.split('[ ,]', name)[0]}")
    assert type(item) is kind
    said = samples.observe(item)
    assert not private_modules(pickle.dumps(item, 2))
    if hasattr(item, "update"):
        said["carry_on"] = samples.carry_on(item)
    assert_says(said, SAID[name.rpartition(",")[0]], "", CORRECTED.get(re.split("[ ,]", name)[0]))
    if hasattr(item, "plot") and "dated" not in name:  # zoned axes take the same path
        figure = Figure()
        item.plot(figure.subplots())
        assert any(ax.has_data() for ax in figure.axes)


def test_every_public_class_has_a_released_pickle():
    released = surface.from_text(ARCHIVE.with_name("surface.txt").read_text())
    paths = {f"{module}.{name}" for module, names in released.items() for name in names}
    classes = {path for path in paths & released.keys() if path.split(".")[-1][0].isupper()}
    assert "burstkit.spikem.Fit" in classes
    assert classes <= {f"burstkit.{re.split('[ ,]', name)[0]}" for name in FILES}


def test_released_pickles_load_before_the_package_is_imported():
    code = "assert 'burstkit' not in sys.modules; print(len([*map(pickle.loads, given)]))"
    assert int(in_new_interpreter(code, [*READABLE.values()])) == len(READABLE)


@pytest.mark.parametrize("axis", ["plain", "zoned"])
def test_new_pickles_name_no_private_module(axis):
    items = samples.build(axis)
    for kind, item in items.items():
        assert not private_modules(pickle.dumps(item, 2)), kind
        samples.observe(item)
        assert not private_modules(pickle.dumps(item, 2)), kind
    code = "print(*(type(pickle.loads(data)) for data in given))"
    printed = in_new_interpreter(code, [*map(pickle.dumps, items.values())])
    assert printed.split() == " ".join(str(type(item)) for item in items.values()).split()


def test_every_line_of_the_tables_leads_somewhere():
    for old in moved.MOVED:
        module, name = moved.locate(old if ":" in old else f"{old}:__file__")
        assert name in vars(import_module(module)), old
    for public, private in moved.PICKLED_AS.items():
        if "ruptures" in public and not pydoc.locate("ruptures"):
            continue
        module, name = moved.locate(private)
        item = getattr(import_module(module), name)
        path = "burstkit." + public.replace(":", ".").lstrip(".")
        assert f"{item.__module__}.{item.__qualname__}" == path
        assert pickle.loads(pickle.dumps(item)) is item


def test_a_module_that_stays_may_lose_a_name():
    assert pickle.loads(b"cburstkit._saving\nload\n.") is bk.load
    with pytest.raises(AttributeError, match="Unknown"):
        pickle.loads(b"cburstkit._saving\nUnknown\n.")


def test_a_class_is_public_however_it_is_reached():
    code = (
        "from burstkit._data.graph import Graph; from burstkit.voter import HotSpan\n"
        "print(Graph.__module__, HotSpan.__module__)"
    )
    assert in_new_interpreter(code, None).split() == ["burstkit", "burstkit.cascade"]


@pytest.mark.parametrize("kind", [bk.cascade.HotSpan, bk.deltaspot.Params, bk.spikem.Fit])
def test_public_classes_can_be_inspected(kind):
    assert "._" not in kind.__module__
    fields = {field.name for field in dataclasses.fields(kind)}
    assert fields <= typing.get_type_hints(kind).keys()
    assert kind.__doc__.splitlines()[0] in pydoc.render_doc(kind)
