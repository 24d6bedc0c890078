"""Copy a compilation database, keeping each file's first command, and list the files.

The vector loops are compiled once per instruction set, and clang-tidy would check each every time.
"""

import json
import sys
from pathlib import Path

source, target = (Path(folder) / "compile_commands.json" for folder in sys.argv[1:])
commands = {entry["file"]: entry for entry in reversed(json.loads(source.read_text()))}
target.parent.mkdir(exist_ok=True)
target.write_text(json.dumps(list(commands.values())))
print(*reversed(commands), sep="\n")
