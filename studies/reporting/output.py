"""Building a report, and writing its files."""

import os
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from objectives import Assessment, assess
from redesign import Design, InputError, Scenario
from studies._files import write_csv, write_file
from studies._progress import progress_bar
from studies.plots.style import render
from studies.reporting import evidence, findings, provenance
from studies.reporting.markdown import summary
from studies.reporting.page import page
from studies.reporting.review import Review, Section, Table
from studies.reporting.workbook import workbook
from studies.search.folder import MANIFEST, locked
from studies.search.ranking import shortfall
from studies.search.study import Study

# In the order of the page. A section returns None when it does not apply.
_SECTIONS = (
    findings.verdict_section,
    findings.candidates_section,
    findings.comparison_section,
    findings.constraints_section,
    findings.gap_section,
    evidence.maps_section,
    evidence.speed_section,
    evidence.attack_section,
    evidence.ellipsoid_section,
    evidence.string_section,
    evidence.sensitivity_section,
    provenance.pareto_section,
    provenance.search_section,
    provenance.assumptions_section,
    provenance.reproduction_section,
)


@dataclass(frozen=True, eq=False)
class Report:
    """A design review, as made by `report` or `compare`."""

    _review: Review
    _sections: Sequence[Section]

    def __repr__(self) -> str:
        return f"Report({findings.headline(self._review)!r})"

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table by name: those on the page, then those behind its figures."""
        blocks = (block for section in self._sections for block in section.blocks)
        shown = {block.name: block.frame for block in blocks if isinstance(block, Table)}
        return shown | {name: data for one in self._sections for name, data in one.data.items()}

    @property
    def figures(self) -> dict[str, Figure]:
        """Every figure by name."""
        rows = (block for one in self._sections for block in one.blocks if isinstance(block, list))
        return {picture.name: picture.figure for row in rows for picture in row}

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write report.html, summary.md, report.xlsx, tables/*.csv and figures/*.png."""
        folder, review, tables = Path(folder), self._review, self.tables
        own = (
            review.study
            and review.study.folder
            and review.study.folder.resolve() == folder.resolve()
        )
        if not own:
            refuse_study_folder(folder)
        headline = findings.headline(review)
        with locked(folder) if own else nullcontext():
            good = review.recommended and review.proposal.safe
            write_file(folder / "report.html", page(headline, good, self._sections))
            write_file(folder / "summary.md", summary(headline, self._sections))
            write_file(folder / "report.xlsx", workbook(tables))
            for name, table in tables.items():
                write_csv(folder / "tables" / f"{name}.csv", table)
            for name, figure in self.figures.items():
                write_file(folder / "figures" / f"{name}.png", render(figure, "png"))


def refuse_study_folder(folder: Path) -> None:
    if (folder / MANIFEST).exists():
        raise InputError(
            f"{folder}: holds a study, whose report would be lost. Choose another folder."
        )


def report(
    study: Study, *, jobs: int | None = None, scheduler: str | None = None, progress: bool = False
) -> Report:
    """Review a study from its stored trials and fresh assessments. There is no new search."""
    proposal = study.best or study.nearest_miss
    assert proposal is not None
    review = Review(
        study.scenario,
        study.baseline,
        proposal,
        study.best is not None,
        study,
        jobs=jobs,
        scheduler=scheduler,
    )
    return _build(review, progress)


def compare(
    designs: Mapping[str, Design],
    scenario: Scenario | None = None,
    *,
    jobs: int | None = None,
    progress: bool = False,
) -> Report:
    """Review named designs against the scenario's own, and recommend the best feasible one."""
    scenario = scenario or Scenario()
    results = {name: assess(scenario, design) for name, design in designs.items()}
    return review_candidates(scenario, results, (), jobs, progress)


def review_candidates(
    scenario: Scenario,
    results: Mapping[str, Assessment],
    problems: Sequence[str],
    jobs: int | None,
    progress: bool,
) -> Report:
    if not results:
        raise InputError("There are no designs to compare. Give at least one.")
    if feasible := [one for one in results.values() if one.feasible]:
        proposal = max(feasible, key=lambda one: (one.safe, one.critical_distance))
    else:
        proposal = min(results.values(), key=lambda one: shortfall(one.slack))
    review = Review(
        scenario,
        assess(scenario),
        proposal,
        bool(feasible),
        candidates=results,
        problems=tuple(problems),
        jobs=jobs,
    )
    return _build(review, progress)


def _build(review: Review, progress: bool) -> Report:
    sections = []
    with progress_bar("Reporting", len(_SECTIONS), shown=progress) as advance:
        for make in _SECTIONS:
            sections.append(make(review))
            advance(1)
    return Report(review, [section for section in sections if section is not None])
