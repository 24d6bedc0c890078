import os
import subprocess
import sys
from importlib.metadata import version

import pytest

import burstkit
from burstkit import _core

ACTIVE = "from burstkit import _core; print(_core.instruction_set())"


def run(code, simd=""):
    environment = {**os.environ, "BURSTKIT_SIMD": simd}
    return subprocess.run(
        [sys.executable, "-c", code], env=environment, capture_output=True, text=True, timeout=60
    )


@pytest.mark.parametrize("name", _core.instruction_sets())
def test_the_environment_forces_an_instruction_set(name):
    assert run(ACTIVE, name).stdout.strip() == name


def test_the_widest_instruction_set_is_the_default():
    widest = max(_core.instruction_sets(), key=["baseline", "avx2", "avx512"].index)
    assert run(ACTIVE).stdout.strip() == widest


def test_an_unknown_instruction_set_is_refused_with_the_choices():
    result = run(ACTIVE, "mmx")
    assert result.returncode == 1
    assert "unset BURSTKIT_SIMD or set it to one of: baseline" in result.stderr


def test_show_config(isa, capsys):
    burstkit.show_config()
    shown = capsys.readouterr().out
    assert f"burstkit {version('burstkit')}\n" in shown
    assert f"compiler: {_core.compiler}\n" in shown
    assert f"Eigen: {_core.eigen_version}\n" in shown
    assert f"instruction set: {isa} " in shown


@pytest.mark.parametrize(
    "use", ["pass", "burstkit.spikem.fit([0, 0, 9, 5, 3, 2, 1, 1] + [0] * 30)"]
)
def test_numpy_is_the_only_library_loaded(use):
    result = run(f"import sys, burstkit; {use}; print(*sys.modules)")
    loaded = set(result.stdout.split())
    assert {"numpy", "burstkit._core"} <= loaded, result.stderr
    assert not loaded & {"pandas", "scipy", "tqdm", "matplotlib", "charset_normalizer", "polars"}


def test_every_public_name_loads_and_is_documented():
    assert dir(burstkit) == sorted(burstkit.__all__)
    assert all(getattr(burstkit, name).__doc__ for name in burstkit.__all__)
    assert not hasattr(burstkit, "no_such_name")
