"""Building a report, and writing its files."""

import os
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from objectives.criteria import Constraints, Objectives, choose_criteria
from redesign import Design, InputError
from redesign.arguments import user_path
from redesign.records import Result
from redesign.scenario import ScenarioSource, as_scenario
from studies.hosting.progress import progress_bar
from studies.hosting.settings import warning_filters_kept
from studies.output.blocks import Section, with_units
from studies.output.files import csv_text, write_files
from studies.output.page import draw_pictures, page
from studies.reporting import (
    _duties,
    _evidence,
    _explaining,
    _findings,
    _mapping,
    _provenance,
    _tables,
)
from studies.reporting._drawing import drawing_ahead
from studies.reporting._markdown import summary
from studies.reporting._question import question_section
from studies.reporting._review import Review
from studies.reporting._workbook import workbook
from studies.reporting.candidates import assess_candidates, review_candidates
from studies.search.folder import MANIFEST, locked
from studies.search.study import Study, is_current, manifest_of, save_results, shows_old_volumes

# In the order of the page. A section returns None when it does not apply.
_SECTIONS = (
    _findings.decision_section,
    _findings.candidates_section,
    _duties.duties_section,
    _explaining.platoon_section,
    _explaining.gap_section,
    _tables.threats_section,
    _mapping.maps_section,
    _evidence.sensitivity_section,
    _provenance.pareto_section,
    _provenance.assumptions_section,
    _tables.comparison_section,
    _tables.constraints_section,
    _evidence.attack_section,
    _mapping.headways_section,
    _evidence.speed_section,
    _evidence.string_section,
    _evidence.ellipsoid_section,
    _provenance.search_section,
    _provenance.reproduction_section,
)
# These come last, so that the other figures can be drawn while the workers compute them. Nothing
# runs beside the drawing of the very last one, so it is the quickest to draw.
_BUSY_WORKERS = (_mapping.maps_section, _mapping.headways_section, _evidence.sensitivity_section)


