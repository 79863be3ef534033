"""Curves through a design: margin against speed and against the scenario, and string gain."""

from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd

from objectives import critical_distance
from objectives.criteria import Constraints, choose_criteria
from objectives.evaluation import closest_case, distance_from_speed, evaluate
from redesign import Design, Ellipsoid, Scenario
from redesign.certificate import NUMERICAL_FAILURES, margins_by_case
from redesign.model import StringModel
from redesign.scenario import Section, allowed_range

SENSITIVITIES = {
    "link delay (s)": ("link", "delay"),
    "actuator delay (s)": ("vehicle", "actuator_delay"),
    "driveline lag (s)": ("vehicle", "tau"),
    "noise bounds (× the scenario's)": ("noise", None),
}
_FACTORS = (0.5, 0.75, 1.0, 1.25, 1.5, 2.0)
_WHERE_ZERO = (0.0, 0.02, 0.05, 0.1, 0.15, 0.2)


def speed_sweep(scenario: Scenario, designs: Mapping[str, Design]) -> pd.DataFrame:
    """Return the critical distance against the lowest speed at which the predecessor drives."""
    rows = []
    for label, design in designs.items():
        cases = margins_by_case(scenario, design)
        for speed in np.unique(np.linspace(*scenario.envelope.speed, 36)).tolist():
            rows.append((label, speed, distance_from_speed(cases, speed)))
    return pd.DataFrame(rows, columns=["design", "speed", "critical_distance"]).replace(
        -np.inf, np.nan
    )


def string_sweep(scenario: Scenario, designs: Mapping[str, Design]) -> pd.DataFrame:
    """Return the car-to-car gain against frequency, in the worst case, for each stable design."""
    frequencies, rows = np.geomspace(0.03, 10, 300), []
    for label, design in designs.items():
        cases = margins_by_case(scenario, design)
        if all(case.loop.stable for case in cases):
            gains = np.max(
                [StringModel(case.loop.follower).gain(frequencies) for case in cases], axis=0
            )
            rows += [(label, *point) for point in zip(frequencies, gains, strict=True)]
    return pd.DataFrame(rows, columns=["design", "frequency", "gain"])


class Shadow(NamedTuple):
    """An attack ellipsoid as seen on gap and speed, and the certified bounds on the two."""

    ellipse: Ellipsoid
    gap: float
    speed: float


def ellipsoid_shadows(
    scenario: Scenario, designs: Mapping[str, Design]
) -> dict[str, Shadow | None]:
    """Return each design's shadow in the case with the least gap, or None if it has none."""
    shadows: dict[str, Shadow | None] = dict.fromkeys(designs)
    for label, design in designs.items():
        case = closest_case(margins_by_case(scenario, design))
        if case.doubt():
            continue
        with suppress(*NUMERICAL_FAILURES):
            onto = np.array([[1, design.h, 0, 0], [0, 1, 0, 0]])  # (e, v, a, u) to (gap, v)
            ellipse = Ellipsoid(onto @ case.loop.attack_ellipsoid(case.level).shape @ onto.T)
            shadows[label] = Shadow(ellipse, case.attack_gap_loss, case.attack_speed_gain)
    return shadows


def sensitivity_sweep(
    scenario: Scenario, designs: Mapping[str, Design], constraints: Constraints = ()
) -> pd.DataFrame:
    """Return the critical distance as each delay, the lag and the noise change in all cases."""
    criteria, rows = choose_criteria(scenario, critical_distance, constraints), []
    for quantity, (table, key) in SENSITIVITIES.items():
        nominal = 1.0 if key is None else getattr(getattr(scenario, table), key)
        for value in [nominal * factor for factor in _FACTORS] if nominal else _WHERE_ZERO:
            changed = _changed(scenario, table, key, value, nominal)
            for label, design in designs.items():
                result = evaluate(changed, design, criteria)
                distance = result.values["critical_distance"]
                rows.append((quantity, value, value == nominal, label, distance, result.feasible))
    columns = ["quantity", "value", "nominal", "design", "critical_distance", "feasible"]
    return pd.DataFrame(rows, columns=columns).replace(-np.inf, np.nan)


def _changed(
    scenario: Scenario, table: str, key: str | None, value: float, nominal: float
) -> Scenario:
    """Move one key from `nominal` to `value`, or with no key scale the whole table by `value`."""
    kind = type(getattr(scenario, table))

    def moved(section: Section) -> dict[str, float]:
        values = {name: given for name, given in section if given is not None}
        for name in values.keys() if key is None else values.keys() & {key}:
            wanted = values[name] * value if key is None else values[name] + (value - nominal)
            values[name] = float(np.clip(wanted, *allowed_range(kind, name)))
        return values

    cases = [dict(case) | {table: moved(getattr(case, table))} for case in scenario.cases]
    return scenario.replace(**{table: moved(getattr(scenario, table))}, cases=cases)
