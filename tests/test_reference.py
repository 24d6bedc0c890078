"""Public functions document their arguments and results, and their examples run."""

import doctest
import inspect
import re
from pkgutil import resolve_name

import numpy as np
import pytest

import burstkit as bk
from tests.test_manual import ROOT, public_objects

NAMES = {value: name for name, value in public_objects() if callable(value)}
FUNCTIONS = [
    value for value in NAMES if inspect.isfunction(value) and "." not in value.__qualname__
]
DOCSTRINGS = {inspect.getdoc(value) or "": name for name, value in public_objects()}
EXAMPLES = {name: text for text, name in DOCSTRINGS.items() if ">>>" in text}


def sections(function):
    _, *parts = re.split(r"^(\w+):\n", inspect.getdoc(function) or "", flags=re.M)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def faults(function):
    """What the docstring lacks, and the arguments that it names but the function does not take."""
    found, signature = sections(function), inspect.signature(function)
    described = re.findall(r"^    \**(\w+): \S", found.get("Args", ""), re.M)
    wrong = sorted(set(described) ^ set(signature.parameters))
    if signature.return_annotation not in (None, "None") and not found.get("Returns", "").strip():
        wrong.append("Returns")
    if not re.search(rf">>> .*\b{function.__name__}\(", found.get("Examples", "")):
        wrong.append("Examples")
    return wrong


def failures(name, text):
    """Doctest's report on the examples in `text`, which is empty if they hold."""
    test = doctest.DocTestParser().get_doctest(text, {"bk": bk, "np": np}, name, None, 0)
    report = []
    doctest.DocTestRunner(verbose=False).run(test, out=report.append)
    return "".join(report)


@pytest.mark.parametrize("function", FUNCTIONS, ids=NAMES.get)
def test_a_function_has_its_arguments_its_result_and_an_example(function):
    assert faults(function) == []


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_examples_hold(name, isa, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    report = failures(name, EXAMPLES[name])
    assert not report, report


def test_functions_are_found_in_every_kind_of_module():
    assert {bk.explain, bk.spikem.fit, bk.compat.pybursts.kleinberg} <= set(FUNCTIONS)


def test_an_incomplete_docstring_is_noticed():
    def double(x, *, twice=False) -> int:
        """Double a number.

        Args:
            x: The number.
            again: A former name.
        """

    assert faults(double) == ["again", "twice", "Returns", "Examples"]


def test_a_wrong_example_is_noticed():
    assert "Got:\n    2" in failures("sum", ">>> 1 + 1\n3\n")


def test_the_reference_has_every_exported_name():
    pages = [page.read_text(encoding="utf-8") for page in (ROOT / "docs/reference").glob("*.md")]
    shown = set(map(resolve_name, re.findall(r"^::: (\S+)", "\n".join(pages), re.M)))
    exported = {value for value in NAMES if inspect.isclass(value)} | set(FUNCTIONS)
    assert [NAMES[value] for value in exported - shown] == ["burstkit.cli.main"]
