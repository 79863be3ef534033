"""Assessments as the tables that the terminal and the report both show."""

import math
from collections.abc import Callable, Iterable, Mapping

import pandas as pd

from objectives import METRICS, Assessment, ThreatMargins
from objectives.assessment import threats_are_one
from objectives.criteria import BUILT_IN, Criteria
from redesign import Scenario
from redesign.parameters import PARAMETERS
from redesign.scenario import LEVELS, Level
from studies.output.words import UNITS, number

Named = Mapping[str, Assessment]

_QUANTITIES = {
    "cruise_gap": "m",
    "critical_distance": "m",
    "gap_margin": "m",
    "speed_margin": "m/s",
    "braking_demand": "m/s²",
    "lowest_safe_speed": "m/s",
    "ellipsoid_volume": METRICS["ellipsoid_volume"].unit,
    "road_capacity": METRICS["road_capacity"].unit,
    "min_headway": "s",
    "phase_margin": "°",
    "noise_acceleration": "m/s²",
}
# The two add up to `attack_gap_loss`.
_GAP_PARTS: dict[str, Callable[[Assessment], float]] = {
    "gap lost to attack and noise": lambda one: max(one.attack_gap_loss - one.gap_allowance, 0.0),
    "allowance within samples and for abrupt cars": lambda one: one.gap_allowance,
}


def side_by_side(results: Named, scenario: Scenario, criteria: Criteria = BUILT_IN) -> pd.DataFrame:
    """Return one column per design: its parameters, its verdict and its figures."""
    ones = results.values()
    rows: list[list[object]] = [
        [name, *(getattr(one.design, name) for one in ones), UNITS[name]] for name in PARAMETERS
    ]
    for title, name in (("safe", "safe"), ("rests on", "basis"), ("feasible", "feasible")):
        rows.append([title, *(getattr(one, name) for one in ones), ""])
    own = {metric.name for metric in criteria.own_metrics}
    quantities = {name: unit for name, unit in _QUANTITIES.items() if name not in own}
    for name, unit in quantities.items():
        rows.append([name.replace("_", " "), *(_finite(getattr(one, name)) for one in ones), unit])
    for title, part in _GAP_PARTS.items():
        rows.append([title, *(_finite(part(one)) for one in ones), "m"])
    for metric in (one for one in criteria.objectives if one.name not in quantities):
        values = (_finite(one.objectives.get(metric.name)) for one in ones)
        rows.append([metric.name.replace("_", " "), *values, metric.unit])
    if any(len(one.case_distances) > 1 for one in ones):
        rows.append(["worst case", *(one.worst_case for one in ones), ""])
    return pd.DataFrame(rows, columns=["Quantity", *results, "Unit"], dtype=object)


def threat_table(results: Named, *, simulate: bool = False) -> pd.DataFrame:
    """Return a row for each design and threat, or one for "all three" where they are the same."""
    rows = [
        {
            "Design": title,
            "Threat": level,
            "Safe": one.safe,
            "Rests on": one.basis,
            "Critical distance (m)": _finite(one.critical_distance),
            "Gap margin (m)": _finite(one.gap_margin),
            "Speed margin (m/s)": _finite(one.speed_margin),
            "Braking demand (m/s²)": _finite(one.braking_demand),
        }
        for title, result in results.items()
        for level, one in _threat_rows(result, simulate=simulate).items()
    ]
    return pd.DataFrame(rows).drop(columns="Design" if len(results) == 1 else [])


def _threat_rows(result: Assessment, *, simulate: bool) -> dict[str, ThreatMargins]:
    levels: dict[str, Level] = {"none": "none"} if result.threat == "none" else {}
    same = threats_are_one(result.scenario)
    levels |= {"all three": "any"} if same else {level: level for level in LEVELS}
    return {name: result.under(level, simulate=simulate) for name, level in levels.items()}


def follower_table(result: Assessment) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Follower": place,
            "Proven": car.proven,
            "Gap margin (m)": _finite(car.gap_margin),
            "Speed margin (m/s)": _finite(car.speed_margin),
            "Braking demand (m/s²)": _finite(car.braking_demand),
            "Bound": "tight" if car.tight else "not tight",
        }
        for place, car in enumerate(result.followers, 1)
    )


def constraint_table(results: Named, criteria: Criteria = BUILT_IN) -> pd.DataFrame:
    """Return each constraint's slack for each design, and its standing for the last."""
    *_, last = results.values()
    standing = dict.fromkeys(criteria.binding(last.slack), "binds") | dict.fromkeys(
        last.violations, "broken"
    )
    table = pd.DataFrame(
        {
            "Constraint": name,
            **{f"{title} slack": _finite(one.slack[name]) for title, one in results.items()},
            "Unit": criteria.constraint(name).unit,
            "Status": standing.get(name, "holds"),
        }
        for name in last.slack
    )
    if len(last.case_distances) > 1:
        table["Tightest case"] = list(last.tightest_case.values())
    return table.assign(Meaning=[criteria.constraint(name).meaning for name in last.slack])


def case_table(results: Named) -> pd.DataFrame:
    distances = {
        f"{title} critical distance (m)": one.case_distances for title, one in results.items()
    }
    table = pd.DataFrame({title: pd.Series(dict(values)) for title, values in distances.items()})
    return table.map(_finite).rename_axis("Case").reset_index()


def candidate_table(results: Named) -> pd.DataFrame:
    """Return one row per named design."""
    rows = [one.to_pandas().assign(name=name) for name, one in results.items()]
    table = pd.concat(rows, ignore_index=True)
    return table[["name", *table.columns.drop("name")]]


def ranking_table(results: Named, chosen: Assessment, label: str) -> pd.DataFrame:
    """Return the verdict of each named design, narrow enough for a terminal."""
    return pd.DataFrame(
        {
            "Name": name,
            "Safe": one.safe,
            "Rests on": one.basis,
            "Feasible": one.feasible,
            "Critical distance (m)": _finite(one.critical_distance),
            "Cruise gap (m)": one.cruise_gap,
            "Choice": label if one.design == chosen.design else "",
        }
        for name, one in results.items()
    )


def cell_text(value: object) -> str:
    """Show a cell: three decimals for a number, yes or no for a truth, a dash for no value."""
    if pd.api.types.is_bool(value):
        return "yes" if value else "no"
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return "–"
    return number(value, 3) if isinstance(value, float) else str(value)


def is_numeric(column: Iterable[object]) -> bool:
    return any(pd.api.types.is_number(cell) and not pd.api.types.is_bool(cell) for cell in column)


def _finite(value: float | None) -> float:
    return value if value is not None and math.isfinite(value) else math.nan
