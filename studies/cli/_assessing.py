"""The commands that judge given designs: init, assess and compare."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from redesign.parameters import PARAMETERS
from studies.cli import _options
from studies.cli._terminal import list_files, printable, say, show
from studies.output.files import REPORT_FILES


def init(
    file: Annotated[Path, Argument(help="The file to create.")] = Path("scenario.toml"),
    example: Annotated[
        str | None, Option(metavar="NAME", help="Start from this shipped example.")
    ] = None,
) -> None:
    """Write a commented scenario to edit."""
    from redesign import InputError
    from redesign.scenario import scenario_toml
    from studies.inputs.scenarios import load_scenario
    from studies.output.files import write_file

    if file.exists():
        raise InputError(f"{file}: already exists. Choose another name, or delete it first.")
    write_file(file, scenario_toml(load_scenario(example)))
    print(f"Wrote {file}. Edit it, then run: redesign assess {file}")


def assess(
    source: _options.Source = None,
    kp: _options.Kp = None,
    kd: _options.Kd = None,
    h: _options.H = None,
    s: _options.S = None,
    threat: _options.Threat = None,
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
    check: Annotated[
        bool, Option("--check", help="Exit with 1 unless both safe and feasible.")
    ] = False,
) -> None:
    """Give the verdict and margins of one design."""
    import objectives
    from studies.inputs.scenarios import load_scenario
    from studies.output.files import json_text

    scenario = _options.under_threat(load_scenario(source), threat)
    result = objectives.assess(
        scenario, _options.chosen_design(scenario.design, kp=kp, kd=kd, h=h, s=s)
    )
    if as_json:
        print(json_text(result.to_dict()), end="")
    else:
        from studies.output.tables import case_table, constraint_table, side_by_side, threat_table
        from studies.output.words import conditions, law_sentence, verdict

        say(verdict("The design", result), law_sentence(result))
        show(threat_table({"Design": result}))
        say(*conditions(result, scenario))
        show(side_by_side({"Design": result}, scenario))
        show(constraint_table({"Design": result}).drop(columns="Meaning"))
        if len(result.case_distances) > 1:
            show(case_table({"Design": result}))
        say(*result.notes)
    if check and not (result.safe and result.feasible):
        raise Exit(1)


def compare(
    designs: Annotated[
        Path, Argument(help=f"A CSV or xlsx table with columns name, {', '.join(PARAMETERS)}.")
    ],
    source: Annotated[
        str | None, Option("--scenario", metavar="SCENARIO", help=_options.SCENARIO_HELP)
    ] = None,
    threat: _options.Threat = None,
    as_json: _options.Json = False,
    out: _options.Out = None,
    jobs: _options.Jobs = None,
) -> None:
    """Assess a table of candidate designs, and write a review."""
    from objectives import road_capacity
    from studies.inputs.designs import read_designs
    from studies.inputs.scenarios import load_scenario
    from studies.output.files import json_text, make_folder
    from studies.reporting.candidates import BY_MARGIN, assess_candidates, review_candidates

    scenario, table = _options.under_threat(load_scenario(source), threat), read_designs(designs)
    for problem in table.problems:
        print(printable(f"error: {designs}: {problem}"), file=sys.stderr)
    results = assess_candidates(scenario, table.designs, BY_MARGIN, progress=True)
    if as_json:
        rows = [{"name": name, **one.to_dict(threats=False)} for name, one in results.items()]
        print(json_text(rows), end="")
    if folder := _options.output_folder(out, "compare", as_json):
        from studies.output.words import law_sentence, metric_label
        from studies.reporting.findings import candidates, conclusion
        from studies.reporting.output import build_report, refuse_study_folder

        refuse_study_folder(folder)
        make_folder(folder)
        review = review_candidates(scenario, results, BY_MARGIN, problems=table.problems, jobs=jobs)
        build_report(review, progress=True).save(folder)
        if not as_json:
            show(candidates(review).shown.drop(columns=["violations", metric_label(road_capacity)]))
            say(conclusion(review), law_sentence(review.proposal))
            list_files(folder, REPORT_FILES)
    if table.problems:
        raise Exit(2)
