"""Print what pyproject.toml requires to run with one extra, a package to a line."""

import sys
from pathlib import Path

try:
    import tomllib
except ImportError:  # Python 3.10, where the build tools bring tomli
    import tomli as tomllib

project = tomllib.loads(Path("pyproject.toml").read_text())["project"]
print(*project["dependencies"], *project["optional-dependencies"][sys.argv[1]], sep="\n")
