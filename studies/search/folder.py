"""A study folder: what it records about itself, and who may write to it."""

import json
import platform
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from importlib import metadata
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from redesign import InputError, Scenario
from redesign.records import plain
from redesign.scenario import scenario_toml
from studies._files import json_text, make_folder, unwritable, write_file

FORMAT_VERSION = 1
MANIFEST, JOURNAL, SCENARIO = "study.json", "journal.log", "scenario.toml"
_RESULTS = (JOURNAL, SCENARIO, "trials.csv", "best.json", "report.html", "summary.md")
_LIBRARIES = ("cacc-redesign", "numpy", "scipy", "optuna", "joblib", "clarabel", "pandas")


def library_versions() -> dict[str, str]:
    installed = {"python": platform.python_version()}
    for name in _LIBRARIES:
        try:
            installed[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            installed[name] = "not installed"
    return installed


@dataclass(frozen=True)
class Manifest:
    """What identifies a study. Each leg, (first trial, total asked for), is one change of size."""

    scenario: Scenario
    objectives: tuple[str, ...]
    seed: int
    legs: tuple[tuple[int, int], ...] = ()
    versions: dict[str, str] = field(default_factory=library_versions)

    def aiming_at(self, total: int, finished: int) -> "Manifest":
        """Return the manifest with a new leg, unless the last one fits or nothing is left to do."""
        if finished >= total or (
            self.legs and self.legs[-1][1] == total and self.legs[-1][0] <= finished
        ):
            return self
        return replace(self, legs=(*self.legs, (finished, total)))

    def save(self, folder: Path) -> None:
        write_file(folder / MANIFEST, json_text({"format_version": FORMAT_VERSION, **plain(self)}))


def read_manifest(folder: Path) -> Manifest:
    path = folder / MANIFEST
    if not path.is_file():
        raise InputError(f"{folder}: not a study folder. Name one that `redesign optimize` wrote.")
    try:
        data = json.loads(path.read_bytes())
        version = int(data["format_version"])
        if version <= FORMAT_VERSION:
            return Manifest(
                Scenario(**data["scenario"]),
                tuple(data["objectives"]),
                int(data["seed"]),
                tuple((int(first), int(total)) for first, total in data["legs"]),
                dict(data["versions"]),
            )
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{path}: damaged ({error}). Restore it, or choose another folder."
        ) from None
    raise InputError(
        f"{folder}: has format version {version}, and this release reads up to {FORMAT_VERSION}. "
        "Upgrade cacc-redesign."
    )


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold the folder's lock. The operating system frees it when the process dies."""
    make_folder(folder)
    lock = FileLock(folder / ".lock", blocking=False)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(
            f"{folder}: in use by another run. Wait for it, or choose another folder."
        ) from None
    except OSError as error:
        raise unwritable(folder, error) from None
    try:
        yield
    finally:
        lock.release()


@contextmanager
def claimed(folder: Path, wanted: Manifest) -> Iterator[Manifest]:
    """Lock a new folder or one that holds this very study, and yield its manifest."""
    _stored_manifest(folder, wanted)  # refuse before even a lock file is made
    with locked(folder):
        stored = _stored_manifest(folder, wanted)
        if stored is None:
            wanted.save(folder)
        if not (folder / SCENARIO).exists():
            write_file(folder / SCENARIO, scenario_toml(wanted.scenario))
        yield stored or wanted


def _stored_manifest(folder: Path, wanted: Manifest) -> Manifest | None:
    if not (folder / MANIFEST).exists():
        if taken := [name for name in _RESULTS if (folder / name).exists()]:
            raise InputError(
                f"{folder}: holds {taken[0]} but is not a study folder. Choose another with --out."
            )
        return None
    stored = read_manifest(folder)
    old, new = (
        _flat({"seed": one.seed, "objectives": one.objectives}) | _flat(plain(one.scenario))
        for one in (stored, wanted)
    )
    for key in new:
        if old[key] != new[key]:
            what = "other settings" if key in ("seed", "objectives") else "another scenario"
            values = "" if key == "cases" else f": {old[key]} there, {new[key]} here"
            raise InputError(
                f"{folder}: was made with {what} ({key} differs{values}). "
                "Choose another folder with --out."
            )
    return stored


def _flat(data: dict[str, Any]) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, value in data.items():
        if isinstance(value, dict):
            flat |= {f"{name}.{key}": item for key, item in value.items()}
        else:
            flat[name] = plain(value)
    return flat
