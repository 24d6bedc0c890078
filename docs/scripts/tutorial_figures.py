"""Draw the tutorials' figures by running their code: `python docs/scripts/tutorial_figures.py`.

A page's figures are saved under the names of its images, in order. What the code prints is shown,
to compare with the page. BURSTKIT_DATA names the folder of real data.
"""

import re
from pathlib import Path

import matplotlib.pyplot as plt

TUTORIALS = Path(__file__).resolve().parents[1] / "tutorials"
CODE = re.compile(r"^```python\n(.*?)^```", re.M | re.S)
IMAGE = re.compile(r"^!\[.*\]\((.+)\)$", re.M)
WIDTH, HEIGHT, STACKED_HEIGHT = 8, 3.4, 4.4  # inches
DPI = 80


def draw(page: Path) -> None:
    text = page.read_text(encoding="utf-8")
    exec("\n".join(CODE.findall(text)), {"__name__": "__main__"})
    for number, image in zip(plt.get_fignums(), IMAGE.findall(text), strict=True):
        figure = plt.figure(number)
        figure.set_size_inches(WIDTH, HEIGHT if len(figure.axes) == 1 else STACKED_HEIGHT)
        figure.savefig(page.parent / image, dpi=DPI)
    plt.close("all")


def main() -> None:
    plt.switch_backend("Agg")
    for page in sorted(TUTORIALS.glob("*.md")):
        print(f"\n{page.name}")
        draw(page)


if __name__ == "__main__":
    main()
