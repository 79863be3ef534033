"""Writing results. A file is replaced whole or not at all, and users' text stays text."""

import errno
import json
import os
import threading
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from redesign import InputError

if TYPE_CHECKING:
    import pandas as pd

REPORT_FILES = ("report.html", "summary.md", "report.xlsx", "tables", "figures")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_FULL = "Free some space"
_FORBIDDEN = "Get permission to write there, close any program that has it open,"
_IN_USE = "Close the program that has it open"
_IN_THE_WAY = "Move the file that stands where a folder is needed,"
_REMEDIES = {
    errno.ENOSPC: _FULL,
    errno.EDQUOT: _FULL,
    errno.EACCES: _FORBIDDEN,
    errno.EPERM: _FORBIDDEN,
    errno.EBUSY: _IN_USE,
    errno.ETXTBSY: _IN_USE,
    errno.EEXIST: _IN_THE_WAY,
    errno.ENOTDIR: _IN_THE_WAY,
    errno.EISDIR: "Move the folder that has this name,",
    errno.EROFS: "Make the disk writable",
    errno.ENAMETOOLONG: "Shorten the name",
}
# Windows's codes for a file that another program, such as Excel, has open or locked.
_WINDOWS_IN_USE = (32, 33)


def unwritable(path: Path, error: OSError) -> InputError:
    in_use = getattr(error, "winerror", None) in _WINDOWS_IN_USE
    remedy = _IN_USE if in_use else _REMEDIES.get(error.errno or 0, "Try again")
    return InputError(
        f"{path}: cannot be written ({error.strerror or error}). {remedy} or choose another "
        "folder; earlier results are intact."
    )


def unreadable(path: Path, error: OSError) -> InputError:
    return InputError(
        f"{path}: cannot be read ({error.strerror or error}). Check its name and permissions, and "
        "close any program that has it open."
    )


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise unwritable(folder, error) from None


def write_file(path: Path, content: bytes | str) -> None:
    make_folder(path.parent)
    draft = path.with_name(f".{path.name}.{os.getpid()}.{threading.get_native_id()}.tmp")
    try:
        with draft.open("wb") as file:
            file.write(content.encode("utf-8") if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise unwritable(path, error) from None
    finally:
        with suppress(OSError):
            draft.unlink(missing_ok=True)


def remove_file(path: Path) -> None:
    try:
        path.unlink(missing_ok=True)
    except OSError as error:
        raise unwritable(path, error) from None


def json_text(data: Any) -> str:
    return json.dumps(data, indent=2, allow_nan=False) + "\n"


def write_csv(path: Path, table: "pd.DataFrame") -> None:
    """Write a table; text that a spreadsheet would run as a formula gets a leading apostrophe."""
    table = table.copy()
    for name in table.select_dtypes(exclude=["number", "bool"]):
        table[name] = table[name].map(_as_text)
    table = table.rename(columns=_as_text)
    write_file(path, table.to_csv(index=False, lineterminator="\n"))


def _as_text(cell: object) -> object:
    risky = isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS)
    return f"'{cell}" if risky else cell
