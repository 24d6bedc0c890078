"""Draw the figures of the guides to events and networks: `python docs/scripts/event_figures.py`.

Each figure comes from running its guide's own examples, so the two cannot drift apart.
"""

import re
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib.pyplot as plt

DOCS = Path(__file__).resolve().parents[1]
EXAMPLE = re.compile(r"^```python\n(.*?)^```", re.M | re.S)
DPI = 80


class Picture(NamedTuple):
    """The result to plot, by its name after the first `n_examples` examples of a guide."""

    guide: str
    result: str
    n_examples: int = 1
    rows: int = 1
    columns: int = 1
    inches: tuple[float, float] = (8, 3)


PICTURES = [
    Picture("bursts", "bursts"),
    Picture("burst-counts", "bursts", n_examples=2),
    Picture("change-points", "changes"),
    Picture("changes-in-values", "changes"),
    Picture("cascades", "fit", columns=3, inches=(11, 4)),
    Picture("voter", "fit"),
    Picture("hot-spans", "span", rows=2, inches=(8, 4.2)),
]


def draw(picture: Picture) -> None:
    page = DOCS / f"{picture.guide}.md"
    names: dict[str, Any] = {}
    for code in EXAMPLE.findall(page.read_text(encoding="utf-8"))[: picture.n_examples]:
        exec(code, names)
    figure, axes = plt.subplots(
        picture.rows, picture.columns, figsize=picture.inches, sharex="col", layout="constrained"
    )
    names[picture.result].plot(axes)
    figure.savefig(DOCS / "figures" / f"{picture.guide}.png", dpi=DPI)
    plt.close("all")


def main() -> None:
    plt.switch_backend("agg")
    for picture in PICTURES:
        draw(picture)


if __name__ == "__main__":
    main()
