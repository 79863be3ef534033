"""Curves through a design: margins by speed, by car and by scenario, and string gain."""

import itertools
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from objectives import Assessment, critical_distance
from objectives.criteria import Constraints, choose_criteria
from objectives.evaluation import distance_from_speed
from redesign import Design, Ellipsoid, InputError, Scenario
from redesign.proofs import NUMERICAL_FAILURES, closest_case, proof_kind, proofs_by_case
from redesign.scenario import Section, allowed_range
from redesign.stress import short_search
from studies.maps._samples import certified_within
from studies.maps.effort import effort_for, needs_programmes
from studies.parallel.workers import IN_PROCESS, Workers

LINK_DELAY = "link delay (s)"
_SENSITIVITIES = {
    LINK_DELAY: ("link", "delay"),
    "actuator delay (s)": ("vehicle", "actuator_delay"),
    "sensor delay (s)": ("sensor", "delay"),
    "driveline lag (s)": ("vehicle", "tau"),
    "noise bounds (× the scenario's)": ("noise", None),
}
_OUTCOMES = "critical_distance", "feasible", "safe", "basis"
# A quantity that is zero cannot be scaled, so it takes these seconds at each factor instead.
_WHERE_ZERO = {0.5: 0.05, 0.75: 0.02, 1.0: 0.0, 1.25: 0.15, 1.5: 0.1, 2.0: 0.2}
# Enough for a smooth curve, where a speed costs next to nothing as no programme is solved for it.
_FREE_SPEEDS = 36


def speed_sweep(
    scenario: Scenario, designs: Mapping[str, Design], workers: Workers = IN_PROCESS
) -> pd.DataFrame:
    """Return the critical distance against the lowest speed at which the predecessor drives."""
    free = not needs_programmes(scenario)
    count = _FREE_SPEEDS if free else effort_for(scenario, *designs.values()).speeds
    speeds = np.unique(np.linspace(*scenario.envelope.speed, count)).tolist()
    points = list(itertools.product(designs, speeds))
    tasks = [(scenario, designs[label], speed) for label, speed in points]
    distances = (IN_PROCESS if free else workers).map(_distance_from, tasks, largest_chunk=1)
    table = pd.DataFrame(points, columns=["design", "speed"]).assign(critical_distance=distances)
    return table.replace(-np.inf, np.nan)


def _distance_from(scenario: Scenario, design: Design, speed: float) -> float:
    return distance_from_speed(proofs_by_case(scenario, design), speed)


def string_sweep(scenario: Scenario, designs: Mapping[str, Design]) -> pd.DataFrame:
    """Return the car-to-car gain against frequency, in the worst case, for each stable design."""
    frequencies, rows = np.geomspace(0.03, 10, 300), []
    for label, design in designs.items():
        cases = proofs_by_case(scenario, design)
        if all(case.following.stable for case in cases):
            gains = np.max([case.following.string_gain(frequencies) for case in cases], axis=0)
            rows += [(label, *point) for point in zip(frequencies, gains, strict=True)]
    return pd.DataFrame(rows, columns=["design", "frequency", "gain"])


def platoon_sweep(result: Assessment) -> pd.DataFrame:
    """Return each follower's proven bounds, and the worst that a search of linear cars finds."""
    found = short_search(proofs_by_case(result.scenario, result.design), linear=True)
    return pd.DataFrame(
        {
            "follower": run.vehicle,
            "gap_margin": proof.gap_margin,
            "braking_demand": proof.braking_demand,
            "tight": proof.tight,
            "found_gap_margin": run.min_gap - result.scenario.critical.min_gap,
            "found_braking": run.braking,
        }
        for proof, run in zip(result.followers, found.vehicles, strict=True)
    )


class Shadow(NamedTuple):
    """An attack ellipsoid projected onto gap and speed, and the proven bounds on the two."""

    ellipse: Ellipsoid
    gap: float
    speed: float


def ellipsoid_shadows(
    scenario: Scenario, designs: Mapping[str, Design]
) -> dict[str, Shadow | None]:
    """Return each design's shadow, for the first follower in the case with the least gap."""
    shadows: dict[str, Shadow | None] = dict.fromkeys(designs)
    for label, design in designs.items():
        case = closest_case(proofs_by_case(scenario, design)).followers[0]
        if case.doubt():
            continue
        with suppress(*NUMERICAL_FAILURES):
            onto = np.array([[1, design.h, 0, 0], [0, 1, 0, 0]])  # (e, v, a, u) to (gap, v)
            ellipse = Ellipsoid(onto @ case.attack_ellipsoid().shape @ onto.T)
            shadows[label] = Shadow(ellipse, case.attack_gap_loss, case.added_by_attack("speed"))
    return shadows


def sensitivity_sweep(
    scenario: Scenario,
    designs: Mapping[str, Design],
    constraints: Constraints = (),
    workers: Workers = IN_PROCESS,
) -> pd.DataFrame:
    """Return the critical distance as each delay, the lag and the noise change in all cases.

    A value that the scenario's other keys rule out has no row.
    """
    criteria = choose_criteria(scenario, critical_distance, constraints)
    effort = effort_for(scenario, *designs.values())
    points = []
    for quantity, (table, key) in _SENSITIVITIES.items():
        nominal = 1.0 if key is None else getattr(getattr(scenario, table), key)
        if table == "sensor" and not (nominal or proof_kind(scenario).covers_real_cars):
            continue  # the linear proof does not take one with every receiver
        for value in sorted(nominal * factor or _WHERE_ZERO[factor] for factor in effort.factors):
            with suppress(InputError):
                own = value == nominal
                changed = scenario if own else _changed(scenario, table, key, value, nominal)
                points += [(quantity, value, own, label, changed) for label in designs]
    tasks = list(dict.fromkeys((changed, designs[label]) for *_, label, changed in points))
    certify = partial(certified_within, ceiling=effort.ceiling)
    found = workers.map(certify, tasks, criteria, largest_chunk=effort.chunk)
    results, rows = dict(zip(tasks, found, strict=True)), []
    for *place, label, changed in points:
        cells = results[changed, designs[label]].row(scenario=changed)
        rows.append((*place, label, *(cells[name] for name in _OUTCOMES)))
    return pd.DataFrame(rows, columns=["quantity", "value", "nominal", "design", *_OUTCOMES])


def _changed(
    scenario: Scenario, table: str, key: str | None, value: float, nominal: float
) -> Scenario:
    """Move one key from `nominal` to `value`, or with no key scale the whole table by `value`."""
    kind = type(getattr(scenario, table))

    def moved(section: Section) -> dict[str, float]:
        values = {name: given for name, given in section if given is not None}
        for name in values.keys() if key is None else values.keys() & {key}:
            wanted = values[name] * value if key is None else values[name] + (value - nominal)
            # Not cut at the top, which would show a margin for a milder scenario than is named.
            values[name] = max(wanted, allowed_range(kind, name)[0])
        return values

    cases = [
        dict(case) | {name: moved(section) for name, section in case if name == table}
        for case in scenario.cases
    ]
    return scenario.replace(**{table: moved(getattr(scenario, table))}, cases=cases)
