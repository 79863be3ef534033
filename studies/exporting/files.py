"""Certifying a design for export, and writing its files."""

import math
import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

from objectives import Assessment, assess
from objectives.criteria import Criteria
from redesign import Design, InputError, Scenario
from redesign.arguments import user_path
from redesign.records import Result, plain
from redesign.scenario import did_you_mean, parse_quantity
from studies.exporting._c import c_files
from studies.exporting._mat import mat_file
from studies.exporting._record import Record, export_record
from studies.output.files import json_text, write_file

if TYPE_CHECKING:
    from studies.search.study import Study

FORMATS = ("c", "json", "mat")
# No file of a study or a report has this name, so an export may share their folder.
_STEM = "cacc_design"
# Rides out a few lost messages in a row, as a fallback is for good.
_TIMEOUT_SECONDS, _TIMEOUT_SAMPLES = 0.5, 3
# At the shortest sample time its count still fits the 16 bits that C promises an unsigned int.
_MAX_TIMEOUT = 60.0


@dataclass(frozen=True, eq=False, repr=False)
class Export(Result):
    """A design and its receiver with their verdict, as made by `export`.

    Attributes:
        format: "c", "json" or "mat".
        scenario: The scenario that it belongs to. Its `design` is the exported one.
        assessment: The verdict.
    """

    format: str
    scenario: Scenario
    assessment: Assessment
    _record: Record

    @property
    def fingerprint(self) -> str:
        """The SHA-256 of the scenario, with the design and the threat."""
        return str(self._record["fingerprint"])

    @property
    def warnings(self) -> tuple[str, ...]:
        """Why it must not go into a car; empty if it is safe, also after a drop, and feasible."""
        return tuple(self._record["warnings"])

    @property
    def files(self) -> dict[str, bytes]:
        """The content of each file, by name."""
        if self.format == "c":
            return c_files(self._record, self.scenario)
        if self.format == "mat":
            return {f"{_STEM}.mat": mat_file(self._record)}
        return {f"{_STEM}.json": json_text(self.to_dict()).encode("ascii")}

    def to_dict(self) -> dict[str, Any]:
        """Return what the JSON file holds, with None for a margin that cannot be proven."""
        return dict(plain(self._record))

    def save(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write the files, and issue each of `warnings` as a `UserWarning`.

        Args:
            folder: Where to write. It is made if need be. An earlier export in this format is
                replaced, and nothing else.

        Returns:
            The paths that were written.

        Raises:
            InputError: The folder cannot be written.
        """
        for text in self.warnings:
            warnings.warn(text, stacklevel=2)
        files = {
            user_path("folder", folder) / name: content for name, content in self.files.items()
        }
        for path, content in files.items():
            write_file(path, content)
        return list(files)

    def _facts(self) -> Mapping[str, object]:
        verdict = self._record["verdict"]
        return {
            "format": self.format,
            "design": self.scenario.design,
            **{name: verdict[name] for name in ("threat", "safe", "feasible")},
            **({"warnings": len(self.warnings)} if self.warnings else {}),
        }


def export(
    scenario: Scenario | None = None,
    design: Design | None = None,
    *,
    format: str = "json",
    study: "Study | None" = None,
    timeout: float | str | None = None,
) -> Export:
    """Certify a design, and put its law, receiver, monitor and verdict in a form for the car.

    A design that is not safe or not feasible is exported too, with warnings in its files.

    Args:
        scenario: By default that of the study, or else the default scenario.
        design: By default the study's best, or else the scenario's own.
        format: "json" or "mat" for the numbers; "c" for the whole receiver as C99, which needs
            the kinematic monitor.
        study: The result of `optimize` or `load_study`. Its own constraints count in the verdict.
        timeout: Seconds without a message after which the receiver falls back, rounded up to
            whole samples. By default 0.5 s, and at least three samples.

    Returns:
        The export. Its `save` writes the files.

    Raises:
        InputError: The format is unknown or does not fit the monitor, the time-out is out of
            range, the study has no best design, or no monitor can be designed.
    """
    scenario = scenario or (study.scenario if study else Scenario())
    chosen = _checked_format(format, scenario)
    samples = _timeout_samples(timeout, scenario.link.sample_time)
    design = design or (recommended(study) if study else scenario.design)
    criteria = Criteria(constraints=study.constraints if study else ())
    unchecked: tuple[str, ...]
    if study and study.best and (scenario, design) == (study.scenario, study.best.design):
        # The study has recorded what its own constraints give for this design.
        result, unchecked = study.best, ()
    else:
        known = [one for one in criteria.constraints if one.name not in criteria.unchecked]
        result, unchecked = assess(scenario, design, constraints=known), criteria.unchecked
    record = export_record(scenario, result, criteria, unchecked, samples)
    return Export(chosen, scenario.replace(design=design), result, record)


def recommended(study: "Study") -> Design:
    if study.best is None:
        raise InputError(
            f"{study.folder or 'The study'}: found no feasible design, so there is none to export. "
            "Relax its limits and search again, or give a design in place of the study."
        )
    return study.best.design


def _checked_format(given: object, scenario: Scenario) -> str:
    name = str(given).strip().lower()
    if name not in FORMATS:
        raise InputError(
            f'"{given}" is no export format.{did_you_mean(name, FORMATS)} '
            f"Allowed: {', '.join(FORMATS)}."
        )
    if name == "c" and scenario.monitor.kind != "kinematic":
        raise InputError(
            f'C is exported only for the "kinematic" monitor, and the scenario has '
            f'"{scenario.monitor.kind}". Set monitor.kind = "kinematic", which changes the '
            "margins, or export this monitor's matrices with --format json or mat."
        )
    return name


def _timeout_samples(timeout: float | str | None, period: float) -> int:
    def samples(seconds: float) -> int:
        return math.ceil(round(seconds / period, 9))

    if timeout is None:
        return max(samples(_TIMEOUT_SECONDS), _TIMEOUT_SAMPLES)
    try:
        seconds = parse_quantity(timeout, "s") if isinstance(timeout, str) else timeout
    except ValueError as error:
        raise InputError(f'timeout = "{timeout}" {error}. Give seconds, such as 0.5.') from None
    is_number = isinstance(seconds, Real) and not isinstance(seconds, bool)
    if not (is_number and period <= seconds <= _MAX_TIMEOUT):
        raise InputError(
            f"timeout = {timeout} is out of range. Allowed: from link.sample_time, {period:g} s, "
            f"to {_MAX_TIMEOUT:g} s."
        )
    return samples(seconds)
