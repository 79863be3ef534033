"""Assessments as the tables that the terminal and the report both show."""

import math
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from functools import partial
from operator import attrgetter

import pandas as pd

from objectives import METRICS, Assessment, ThreatMargins
from objectives.assessment import threat_rows
from objectives.criteria import BUILT_IN, Criteria
from redesign import Scenario
from redesign.parameters import PARAMETERS
from redesign.proofs import closest_case, proofs_by_case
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
# With a backstop, nothing in the verdict depends on these.
_OF_THE_LINEAR_PROOF = ("lowest_safe_speed", "ellipsoid_volume")


def side_by_side(results: Named, scenario: Scenario, criteria: Criteria = BUILT_IN) -> pd.DataFrame:
    """Return one column per design: its parameters, its verdict and its figures."""
    rows: list[list[object]] = []

    def add(title: str, value: Callable[[Assessment], object], unit: str = "") -> None:
        cells = (value(result) for result in results.values())
        shown = (_finite(cell) if isinstance(cell, float | None) else cell for cell in cells)
        rows.append([title.replace("_", " "), *shown, unit])

    for name in PARAMETERS:
        add(name, attrgetter(f"design.{name}"), UNITS[name])
    for title, name in (("safe", "safe"), ("rests on", "basis"), ("feasible", "feasible")):
        add(title, attrgetter(name))
    has_backstop = any(result.backstop for result in results.values())
    left_out = {metric.name for metric in criteria.own_metrics}
    left_out.update(_OF_THE_LINEAR_PROOF if has_backstop else ())
    quantities = {name: unit for name, unit in _QUANTITIES.items() if name not in left_out}
    for name, unit in quantities.items():
        add(name, attrgetter(name), unit)
    if not has_backstop:
        # These two add up to `attack_gap_loss`.
        add(f"gap lost to {_culprits(results, scenario)}", _loss_beyond_the_allowance, "m")
        add("allowance within samples and for abrupt cars", _allowance, "m")
    for metric in criteria.objectives:
        if metric.name not in quantities:
            add(metric.name, partial(_objective, metric.name), metric.unit)
    if any(len(result.case_distances) > 1 for result in results.values()):
        add("worst case", attrgetter("worst_case"))
    return pd.DataFrame(rows, columns=["Quantity", *results, "Unit"], dtype=object)


def _culprits(results: Named, scenario: Scenario) -> str:
    """What a loose bound loses is not the attacker's doing, and plain ACC has no attacker."""
    attacked = scenario.controller.feedforward and scenario.threat.level != "none"
    bounded = (result for result in results.values() if math.isfinite(result.gap_margin))
    if all(result.tight for result in bounded):
        return "attack and noise" if attacked else "noise"
    return f"{'attack, ' if attacked else ''}noise and a loose bound"


def _allowance(result: Assessment) -> float:
    """Return the one figure that `explain` shows too: `gap_allowance`, and that for rounding."""
    if not math.isfinite(result.gap_margin):
        return result.gap_allowance
    case = closest_case(proofs_by_case(result.scenario, result.design))
    return case.causes_of_loss()["allowances"]


def _loss_beyond_the_allowance(result: Assessment) -> float:
    return max(result.attack_gap_loss - _allowance(result), 0.0)


def _objective(name: str, result: Assessment) -> float | None:
    return result.objectives.get(name)


def threat_table(results: Named, *, simulate: bool = False) -> pd.DataFrame:
    """Return a row for each design and threat, or one for "all three" where they are the same."""
    return tabulate_threats(
        {title: threat_rows(result, simulate=simulate) for title, result in results.items()}
    )


def tabulate_threats(designs: Mapping[str, Mapping[str, ThreatMargins]]) -> pd.DataFrame:
    """Return `threat_table` from the `threat_rows` of each design."""
    rows = [
        {
            "Design": title,
            "Threat": level,
            "Safe": margins.safe,
            "Rests on": margins.basis,
            "Critical distance (m)": _finite(margins.critical_distance),
            "Gap margin (m)": _finite(margins.gap_margin),
            "Speed margin (m/s)": _finite(margins.speed_margin),
            "Braking demand (m/s²)": _finite(margins.braking_demand),
        }
        for title, threats in designs.items()
        for level, margins in threats.items()
    ]
    return pd.DataFrame(rows).drop(columns="Design" if len(designs) == 1 else [])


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
            **{f"{title} slack": _finite(result.slack[name]) for title, result in results.items()},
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
        f"{title} critical distance (m)": result.case_distances for title, result in results.items()
    }
    table = pd.DataFrame({title: pd.Series(dict(values)) for title, values in distances.items()})
    return table.map(_finite).rename_axis("Case").reset_index()


def candidate_table(results: Named) -> pd.DataFrame:
    """Return one row per named design."""
    rows = [result.to_pandas().assign(name=name) for name, result in results.items()]
    table = pd.concat(rows, ignore_index=True)
    return table[["name", *table.columns.drop("name")]]


def ranking_table(results: Named, chosen: Assessment, label: str) -> pd.DataFrame:
    """Return the verdict of each named design, narrow enough for a terminal."""
    return pd.DataFrame(
        {
            "Name": name,
            "Safe": result.safe,
            "Rests on": result.basis,
            "Feasible": result.feasible,
            "Critical distance (m)": _finite(result.critical_distance),
            "Cruise gap (m)": result.cruise_gap,
            "Choice": label if result.design == chosen.design else "",
        }
        for name, result in results.items()
    )


def rounded(cell: object, decimals: int) -> object:
    """Return a float as a number that prints with these decimals, and any other cell as it is."""
    if isinstance(cell, float) and abs(cell) < 1e6:
        return Decimal(f"{cell:z.{decimals}f}")
    return cell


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
