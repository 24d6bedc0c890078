"""Results on their way out: plain data, safe text, CSV and whole files."""

from __future__ import annotations

import math
import os
import shutil
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from burstkit._base.errors import InputError, printable
from burstkit._base.inputs import is_instance

if TYPE_CHECKING:
    import pandas as pd

_MOST_LINKS = 8  # followed from a path, so that a loop of links ends


def plain(value: Any) -> Any:
    """`value` as strict JSON data: None for NaN and infinity, ISO 8601 for times."""
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, np.datetime64 | np.timedelta64):
        import pandas as pd

        value = pd.Timestamp(value) if isinstance(value, np.datetime64) else pd.Timedelta(value)
    elif isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, int):
        return value
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {str(plain(key)): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray) or is_instance(value, "pandas", "Index"):
        return [plain(item) for item in value]
    if type(value).__name__ in ("NaTType", "NAType"):
        return None
    return value.isoformat() if hasattr(value, "isoformat") else str(value)


def csv_text(table: pd.DataFrame) -> str:
    """The table as CSV in which no label can be a spreadsheet formula.

    The index is written unless it only numbers the rows.
    """
    import pandas as pd

    if table.index.name is not None or not isinstance(table.index, pd.RangeIndex):
        table = table.reset_index(allow_duplicates=True)
    columns = [
        column.astype(object).map(_inert, na_action="ignore")
        if column.dtype.kind == "O"
        else column
        for _, column in table.items()
    ]
    header = [str(_inert(str(name))) for name in table.columns]
    return pd.DataFrame(dict(enumerate(columns))).to_csv(
        index=False, header=header, lineterminator="\n"
    )


def _inert(cell: object) -> object:
    if isinstance(cell, int | float | np.number):
        return cell
    text = printable(cell)
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text


def write_file(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Write all of `content`, or leave whatever was at `path` as it was."""
    data = content.encode() if isinstance(content, str) else content
    try:
        target = Path(os.path.expanduser(path))
        if (descriptor := _descriptor(target)) is not None:
            # Opening it anew would cut short a file that the shell appends to.
            with open(descriptor, "wb", closefd=False) as stream:
                stream.write(data)
        elif target.exists() and not target.is_file():
            target.write_bytes(data)  # a pipe or a device must not be replaced
        else:
            _replace(Path(os.path.realpath(target)), data)
    except BrokenPipeError:
        raise
    except (OSError, ValueError, OverflowError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(
            f"cannot write {os.fspath(path)}: {reason}; choose another path"
        ) from error


def _descriptor(path: Path) -> int | None:
    """The number of the open file that a name such as /dev/stdout or /dev/fd/3 stands for."""
    folders = ("/dev/fd", f"/proc/{os.getpid()}/fd")
    for _ in range(_MOST_LINKS):
        if path.name.isdecimal() and os.path.realpath(path.parent) in folders:
            return int(path.name)
        if not path.is_symlink():
            break
        path = path.parent / os.readlink(path)
    return None


def _replace(target: Path, data: bytes) -> None:
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError("the file is read-only")
    draft = target.with_name(f".burstkit-{os.urandom(6).hex()}.tmp")
    try:
        with draft.open("xb") as file:
            with suppress(OSError):
                shutil.copymode(target, draft)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
