"""The improvements whose worth `explain` measures, each as a scenario of its own."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from redesign import Design, InputError, Scenario
from redesign.proofs import proofs_by_case
from redesign.receivers import KINDS, configured_receiver
from studies.search.edits import Value

# The noises, lags and delays, as (table, key).
_HALVED = (
    ("noise", "link"),
    ("noise", "measurement"),
    ("noise", "predecessor_speed"),
    ("noise", "distance"),
    ("noise", "velocity"),
    ("noise", "acceleration"),
    ("noise", "driveline"),
    ("vehicle", "tau"),
    ("vehicle", "actuator_delay"),
    ("predecessor", "tau"),
    ("predecessor", "actuator_delay"),
    ("link", "delay"),
    ("sensor", "delay"),
)
# The share of the hardest braking in front that is left.
_GENTLER = 0.75
# The factors on the car's own brakes, and on its jerk limits.
_STRONGER, _QUICKER = 1.1, 2


class Improvement(NamedTuple):
    """`cases` names those that set the key themselves. Theirs is halved too."""

    key: str
    value: Value
    cases: tuple[str, ...]
    scenario: Scenario


def improvements(scenario: Scenario) -> Iterator[Improvement]:
    """Yield each that makes another valid scenario."""
    backstop = scenario.backstop.enabled
    reaction = ("backstop", "lookahead") if backstop else ("threat", "reaction_time")
    for table, key in (*_HALVED, reaction):
        with suppress(InputError):
            if (halved := _halved(scenario, table, key)).scenario != scenario:
                yield halved
    braking, accelerating = scenario.envelope.acceleration
    gentler = round(_GENTLER * braking, 12), accelerating
    others = _for_a_backstop(scenario) if backstop else _receivers()
    for key, value in (("envelope.acceleration", gentler), *others):
        with suppress(InputError):
            if (changed := scenario.replace({key: value})) != scenario:
                yield Improvement(key, value, (), changed)


def _receivers() -> Iterator[tuple[str, Value]]:
    """Without a backstop, removing the receiver never widens a margin."""
    return (("monitor.kind", kind) for kind in KINDS if kind != "none")


def _for_a_backstop(scenario: Scenario) -> Iterator[tuple[str, Value]]:
    vehicle = scenario.vehicle
    # Only the guard changes honest messages, and so where the backstop goes.
    filters = configured_receiver(scenario).message_filter is not None
    yield "monitor.kind", "none" if filters else "guard"
    if limits := vehicle.acceleration_limits:
        yield "vehicle.acceleration_limits", (round(_STRONGER * limits[0], 12), limits[1])
    if jerks := vehicle.jerk_limits:
        yield "vehicle.jerk_limits", (_QUICKER * jerks[0], _QUICKER * jerks[1])


def _halved(scenario: Scenario, table: str, key: str) -> Improvement:
    """Halve a key in every case, or the worst case would hide what that buys."""
    cases, names = [], []
    for case in scenario.cases:
        overrides = case.overrides()
        if overrides.get(table, {}).get(key):
            overrides[table][key] /= 2
            names.append(case.name)
        cases.append({"name": case.name, **overrides})
    old = getattr(getattr(scenario, table), key)
    new = (old[0] / 2, old[1] / 2) if isinstance(old, tuple) else old and old / 2
    changed = scenario.replace(cases=cases, **{table: {key: new}})
    return Improvement(f"{table}.{key}", new, tuple(names), changed)


def compared_figures(scenario: Scenario, design: Design) -> tuple[float, float, float]:
    """Return the gap margin, the braking demand and the least headway, as `assess` gives them."""
    cases = proofs_by_case(scenario, design)
    return (
        min(case.gap_margin() for case in cases),
        max(case.braking_demand for case in cases),
        max(case.following.min_headway for case in cases),
    )
