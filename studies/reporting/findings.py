"""The opening sections of a report: the verdict, and the tables behind it."""

from redesign.parameters import PARAMETERS
from studies._tables import (
    candidate_table,
    case_table,
    constraint_table,
    gap_budget,
    side_by_side,
    threat_table,
)
from studies._words import conditions, law_sentence, verdict
from studies.reporting.review import Block, Items, Review, Section, Table
from studies.search.ranking import COMPROMISE_RULE
from studies.search.study import obstacle


def headline(review: Review) -> str:
    if not review.recommended:
        if review.proposal.feasible:
            return "No feasible design was found that has a value for every objective."
        return "No feasible design was found."
    if not review.proposal.safe:
        return "The best feasible design found is not safe."
    if review.baseline.safe:
        return "The design in use is safe, and so is the recommended one."
    return "The design in use is not safe. The recommended one is."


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


def verdict_section(review: Review) -> Section:
    blocks: list[Block] = [
        verdict("The design in use", review.baseline, review.criteria),
        conclusion(review),
    ]
    if review.study is not None and not review.recommended:
        blocks.append(obstacle(review.study))
    blocks += [
        law_sentence(review.proposal),
        Table("threats", threat_table(review.results)),
        *conditions(review.proposal, review.scenario),
        *review.proposal.notes,
    ]
    return Section("Verdict", blocks, in_summary=True)


def _rule(review: Review) -> str:
    """Say how the recommendation was chosen among the candidates."""
    if len(review.criteria.objectives) > 1:
        return (
            "The recommendation is a compromise on the Pareto front of the feasible candidates, "
            f"leaving out the unsafe ones if any is safe. {COMPROMISE_RULE}"
        )
    [metric] = review.criteria.objectives
    return (
        "The recommendation is the feasible candidate with the "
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
    if review.scenario.cases:
        blocks += [
            "Every figure is that of the worst case:",
            Table("cases", case_table(review.results)),
        ]
    title = "Baseline against " + ("recommendation" if review.recommended else "nearest miss")
    return Section(title, blocks, in_summary=True)


def constraints_section(review: Review) -> Section:
    text = (
        "Slack is the room left before a constraint breaks; a negative slack is broken. The status "
        f"is that of {review.subject.lower()}."
    )
    if review.recommended and review.criteria.binding(review.proposal.slack):
        text += (
            " A constraint that binds has almost none left, so relaxing it may buy a better design."
        )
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
