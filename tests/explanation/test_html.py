import html
import json
import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import burstkit as bk
from tests.explanation.cases import SPIKE, eventful, noisy, quiet

LABEL = '</title></svg></td><img src=x onerror="document.title=1"><b id="markup">&amp;'
# Opens the page in a frame, clicks a heading twice, and prints what it sees.
DRIVER = """<iframe src="page.html" width="1100" height="800"></iframe><pre></pre><script>
onload = () => {
  const page = frames[0].document, all = query => [...page.querySelectorAll(query)];
  const kinds = () => all("tbody tr").map(row => row.cells[1].textContent);
  const click = () => (all("th button").find(b => b.textContent == "Extra").click(), kinds());
  document.querySelector("pre").textContent = JSON.stringify({
    orders: [kinds(), click(), click()],
    title: page.title,
    names: all("tbody tr").map(row => row.cells[11].textContent),
    markup: all("img, #markup").length,
    widths: all("svg").map(chart => chart.getBoundingClientRect().width),
    loaded: frames[0].performance.getEntriesByType("resource").length,
  });
};
</script>"""


@pytest.fixture(scope="module")
def chromium():
    if (path := shutil.which("chromium")) is None:
        reason = "chromium is missing; install it to test the page in a browser"
        if os.environ.get("CI") == "true":
            pytest.fail(reason, pytrace=False)
        pytest.skip(reason)
    return path


def page_of(result, folder):
    result.to_html(folder / "page.html")
    return (folder / "page.html").read_text(encoding="utf-8")


def test_in_a_browser_the_table_sorts_and_labels_stay_text(chromium, tmp_path):
    page_of(bk.explain(eventful().rename(LABEL), known={SPIKE: LABEL}), tmp_path)
    (tmp_path / "driver.html").write_text(DRIVER)
    flags = [
        *("--headless", "--no-sandbox", "--disable-gpu", "--disable-dev-shm-usage"),
        *("--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"),
        *("--allow-file-access-from-files", f"--user-data-dir={tmp_path / 'profile'}"),
    ]
    command = [chromium, *flags, "--dump-dom", (tmp_path / "driver.html").as_uri()]
    env = {name: value for name, value in os.environ.items() if name != "LD_PRELOAD"}
    dom = subprocess.run(command, capture_output=True, text=True, check=True, timeout=120, env=env)
    seen = json.loads(html.unescape(re.search("<pre>(.*?)</pre>", dom.stdout, re.S)[1]))
    assert seen["orders"] == [
        ["spike", "dip", "step"],
        ["dip", "spike", "step"],
        ["spike", "dip", "step"],
    ]
    assert seen["title"].startswith(LABEL)
    assert seen["names"] == [LABEL, "", ""]
    assert (seen["markup"], seen["loaded"]) == (0, 0)
    assert len(seen["widths"]) == 4
    assert min(seen["widths"]) > 300


def test_pages_name_nothing_outside_themselves_and_escape_every_label(tmp_path):
    series = pd.Series(eventful().to_numpy(), [f"<i>{tick}" for tick in range(1096)], name="<i>")
    one = bk.explain(series, known={"<i>158": "<i>", "<i>9": "<i>"})
    many = bk.explain_many({"<i>a": quiet(), "<i>b": series, "<i>c": ["<i>"]}, on_error="keep")
    for page in (page_of(one, tmp_path), page_of(many, tmp_path), one._repr_html_()):
        assert "&lt;i&gt;" in page
        assert not re.search(r'<i>|https?:|src=|url\(|@import|href="[^#]|\bnan\b', page)
    assert not re.search("<script|<style", one._repr_html_())
    assert re.findall("<h2.*?>(.*?)</h2>", page_of(many, tmp_path)) == [
        "1. &lt;i&gt;b",
        "2. &lt;i&gt;a",
    ]


def test_a_long_series_makes_a_small_page_that_keeps_its_peak(tmp_path):
    expected = np.full(60_000, 100.0)
    expected[np.random.default_rng(0).choice(60_000, 700)] = 400
    expected[31_234] = 900
    page = page_of(bk.explain(noisy(expected), period=None), tmp_path)
    assert len(page) < 400_000
    assert "These are the leading 500 of" in page
    data = re.search(r'<path d="([^"]*)" fill="none"', page)[1]
    top = min(re.findall(r"([\d.]+) ([\d.]+)", data), key=lambda point: float(point[1]))
    assert (
        f'<circle cx="{top[0]}" cy="{top[1]}" r="3" fill="#d1342f"><title>Spike at tick 31234'
        in page
    )


def test_the_page_needs_no_matplotlib(tmp_path):
    code = (
        "import sys; sys.modules['matplotlib'] = None; import burstkit as bk\n"
        "bk.explain([50] * 20 + [900] + [50] * 20).to_html(sys.argv[1])"
    )
    subprocess.run([sys.executable, "-c", code, tmp_path / "page.html"], check=True)
    assert "Spike at tick 20" in (tmp_path / "page.html").read_text()
