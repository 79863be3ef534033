"""The attack command."""

from typing import Annotated, Literal

from typer import Option

from studies.cli import _options
from studies.cli._saving import save_run
from studies.cli._terminal import say


def attack(
    source: _options.Source = None,
    kp: _options.Kp = None,
    kd: _options.Kd = None,
    h: _options.H = None,
    s: _options.S = None,
    target: Annotated[Literal["gap", "speed"], Option(help="What the attacker goes for.")] = "gap",
    threat: _options.Threat = None,
    as_json: _options.Json = False,
    out: _options.Out = None,
) -> None:
    """Find the worst attack of the threat and replay it."""
    from objectives import assess
    from redesign import SolverError, replay_attack
    from studies.inputs.scenarios import load_scenario
    from studies.output.files import json_text
    from studies.output.words import law_sentence, number, verdict

    scenario = _options.under_threat(load_scenario(source), threat)
    result = assess(scenario, _options.chosen_design(scenario.design, kp=kp, kd=kd, h=h, s=s))
    try:
        replay, failure = replay_attack(scenario, result.design, target=target), None
    except SolverError as error:
        replay, failure = None, f"No replay: {error}."
    if as_json:
        data = result.to_dict() | {"replay": replay and replay.to_dict()}
        print(json_text(data | {"notes": [*result.notes, *filter(None, [failure])]}), end="")
    else:
        say(verdict("The design", result), law_sentence(result), failure)
    if replay is None:
        return
    if not as_json:
        unit, case = (
            "m" if target == "gap" else "m/s",
            f' in case "{replay.case}"' if len(result.case_distances) > 1 else "",
        )
        say(
            replay.summary,
            f"The replayed {target} margin{case} is "
            f"{number(getattr(replay, f'{target}_margin'), 3)} {unit}, against a proven "
            f"{number(replay.certified_margin, 3)} {unit}. The monitor statistic peaks at "
            f"{number(replay.peak_statistic, 3)}; an alarm needs more than 1.",
        )
    if folder := _options.output_folder(out, "attack", as_json):
        from studies.plots import plot_attack

        save_run(folder, "attack", replay.to_pandas(), plot_attack(replay), quiet=as_json)
