"""Copy a compilation database, keeping each file's first command, and list the files.

The vector loops are compiled once per instruction set, and clang-tidy would check each every time.
Precompiled headers are left out: clang cannot read gcc's, and they would hide a missing include.
"""

import json
import re
import sys
from pathlib import Path

source, target = (Path(folder) / "compile_commands.json" for folder in sys.argv[1:])
entries = json.loads(re.sub(r"-include \S*cmake_pch\.hxx", "", source.read_text()))
commands = {entry["file"]: entry for entry in entries[::-1] if "cmake_pch" not in entry["file"]}
target.parent.mkdir(exist_ok=True)
target.write_text(json.dumps(list(commands.values())))
print(*reversed(commands), sep="\n")
