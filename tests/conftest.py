import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from burstkit import _core

os.environ["MPLBACKEND"] = "Agg"

# `isa` holds for every example of a test, so hypothesis need not warn that it is not reset.
settings.register_profile(
    "quick",
    max_examples=30,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("quick")

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("BURSTKIT_DATA") or ROOT.parent / "shared" / "data").absolute()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "isa" in item.fixturenames:
            item.add_marker(pytest.mark.kernel)


@pytest.fixture(params=_core.instruction_sets())
def isa(request):
    """Runs the test once on each instruction set that this machine has."""
    before = _core.instruction_set()
    _core.use_instruction_set(request.param)
    yield request.param
    _core.use_instruction_set(before)


def existing(folder):
    if not folder.is_dir():
        reason = f"{folder} is missing; set BURSTKIT_DATA to the folder of real data"
        if os.environ.get("CI") == "true":
            pytest.fail(reason, pytrace=False)
        pytest.skip(reason)
    return folder


@pytest.fixture(scope="session")
def data_dir():
    """The folder of real data."""
    return existing(DATA)


@pytest.fixture(scope="session")
def expected_dir():
    """The folder of reference answers, beside the real data."""
    return existing(DATA.parent / "expected")