@dataclass(frozen=True, eq=False, repr=False)
class Report(Result):
    """A design review, as made by `report` or `compare`."""

    _review: Review
    _question: Section
    _headline: str
    _answer: Sequence[Section]
    # The images of the figures that were drawn ahead, by name.
    _drawn: dict[str, bytes]

    def _facts(self) -> Mapping[str, object]:
        return {"headline": self._headline}

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """A copy of every table by name: those on the page, then those behind its figures."""
        sections = self._question, *self._answer
        shown = {table.name: table.frame for section in sections for table in section.tables}
        behind = {name: table for section in sections for name, table in section.data.items()}
        return {name: table.copy() for name, table in (shown | behind).items()}

    @property
    def figures(self) -> dict[str, Figure]:
        """Every figure by name, also those that the page leaves out as saying nothing here.

        They are this report's own, so `save` writes any restyling.
        """
        self._drawn.clear()  # the caller may restyle them
        pictures = (picture for section in self._answer for picture in section.pictures)
        return {picture.name: picture.figure for picture in pictures}

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write report.html, summary.md, report.xlsx, tables/*.csv and figures/*.png.

        Args:
            folder: Where to write. It is made if need be.

        Raises:
            InputError: The folder holds another study, is in use, or cannot be written.
        """
        folder, review, tables = user_path("folder", folder), self._review, self.tables
        own = (
            review.study
            and review.study.folder
            and review.study.folder.resolve() == folder.resolve()
        )
        if not own:
            refuse_study_folder(folder)
        headline, drawn = self._headline, draw_pictures(self._answer, self._drawn)
        with locked(folder) if own else nullcontext():
            if own and review.study and not is_current(review.study, folder):
                raise InputError(
                    f"{folder}: its results are no longer those of this report's trials. Run "
                    "`redesign report` on it."
                )
            if own and review.study and shows_old_volumes(review.study, folder):
                save_results(review.study, folder)
            files: dict[str, bytes | str] = {
                "report.html": page(
                    headline, review.recommended, self._answer, drawn, question=self._question
                ),
                "summary.md": summary(self._question, headline, self._answer),
                "report.xlsx": workbook(self._sheets()),
                **{f"tables/{name}.csv": csv_text(table) for name, table in tables.items()},
                **{f"figures/{name}.png": image for name, image in drawn.items()},
            }
            write_files({folder / name: content for name, content in files.items()})

    def _sheets(self) -> dict[str, pd.DataFrame]:
        """Return the tables that people read, with units in their headings."""
        sheets: dict[str, pd.DataFrame] = {}
        for section in (self._question, *self._answer):
            sheets |= {table.name: table.frame for table in section.tables}
            sheets |= {name: section.data[name] for name in section.sheets}
        return {name: with_units(table, self._review.criteria) for name, table in sheets.items()}


def refuse_study_folder(folder: Path) -> None:
    if (folder / MANIFEST).exists():
        raise InputError(
            f"{folder}: holds a study, whose report would be lost. Choose another folder."
        )


def report(
    study: Study, *, jobs: int | None = None, scheduler: str | None = None, progress: bool = False
) -> Report:
    """Review a study from its stored trials and fresh assessments. There is no new search.

    Args:
        study: The result of `optimize` or `load_study`. A loaded study lacks the code of your own
            constraints, so its report says what it could not check, and has no safe box.
        jobs: Parallel processes for the maps and curves; by default all cores.
        scheduler: The address of a Dask cluster to run on instead.
        progress: Whether to show a progress bar on standard error.

    Returns:
        The report, which `save` writes.

    Raises:
        InputError: Workers cannot be reached, or one of your constraints raised or returned no
            number.
    """
    proposal = study.best or study.nearest_miss
    assert proposal is not None
    review = Review(
        study.scenario,
        manifest_of(study).criteria,
        study.baseline,
        proposal,
        study.best is not None,
        study,
        jobs=jobs,
        scheduler=scheduler,
    )
    return build_report(review, progress)


def compare(
    designs: Mapping[str, Design],
    scenario: ScenarioSource | None = None,
    *,
    objectives: Objectives = "critical_distance",
    constraints: Constraints = (),
    jobs: int | None = None,
    progress: bool = False,
) -> Report:
    """Review named designs against the scenario's own, and recommend the best feasible one.

    Args:
        designs: The candidates by name.
        scenario: A `Scenario`, a TOML file or an example's name; by default, the defaults.
        objectives: What "best" means, as `Metric` objects or built-in names. A safe candidate
            always comes before one that is not.
        constraints: Your own `Constraint` objects. The built-in ones always apply.
        jobs: Parallel processes for the maps and curves; by default all cores.
        progress: Whether to show a progress bar on standard error.

    Returns:
        The report, which `save` writes.

    Raises:
        InputError: There is no design or no objective, a name is unknown or used twice, or one
            of your functions raised or returned no number.
    """
    scenario = as_scenario(scenario)
    criteria = choose_criteria(scenario, objectives, constraints)
    if not criteria.objectives:
        raise InputError("Name at least one objective.")
    results = assess_candidates(scenario, designs, criteria, progress=progress)
    return build_report(review_candidates(scenario, results, criteria, jobs=jobs), progress)


def build_report(review: Review, progress: bool) -> Report:
    # First, as the verdict's proofs are still in memory before the maps push them out.
    question, headline = question_section(review), _findings.headline(review)
    quick = [make for make in _SECTIONS if make not in _BUSY_WORKERS]
    sections: dict[object, Section] = {}
    with (
        warning_filters_kept(),
        progress_bar("Reporting", len(_SECTIONS), shown=progress) as advance,
        drawing_ahead() as ahead,
    ):
        for make in (*quick, *_BUSY_WORKERS):
            if make in _BUSY_WORKERS and review.jobs != 1:
                ahead.start(sections.values())
            if (section := make(review)) is not None:
                sections[make] = section
            advance(1)
    answer = tuple(sections[make] for make in _SECTIONS if make in sections)
    return Report(review, question, headline, answer, ahead.finished())
