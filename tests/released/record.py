"""Record the surface and the pickles of the installed release: `python tests/released/record.py`.

Run it with a release installed, and never to make a failing test pass.
"""

import json
import pickle
import platform
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import samples
import surface

import burstkit as bk

HERE = Path(__file__).parent


def main():
    (HERE / "surface.txt").write_text(surface.to_text(surface.describe(samples.build("plain"))))
    pickles, said = {}, {}
    for axis in samples.AXES:
        for kind, item in samples.build(axis).items():
            name = f"{kind}, {axis}"
            fresh = pickle.dumps(item, 4)
            said[name] = samples.observe(item)
            used = pickle.dumps(item, 4)
            pickles[name] = [fresh] if used == fresh else [fresh, used]
            if hasattr(item, "update"):
                said[name]["carry_on"] = samples.carry_on(item)
    made_with = {
        "python": platform.python_version(),
        "numpy": np.__version__,
        "pandas": pd.__version__,
    }
    path = HERE / f"pickles-{bk.__version__}.zip"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=9) as archive:
        archive.writestr("said.json", json.dumps(said))
        archive.writestr("made_with.json", json.dumps(made_with))
        for name, states in pickles.items():
            for state, data in zip(("fresh", "used"), states, strict=False):
                archive.writestr(f"{name}, {state}.pickle", data)


if __name__ == "__main__":
    main()
