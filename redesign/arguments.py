"""Counts and paths as Python callers give them."""

import numbers
import os
from pathlib import Path

from redesign._errors import InputError


def whole_number(name: str, value: object) -> int:
    """Return the argument `name` as an int. 20.0 and NumPy's numbers count; True does not."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        if isinstance(value, numbers.Integral):
            return int(value)
        if float(value).is_integer():
            return int(float(value))
    raise InputError(f"{name} = {value!r} is not a whole number. Give one, such as 2.")


def user_path(name: str, value: object) -> Path:
    """Return the argument `name` as a path, with a leading ~ expanded as a shell would."""
    text = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(text, str) or "\0" in text:
        raise InputError(f"{name} = {value!r} is not a path. Give a str or a pathlib.Path.")
    try:
        return Path(text).expanduser()
    except RuntimeError:  # no such user, so it is a name like Excel's ~$designs.xlsx
        return Path(text)
