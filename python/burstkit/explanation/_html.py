"""Explanations as one self-contained page, and in the compact form that notebooks show."""

from __future__ import annotations

import base64
import hashlib
import math
import os
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from burstkit._base.errors import InputError
from burstkit._base.export import write_file
from burstkit._base.phrases import figure
from burstkit.explanation import _summary
from burstkit.explanation._chart import BACKGROUND, COLOURS, DATA, KNOWN
from burstkit.explanation._many import score
from burstkit.explanation._model import Event
from burstkit.explanation._patterns import usual_level
from burstkit.explanation._svg import close_up, overview, text
from burstkit.explanation._words import account, rough, ticks_of

if TYPE_CHECKING:
    from burstkit.explanation._many import Explanations
    from burstkit.explanation._result import Explanation

_Cell = tuple[str, float | None]  # markup, and the number to sort by if not the text

_MOST_ROWS = 500  # in a table, which keeps the page small
_MOST_SERIES = 20
_COMPACT_EVENTS = 5
_EVENT_COLUMNS = (
    *("Rank", "Kind", "Peak", "Start", "Length", "Count", "Times usual"),
    *("Extra", "90% range", "Onset", "Recurs", "Name"),
)
_STYLE = """
body{font:15px/1.45 system-ui,sans-serif;color:#1f2430;background:#fff;max-width:1040px;
margin:2em auto;padding:0 1em;overflow-wrap:anywhere}
h1{font-size:1.45em}h2{font-size:1.25em;margin-top:2.2em}h3{font-size:1.05em;margin-top:1.8em}
.cards{display:grid;grid-template-columns:repeat(auto-fill,minmax(min(380px,100%),1fr));gap:1.4em}
figure{margin:0;break-inside:avoid}figcaption{font-size:.9em}
.scroll{overflow-x:auto}
.sortable{border-collapse:collapse;width:100%;font-size:.85em;font-variant-numeric:tabular-nums}
.sortable td,.sortable th{padding:.3em .5em;border-bottom:1px solid #e5e7eb;text-align:left;
overflow-wrap:normal}
.sortable [data-key]{white-space:nowrap}
th button{all:unset;cursor:pointer}th button:focus-visible{outline:2px solid}
[aria-sort=ascending] button::after{content:" \\25B2"}
[aria-sort=descending] button::after{content:" \\25BC"}
footer{margin-top:3em;color:#666;font-size:.85em}
"""
# Blank cells go last in either direction.
_SCRIPT = """
for (const head of document.querySelectorAll(".sortable th")) head.addEventListener("click", () => {
  const body = head.closest("table").tBodies[0];
  const sign = head.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of head.parentNode.cells) other.removeAttribute("aria-sort");
  head.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const key = row => {
    const cell = row.cells[head.cellIndex];
    return "key" in cell.dataset ? Number(cell.dataset.key) : cell.textContent.toLowerCase();
  };
  const rows = [...body.rows].map(row => [key(row), row]);
  rows.sort(([a], [b]) => (a === "") - (b === "") || sign * ((a > b) - (a < b)));
  body.append(...rows.map(([, row]) => row));
});
"""


def write_page(path: str | os.PathLike[str], page: str) -> None:
    """Write all of a page, or none of it."""
    if not isinstance(path, str | os.PathLike) or not isinstance(os.fspath(path), str):
        raise InputError(f"path is a {type(path).__name__}; give a file name, as text or a Path")
    write_file(path, page)


def page_of_one(result: Explanation) -> str:
    """The page of one series."""
    heading = _summary.heading(result)
    return _page(heading, f"<h1>{text(heading)}</h1>{_section(result)}")


def page_of_many(ranked: Explanations) -> str:
    """The ranking, and a section for each of the first series."""
    rows, sections = [], []
    for rank, (label, result) in enumerate(ranked[:_MOST_ROWS]._pairs(), 1):
        name = text(label)
        if isinstance(result, Exception):
            cells: list[_Cell] = [("", None), ("", None), (text(f"failed: {result}"), None)]
        else:
            share = score(result)
            cells = [
                _number(usual_level(result)),
                (f"{rough(100 * share)}%", share) if math.isfinite(share) else ("", None),
                (text(result.headline), None),
            ]
            if rank <= _MOST_SERIES:
                sections.append(f'<h2 id="s{rank}">{rank}. {name}</h2>{_section(result)}')
                name = f'<a href="#s{rank}">{name}</a>'
        rows.append([(str(rank), rank), (name, None), *cells])
    heading = f"{ranked.headline}, the most eventful first"
    table = _table(
        ("Rank", "Series", "Usual level", "Events over usual", "Found"), rows, len(ranked)
    )
    return _page(heading, f"<h1>{heading}</h1>{table}{''.join(sections)}")


