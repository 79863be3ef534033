"""The export command."""

from pathlib import Path
from typing import Annotated

from typer import Option

from studies.cli import _options
from studies.cli._terminal import list_files, say, show


def export(
    file_format: Annotated[
        str,
        Option(
            "--format",
            metavar="FORMAT",
            help="c: the whole receiver, for the kinematic monitor. json or mat: its numbers.",
        ),
    ],
    source: _options.Source = None,
    study: Annotated[
        Path | None, Option(metavar="DIR", help="Export this study's winner, in its scenario.")
    ] = None,
    kp: _options.Kp = None,
    kd: _options.Kd = None,
    h: _options.H = None,
    s: _options.S = None,
    threat: _options.Threat = None,
    timeout: Annotated[
        str | None,
        Option(
            metavar="SECONDS",
            help="Fall back after this long without a message; by default 0.5, or three samples.",
        ),
    ] = None,
    out: _options.Out = None,
) -> None:
    """Write a design and its receiver for the car, with their verdict."""
    import studies
    from studies.exporting.files import recommended
    from studies.output.tables import threat_table

    stored = None if study is None else studies.load_study(study)
    scenario = stored.scenario if stored and source is None else studies.load_scenario(source)
    start = recommended(stored) if stored else scenario.design
    exported = studies.export(
        _options.under_threat(scenario, threat),
        _options.chosen_design(start, kp=kp, kd=kd, h=h, s=s),
        format=file_format,
        study=stored,
        timeout=timeout,
    )
    verdict = exported.to_dict()["verdict"]
    say(verdict["summary"])
    show(threat_table({"Design": exported.assessment}))
    say(*verdict["conditions"], *verdict["notes"], f"Fingerprint: {exported.fingerprint}")
    folder = out or _options.RESULTS / "export"
    list_files(folder, [path.name for path in exported.save(folder)])
