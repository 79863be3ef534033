"""What a study found, in sentences for the terminal and the report."""

from studies.search._advice import admitting, foreseen, remedies
from studies.search._space import Space
from studies.search.study import Study, manifest_of

_MARGINS = {"critical_distance", "gap_margin"}


def what_to_change(study: Study) -> str | None:
    """Return the advice for a study that has no safe and feasible design to recommend."""
    if study.best is not None and study.best.safe:
        return None
    steps = list(foreseen(study.scenario))
    if study.best is None:
        return " ".join(["No feasible design was found.", *steps, _obstacle(study)])
    by_margin = bool(_MARGINS & set(study.objectives))
    steps += remedies(study.scenario, study.best, by_margin=by_margin)
    return " ".join(["No design is recommended: the best feasible one found is not safe.", *steps])


def what_binds(study: Study) -> str | None:
    """Name what holds the best design back: constraints, and ends of the search ranges."""
    if study.best is None:
        return None
    binding = manifest_of(study).criteria.binding(study.best.slack)
    text = f"Constraints that bind: {', '.join(binding) or 'none'}."
    for name in Space(study.scenario).at_edge(study.best.design):
        low, high = getattr(study.scenario.search, name)
        text += (
            f" {name} = {getattr(study.best.design, name):g} sits on the edge of search.{name} = "
            f"[{low:g}, {high:g}], so a wider range may hold a better design."
        )
    return text


def _obstacle(study: Study) -> str:
    miss, criteria, trials = study.nearest_miss, manifest_of(study).criteria, study.to_pandas()
    if miss is None or miss.feasible:
        return "The objective has no bound for any feasible design that was tried."
    failures = {name: (~(trials[f"slack_{name}"] >= 0)).sum() for name in miss.violations}
    reasons = [
        f"{name} ({criteria.constraint(name).meaning}), which {count} of {len(trials)} trials "
        "do not meet"
        for name, count in failures.items()
    ]
    relaxed = " and ".join(admitting(study.scenario, miss))
    fix = f"With {relaxed} the nearest miss would pass; or" if relaxed else "Relax that limit, or"
    return f"In the way: {'; '.join(reasons)}. {fix} widen the search ranges."