def compact(result: Explanation) -> str:
    """A chart over a short summary, with no script or style sheet to disturb a notebook."""
    rows = [
        *_summary.background_rows(result),
        *(("Warning", warning) for warning in result.warnings),
        *_summary.event_rows(result)[: 1 + _COMPACT_EVENTS],
    ]
    return (
        '<div style="max-width:860px;padding:8px;background:#fff;color:#1f2430;'
        f'font:13px/1.4 sans-serif"><b>{text(_summary.heading(result))}</b>'
        f"{overview(result, 240)}{_facts(rows)}</div>"
    )


def _page(title: str, body: str) -> str:
    digest = base64.b64encode(hashlib.sha256(_SCRIPT.encode()).digest()).decode()
    policy = f"default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-{digest}'"
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">'
        '<meta name="viewport" content="width=device-width,initial-scale=1">'
        f"<title>{text(title)}</title><style>{_STYLE}</style></head>\n<body>{body}\n"
        "<footer>Made by burstkit. The background is the count to expect without spikes and dips. "
        "Extra counts are measured from it, and are estimates.</footer>"
        f"<script>{_SCRIPT}</script></body></html>\n"
    )


def _section(result: Explanation) -> str:
    model, axis = result._model, result._axis
    found = model.largest()
    facts = [
        *_summary.background_rows(result),
        *(("Warning", warning) for warning in result.warnings),
        ("Events", _summary.count_of_events(result)),
        *_summary.remark_rows(result),
    ]
    parts = [overview(result), _legend(result), _facts(facts)]
    if found:
        cards = (
            f"<figure>{close_up(result, number, event)}<figcaption><b>{number}.</b> "
            f"{text(account(event, model, axis, result._recurs))}</figcaption></figure>"
            for number, event in enumerate(result._numbered, 1)
        )
        parts.append(f'<h3>The largest events</h3><div class="cards">{"".join(cards)}</div>')
    if model.events:
        ranked = [*enumerate(found, 1), *((0, e) for e in model.events if not e.is_found)]
        kept = sorted(ranked, key=lambda pair: not pair[1].label)[:_MOST_ROWS]
        rows = [_event_row(result, *pair) for pair in sorted(kept, key=lambda pair: pair[1].peak)]
        parts.append(f"<h3>Every event</h3>{_table(_EVENT_COLUMNS, rows, len(ranked))}")
    return "\n".join(parts)


def _legend(result: Explanation) -> str:
    kinds = {event.kind for event in result._model.largest()}
    keys = [("&#9473;", DATA, "data"), ("&#9473;", BACKGROUND, "background")]
    keys += [("&#9679;", colour, kind) for kind, colour in COLOURS.items() if kind in kinds]
    keys += [("&#9482;", KNOWN, "known")] * any(event.label for event in result._model.events)
    items = (f'<span style="color:{colour}">{mark}</span> {name}' for mark, colour, name in keys)
    return f'<p style="font-size:.85em;margin:0 0 1.2em">{" &emsp;".join(items)}</p>'


def _facts(rows: Iterable[tuple[str, str]]) -> str:
    items = "".join(
        f"<b>{text(label.strip())}</b><span>{text(fact)}</span>" for label, fact in rows
    )
    return f'<div style="display:grid;grid-template-columns:6.5em 1fr;gap:.3em">{items}</div>'


def _event_row(result: Explanation, rank: int, event: Event) -> list[_Cell]:
    axis, length = result._axis, event.end - event.start + 1
    blank: _Cell = ("", None)
    has_total = math.isfinite(event.upper - event.lower)
    return [
        (str(rank), rank) if rank else blank,
        (event.kind if event.is_found else "nothing", None),
        (text(axis.describe(event.peak)), event.peak),
        (text(axis.describe(event.start)), event.start),
        blank if event.kind == "step" else (ticks_of(length, axis), length),
        (figure(event.height), event.height) if math.isfinite(event.height) else blank,
        _number(event.ratio),
        _number(event.excess),
        (f"{rough(event.lower)} to {rough(event.upper)}", event.lower) if has_total else blank,
        (("gradual" if event.is_gradual else "sudden") * event.is_found, None),
        (text(result._recurs[event.chain]) if event.chain >= 0 else "", None),
        (text(event.label), None),
    ]


def _number(value: float) -> _Cell:
    return (rough(value), value) if math.isfinite(value) else ("", None)


def _table(columns: Sequence[str], rows: list[list[_Cell]], count: int) -> str:
    """A sortable table, which owns up if it has only some of `count` rows."""

    def cell(markup: str, key: float | None) -> str:
        return f"<td>{markup}</td>" if key is None else f'<td data-key="{key:.9g}">{markup}</td>'

    head = "".join(f'<th scope="col"><button>{name}</button></th>' for name in columns)
    body = "\n".join(f"<tr>{''.join(cell(*each) for each in row)}</tr>" for row in rows)
    part = f"<p>These are the leading {len(rows):,} of {count:,}.</p>" * (len(rows) < count)
    return (
        f'{part}<div class="scroll"><table class="sortable"><thead><tr>{head}</tr></thead>'
        f"<tbody>{body}</tbody></table></div>"
    )
