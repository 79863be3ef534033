"""The export command."""

from pathlib import Path
from typing import Annotated

from typer import Option

from studies.cli import options
from studies.cli.terminal import list_files, say, show


def export(
    file_format: Annotated[
        str,
        Option(
            "--format",
            metavar="FORMAT",
            help="c: the whole receiver, for the kinematic monitor. json or mat: its numbers.",
        ),
    ],
    source: options.Source = None,
    study: Annotated[
        Path | None, Option(metavar="DIR", help="Export this study's winner, in its scenario.")
    ] = None,
    kp: options.Kp = None,
    kd: options.Kd = None,
    h: options.H = None,
    s: options.S = None,
    threat: options.Threat = None,
    timeout: Annotated[
        str | None,
        Option(
            metavar="SECONDS",
            help="Fall back after this long without a message; by default 0.5, or three samples.",
        ),
    ] = None,
    out: options.Out = None,
) -> None:
    """Write a design and its receiver for the car, with their verdict."""
    import studies
    from studies._tables import threat_table
    from studies.exporting.files import recommended

    stored = None if study is None else studies.load_study(study)
    scenario = stored.scenario if stored and source is None else studies.load_scenario(source)
    start = recommended(stored) if stored else scenario.design
    exported = studies.export(
        options.under_threat(scenario, threat),
        options.chosen_design(start, kp=kp, kd=kd, h=h, s=s),
        format=file_format,
        study=stored,
        timeout=timeout,
    )
    verdict = exported.to_dict()["verdict"]
    say(verdict["summary"])
    show(threat_table({"Design": exported.assessment}))
    say(*verdict["conditions"], *verdict["notes"], f"Fingerprint: {exported.fingerprint}")
    folder = out or options.RESULTS / "export"
    list_files(folder, [path.name for path in exported.save(folder)])
