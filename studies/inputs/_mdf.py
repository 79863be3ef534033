"""ASAM MDF files, through asammdf. Each channel group has its own clock."""

import gc
import logging
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from redesign import InputError
from studies.inputs._bulk import MAX_ROWS
from studies.inputs._cells import Column, columns_of
from studies.inputs._roles import nested
from studies.inputs._sources import Source, array_source

# A master channel may also count an angle, a distance or the records.
_SYNCED_BY_TIME = 1
_RAW_FRAMES = ("CAN_DataFrame", "CAN_ErrorFrame", "CAN_RemoteFrame", "LIN_")


@contextmanager
def mdf_sources(path: Path) -> Iterator[list[Source]]:
    """Yield a source for each group. A channel is read only when asked for, while this is open."""
    with _open(path) as mdf:
        filled = [at for at, group in enumerate(mdf.groups) if group.channel_group.cycles_nr]
        names = Counter(one.name for at in filled for one in mdf.groups[at].channels)
        decoded = [
            at
            for at in filled
            if not any(one.name.startswith(_RAW_FRAMES) for one in mdf.groups[at].channels)
        ]
        if not decoded:
            raise InputError(
                f"{path}: holds only raw bus frames. Decode them with your DBC file first, as "
                "asammdf's extract_bus_logging does."
                if filled
                else f"{path}: holds no samples."
            )
        yield [
            array_source(str(path), _columns(mdf, at, names), partial(_samples, mdf, path, at))
            for at in decoded
        ]


def _open(path: Path) -> Any:
    try:
        from asammdf import MDF
    except ImportError:
        raise InputError(
            f"{path}: an ASAM MDF file, which needs the `mdf` extra. Install it with "
            "`pip install 'cacc-redesign[mdf]'`."
        ) from None
    return _attempt(path, partial(MDF, path))


def _columns(mdf: Any, group: int, names: Counter[str]) -> list[Column]:
    channels = mdf.groups[group].channels
    columns = []
    for column, channel in zip(columns_of([one.name for one in channels]), channels, strict=True):
        unit = mdf.get_channel_unit(group=group, index=column.place).strip(" []")
        synced_by = getattr(channel, "sync_type", _SYNCED_BY_TIME)
        if column.place == mdf.masters_db.get(group) and synced_by == _SYNCED_BY_TIME:
            column = column._replace(words=("time",), unit="s")
        elif names[channel.name] > 1:
            column = nested(f"group{group + 1}", "/", column._replace(unit=unit or column.unit))
        else:
            column = column._replace(unit=unit or column.unit)
        columns.append(column)
    return columns


def _samples(mdf: Any, path: Path, group: int, index: int) -> pd.Series:
    """Return a channel's physical values, blank where the logger marked them invalid."""
    if mdf.groups[group].channel_group.cycles_nr > MAX_ROWS:
        raise InputError(f"{path}: has more than the limit of {MAX_ROWS:,} rows. Shorten it.")
    read = partial(mdf.get, None, group, index, samples_only=True, ignore_invalidation_bits=True)
    samples, invalid = _attempt(path, read)
    if samples.ndim != 1 or samples.dtype.names:
        name = mdf.groups[group].channels[index].name
        raise InputError(f'{path}: "{name}" holds arrays, not numbers. Name another channel.')
    if samples.dtype.kind == "S":
        samples = np.char.decode(samples, "utf-8", "replace")
    values = pd.Series(samples.astype(float) if samples.dtype.kind in "biuf" else samples)
    return values if invalid is None else values.mask(np.asarray(invalid))


def _attempt(path: Path, action: Callable[[], Any]) -> Any:
    """On a damaged file asammdf raises many kinds of error, and prints tracebacks besides."""
    logger = logging.getLogger("asammdf")
    before = logger.disabled, sys.unraisablehook
    logger.disabled, sys.unraisablehook = True, lambda _: None
    try:
        try:
            return action()
        except Exception as error:
            cause = str(error)
        gc.collect()  # a half-opened file fails once more as it is deleted
    finally:
        logger.disabled, sys.unraisablehook = before
    raise InputError(
        f"{path}: not a readable ASAM MDF file ({cause}). Save it again, or export it as CSV."
    )
