"""The closing sections of a report: how the design was found, and what it rests on."""

import pandas as pd

from objectives import METRICS
from redesign.parameters import PARAMETERS
from redesign.scenario import scenario_toml
from studies import plots
from studies._words import ASSUMPTIONS
from studies.plots.style import figure_of
from studies.reporting.review import Block, Code, Items, Picture, Review, Section, Table
from studies.search.folder import library_versions
from studies.search.ranking import COMPROMISE_RULE

_BEST_TRIALS = 10


def pareto_section(review: Review) -> Section | None:
    study = review.study
    if study is None or len(study.objectives) < 2 or study.best is None:
        return None
    front = study.pareto()
    caption = (
        f"No trial beats any of the front's {len(front)} designs in every objective at once. Very "
        "unsafe ones may lie off the chart; pareto.csv has them all."
    )
    blocks: list[Block] = [
        f"The recommendation is a compromise. {COMPROMISE_RULE}",
        [Picture("pareto", figure_of(plots.plot_pareto(study)), caption)],
    ]
    return Section("Pareto front", blocks, {"pareto": front})


def search_section(review: Review) -> Section | None:
    if (study := review.study) is None:
        return None
    trials, first = study.to_pandas(), METRICS[study.objectives[0]]
    aims = "; ".join(
        f"{METRICS[name].direction} {name.replace('_', ' ')}, {METRICS[name].meaning}"
        for name in study.objectives
    )
    blocks: list[Block] = [
        f"Of {len(trials)} trials, {trials['feasible'].sum()} are feasible. The aim was to {aims}."
    ]
    if study.best is not None:
        ranked = trials[trials["feasible"]].drop_duplicates(list(PARAMETERS))
        ranked = ranked.sort_values(
            first.name, ascending=first.direction == "minimize", kind="stable"
        )
        pictures = [
            Picture(
                "progress",
                figure_of(plots.plot_progress(study)),
                "Feasible trials, in the order tried.",
            ),
            Picture(
                "importance",
                figure_of(plots.plot_importance(study)),
                "What sets the best trials apart from the rest (PED-ANOVA). It describes this "
                "search, not the physics.",
            ),
        ]
        columns = ("trial", *PARAMETERS, *study.objectives)
        blocks += [
            pictures,
            "The best trials:",
            Table("best_trials", ranked.head(_BEST_TRIALS), columns),
        ]
    return Section("The search", blocks, {"trials": trials, "importance": study.importance()})


def assumptions_section(review: Review) -> Section:
    return Section("Assumptions and limits", [Items(ASSUMPTIONS)], in_summary=True)


def reproduction_section(review: Review) -> Section:
    if (study := review.study) is None:
        commands, versions = (
            ["redesign compare DESIGNS.csv --scenario scenario.toml"],
            library_versions(),
        )
    else:
        flags = "".join(f" --objective {name}" for name in study.objectives)
        commands = [
            f"redesign optimize scenario.toml{flags} --trials {total} --seed {study.seed} --out "
            "study"
            for _, total in study._manifest.legs
        ]
        versions = study._manifest.versions
    blocks: list[Block] = [
        "Save the scenario below as scenario.toml, and run:",
        Code("\n".join(commands)),
        Table("versions", pd.DataFrame(versions.items(), columns=["Software", "Version"])),
        Code(scenario_toml(review.scenario)),
        'The method builds on T. Yang, C. Murguia and C. Lv, "Risk Assessment for Connected '
        'Vehicles under Stealthy Attacks on Vehicle-to-Vehicle Networks", arXiv 2109.01553.',
    ]
    return Section("Reproducing this report", blocks)
