"""The opening sections of a report: the verdict, and the tables behind it."""

from redesign.certificate import ATTACKERS
from redesign.parameters import PARAMETERS
from studies.output.blocks import Block, Items, Section, Table
from studies.output.tables import (
    candidate_table,
    case_table,
    constraint_table,
    gap_budget,
    side_by_side,
    threat_table,
)
from studies.output.words import conditions, duties, law_sentence, stronger_threat, verdict
from studies.reporting._review import Review
from studies.search.outcome import what_binds, what_to_change
from studies.search.ranking import COMPROMISE_RULE


def headline(review: Review) -> str:
    if not review.chosen:
        if review.proposal.feasible:
            return "No feasible design was found that has a value for every objective."
        return "No feasible design was found."
    threat = f'Under the "{review.proposal.threat}" threat,'
    if not review.proposal.safe:
        return f"{threat} the best feasible design found is not safe."
    if review.baseline.safe:
        text = f"{threat} the design in use is safe, and so is the recommended one."
    else:
        text = f"{threat} the design in use is not safe. The recommended one is."
    if failing := stronger_threat(review.proposal):
        text += f' It is not safe under "{failing}".'
    return text


def conclusion(review: Review) -> str:
    named = [name for name, result in review.candidates.items() if result is review.proposal]
    subject = f'{review.subject}, "{named[0]}"' if named else review.subject
    return verdict(subject, review.proposal, review.criteria)


def candidates(review: Review) -> Table:
    columns = (
        "name",
        *PARAMETERS,
        *dict.fromkeys(("critical_distance", "road_capacity", *review.criteria.names)),
        "safe",
        "feasible",
        "violations",
    )
    return Table(
        "candidates", candidate_table(review.candidates), columns, review.criteria.objectives
    )


def _threats(review: Review) -> Table:
    table, limits = threat_table(review.results), review.scenario.vehicle.acceleration_limits
    failing = ~(table.filter(regex="distance|margin") > 0)
    failing["Safe"] = ~table["Safe"]
    if limits is not None:
        braking = "Braking demand (m/s²)"
        failing[braking] = ~(table[braking] <= -limits[0])
    return Table(
        "threats",
        table,
        chosen=frozenset(table.index[table["Threat"] == review.proposal.threat]),
        alarming=frozenset(
            (row, name) for name in failing.columns for row in table.index[failing[name]]
        ),
    )


def decision_section(review: Review) -> Section:
    """All that a reviewer must see on the first screen."""
    blocks: list[Block] = []
    if review.study is not None and (advice := what_to_change(review.study)):
        blocks.append(advice)
    blocks.append(_threats(review))
    if review.recommended:
        blocks += [
            "The car must implement:",
            Items(tuple(duties(review.proposal, review.scenario))),
        ]
    else:
        blocks.append(law_sentence(review.proposal))
    return Section("Decision", blocks, in_summary=True)


def verdict_section(review: Review) -> Section:
    proposal = review.proposal
    blocks: list[Block] = [
        verdict("The design in use", review.baseline, review.criteria),
        conclusion(review),
        "The attacker falsifies the radio message from the car in front, and under each threat:",
        Items(tuple(f'"{level}": {text}.' for level, text in ATTACKERS.items())),
        "The critical distance is a proven lower bound on the room that then remains, to the "
        "critical gap or to the speed limit, whichever is less. A design is safe when it is above "
        "zero, and any limits on its brakes and engine suffice.",
        *conditions(proposal, review.scenario),
        *proposal.notes,
    ]
    return Section("Verdict", blocks, in_summary=True)


def _rule(review: Review) -> str:
    """Say how the recommendation was chosen among the candidates."""
    if len(review.criteria.objectives) > 1:
        return (
            "The choice is a compromise on the Pareto front of the feasible candidates, "
            f"leaving out the unsafe ones if any is safe. {COMPROMISE_RULE}"
        )
    [metric] = review.criteria.objectives
    return (
        "The choice is the feasible candidate with the "
        f"{'greatest' if metric.direction == 'maximize' else 'least'} "
        f"{metric.name.replace('_', ' ')}. A safe one comes before any that is not."
    )


def candidates_section(review: Review) -> Section | None:
    if not review.candidates:
        return None
    blocks: list[Block] = [_rule(review), candidates(review)]
    if review.problems:
        blocks += ["These rows could not be read, and are left out:", Items(review.problems)]
    return Section("Candidates", blocks, in_summary=True)


def comparison_section(review: Review) -> Section:
    blocks: list[Block] = [
        "The baseline is the design in use. A car keeps a gap of s + h × speed; kp and kd set how "
        "hard it corrects an error in that gap and in its rate.",
        Table("comparison", side_by_side(review.results, review.scenario, review.criteria)),
    ]
    blocks += [
        f"Your own metric {one.name.replace('_', ' ')} is {one.meaning}. It is not part of the "
        "certificate."
        for one in review.criteria.own_metrics
    ]
    if len(review.proposal.case_distances) > 1:
        blocks += [
            "Every figure is that of the worst case:",
            Table("cases", case_table(review.results)),
        ]
    title = "Baseline against " + ("recommendation" if review.recommended else review.label.lower())
    return Section(title, blocks, in_summary=True)


def constraints_section(review: Review) -> Section:
    text = (
        "Slack is the room left before a constraint breaks; a negative slack is broken. The status "
        f"is that of {review.subject.lower()}."
    )
    if review.chosen and review.criteria.binding(review.proposal.slack):
        text += (
            " A constraint that binds has almost none left, so relaxing it may buy a better design."
        )
    if review.study is not None and (binds := what_binds(review.study)):
        text += f" {binds}"
    if review.criteria.unchecked:
        text += (
            " The slacks of your own constraints are those that the study recorded. Their code is "
            "not stored with it, so no other design in this report is checked against them."
        )
    return Section(
        "Constraints",
        [text, Table("constraints", constraint_table(review.results, review.criteria))],
        in_summary=True,
    )


def gap_section(review: Review) -> Section:
    text = (
        "The gap is smallest at the lowest speed. The car in front takes a part of it by its worst "
        "manoeuvre, and the attack and the noise take another. The parts add up to the gap margin."
    )
    return Section(
        "Where the gap goes", [text, Table("gap", gap_budget(review.results, review.scenario))]
    )
