"""The manual's examples run, its links resolve, and public names are documented."""

import gzip
import importlib
import inspect
import pkgutil
import re
from functools import cached_property
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import burstkit as bk
from burstkit.cli import main

ROOT = Path(__file__).resolve().parents[1]
README, DOCS = ROOT / "README.md", ROOT / "docs"
PAGES = [README, ROOT / "CONTRIBUTING.md", *sorted(DOCS.rglob("*.md"))]
# The tutorials run on real data, in test_tutorials.py.
WITH_STAND_INS = [page for page in PAGES if page.parent.name != "tutorials"]
EXAMPLE = re.compile(
    r"^(?P<exempt><!-- not run: [^\n]+ -->\n+)?```python\n(?P<code>.*?)^```", re.M | re.S
)
FENCED = re.compile(r"^```.*?^```", re.M | re.S)


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def examples(page):
    """Each example to run, padded so that a traceback gives its line in the page."""
    text = page.read_text(encoding="utf-8")
    return [
        "\n" * text.count("\n", 0, found.start("code")) + found["code"]
        for found in EXAMPLE.finditer(text)
        if not found["exempt"]
    ]


def prose(page):
    return FENCED.sub("", page.read_text(encoding="utf-8"))


def links(page):
    return re.findall(r"\]\((?!https?:)([^)\s]+)\)", re.sub(r"`[^`\n]*`", "", prose(page)))


def anchors(page):
    headings = re.findall(r"^#+ (.+)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.fixture
def readers_files(tmp_path, monkeypatch):
    """Works in a folder with small stand-ins for the files that the examples name."""
    monkeypatch.chdir(tmp_path)
    months = pd.date_range("2020-01", periods=36, freq="MS")
    counts = np.random.default_rng(0).poisson(np.where(months.month == 7, 90, 30), (2, 36))
    tables = {
        "multiTimeline.csv": {"Month": months, "yoga": counts[0], "pilates": counts[1]},
        "demo.csv": {"date": months, "views": counts[0]},
        "words.csv": {"year": range(1950, 1986), "atomic": counts[0] ** 2, "total_words": 10**6},
        "quakes.csv": {"time": pd.date_range("2024-05-01", periods=9, freq="25min"), "mag": 2.5},
        "mail.csv": {"writer": ["ann", "bob"], "reader": ["bob", "cy"], "count": [3, 1]},
        "shares.csv": {"who": [1, 2, 3], "seen": [0, 40, 95], "post": "a"},
    }
    columns = ["netflix", np.repeat(["US", "FR"], 36), np.tile(months, 2), counts.ravel()]
    tables["searches.csv"] = dict(zip(["query", "geo", "date", "value"], columns, strict=True))
    tables["sales.csv"] = dict(zip(["line", "shop", "date", "units"], columns, strict=True))
    for name, table in tables.items():
        pd.DataFrame(table).to_csv(name, index=False)
    Path("Wiki-Vote.txt.gz").write_bytes(gzip.compress(b"# votes\n30\t14\n30\t33\n14\t33\n"))
    yield
    plt.close("all")


@pytest.mark.parametrize("page", list(filter(examples, WITH_STAND_INS)), ids=name_of)
def test_the_examples_run(page, readers_files):
    names = {"__name__": "__main__"}
    for code in examples(page):
        exec(compile(code, str(page), "exec"), names)
    assert any(getattr(value, "__name__", "").startswith("burstkit") for value in names.values())


def test_only_a_marked_example_is_left_out(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("<!-- not run: why -->\n```python\na\n```\n\n```python\nb\n```\n")
    assert examples(page) == ["\n" * 6 + "b\n"]


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_resolve(page):
    broken = []
    for link in links(page):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert not broken


def test_the_readme_lists_every_guide_and_tutorial():
    wanted = {name_of(page) for page in (*DOCS.glob("*.md"), *DOCS.glob("tutorials/*.md"))}
    assert wanted <= set(links(README))


def test_the_readme_shows_what_explain_prints_for_the_demo(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["demo", "--explain", "--save-series", "demo.csv", "--html", "demo.html"]) == 0
    assert "Synthetic" in capsys.readouterr().out
    assert Path("demo.html").stat().st_size > 0
    assert main(["explain", "demo.csv"]) == 0
    assert f"explain demo.csv\n{capsys.readouterr().out}```" in README.read_text(encoding="utf-8")


def public_objects():
    """Every public module, what it exports, and the methods and properties of its classes."""
    names = [found.name for found in pkgutil.walk_packages(bk.__path__, "burstkit.")]
    for module in map(importlib.import_module, ["burstkit", *(n for n in names if "._" not in n)]):
        yield module.__name__, module
        for name in getattr(module, "__all__", None) or vars(module):
            value = getattr(module, name)
            if name.startswith("_") or not getattr(value, "__module__", "").startswith("burstkit"):
                continue
            yield f"{module.__name__}.{name}", value
            if inspect.isclass(value):
                for member, held in inspect.getmembers(value):
                    is_code = inspect.isroutine(held) or isinstance(
                        held, property | cached_property
                    )
                    if is_code and not member.startswith("_") and is_ours(value, member):
                        yield f"{module.__name__}.{name}.{member}", held


def is_ours(kind, member):
    owner = next(base for base in kind.__mro__ if member in vars(base))
    return owner.__module__.startswith("burstkit")


def is_documented(value):
    if inspect.isclass(value):  # a dataclass without a docstring gets its signature for one
        return bool(value.__doc__) and not value.__doc__.startswith(f"{value.__name__}(")
    return bool(inspect.getdoc(value))


def test_every_public_name_has_a_docstring():
    found = dict(public_objects())
    assert {"burstkit.read_series", "burstkit.spikem.Fit.summary"} <= set(found)
    assert [name for name, value in found.items() if not is_documented(value)] == []
