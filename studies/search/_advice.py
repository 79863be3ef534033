"""What to change in a scenario: before a search, and after one that found nothing safe.

Advice never takes away a hazard: it leaves `critical`, the threat, the noise, the platoon and the
braking in front as the user declared them. It may ask for a longer gap, other limits and ranges,
better brakes, a lower top speed, or the backstop.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from objectives import assess
from objectives.evaluation import Evaluation, cruise_gap
from redesign import Design, InputError, Scenario
from redesign.parameters import HEADWAY, KD, KP, PARAMETERS
from studies.output.words import design_text
from studies.search.backstop_offer import backstop_edits, offer, offer_without_gap
from studies.search.edits import Edits, Value, spelt
from studies.search.shortest import (
    MAX_S,
    margin_to_keep,
    quick_shortest_gap,
    with_least_s,
)

# What the edits leave beyond the shortest gap, so that a study need not hit the very optimum: in
# metres, or as a share of the gap.
_ROOM, _ROOM_SHARE = 0.5, 0.03
# In m/s: how far below the speed limit the envelope ends, if it must move.
_SPEED_RESERVE = 5.0
# The factor by which the ranges grow for a second search, and by which a new range passes its
# design on each side. A narrow range makes the next study's work easy.
_WIDER, _BEYOND = 4.0, 1.25
# The factors by which a loop is slowed down, to get away from harm that no s avoids.
_SOFTER = (2, 4, 8)


@dataclass(frozen=True)
class Flaw:
    """Something that spoils a search whatever it tries, and the edits that mend it."""

    text: str
    edits: Edits

    def __str__(self) -> str:
        return f"{self.text} Set {spelt(self.edits)}."


@dataclass(frozen=True)
class Remedy:
    """With all of the `edits` made, `design` is safe, feasible and inside the search ranges."""

    edits: Edits
    design: Design


def foreseen(scenario: Scenario) -> Iterator[Flaw]:
    yield from _flaws_of_the_envelope(scenario)
    limits, search = scenario.limits, scenario.search
    if round(least := search.s[0] + search.h[0] * limits.cruise_speed, 10) > limits.max_gap:
        # The low ends of the ranges are seldom string stable.
        middle = (sum(search.s) + sum(search.h) * limits.cruise_speed) / 2
        yield Flaw(
            f"No design in the search ranges can meet limits.max_gap = {limits.max_gap:g} m: "
            f"search.s starts at {search.s[0]:g} m and search.h at {search.h[0]:g} s, which is "
            f"{least:.4g} m at limits.cruise_speed.",
            {"limits.max_gap": _up(middle)},
        )


def _flaws_of_the_envelope(scenario: Scenario) -> Iterator[Flaw]:
    envelope, cruise = scenario.envelope, scenario.limits.cruise_speed
    top, limit = envelope.speed[1], scenario.critical.speed_limit
    if limit <= top:
        yield Flaw(
            f"critical.speed_limit = {limit:.4g} m/s is not above the top of envelope.speed, "
            f"{top:.4g} m/s, so no design can be proven safe, even with no attack.",
            _slower(scenario, max(limit - _SPEED_RESERVE, limit / 2)),
        )
    elif cruise > top:
        yield Flaw(
            f"limits.cruise_speed = {cruise:.4g} m/s is above envelope.speed, which ends at "
            f"{top:.4g} m/s, so max_gap is judged at a speed that is never driven.",
            {"limits.cruise_speed": max(math.floor(100 * top) / 100, 0.1)},
        )
    # Weak brakes are no such flaw: at a longer headway a car needs less than the one in front.
    cars = (case.vehicle for case in scenario.by_case().values())
    engine = min(car.gain * (car.acceleration_limits or (0, math.inf))[1] for car in cars)
    too_weak = engine < envelope.acceleration[1] and not scenario.backstop.enabled
    if too_weak and (edits := backstop_edits(scenario)):
        yield Flaw(
            f"vehicle.acceleration_limits gives {engine:.3g} m/s² of acceleration, less than the "
            "car in front may use, so no design can be proven safe without the backstop.",
            edits,
        )


def _slower(scenario: Scenario, top: float) -> Edits:
    """End the envelope at this speed, and keep the cruise speed inside it."""
    top, least = max(-_up(-top), 0.1), scenario.envelope.speed[0]
    cruise = {"limits.cruise_speed": top} if scenario.limits.cruise_speed > top else {}
    return {"envelope.speed": (least if least < top else 0.0, top), **cruise}


@lru_cache(maxsize=4)
def remedy(scenario: Scenario, *, by_margin: bool) -> Remedy | None:
    """Find the shortest safe gap, and the edits that let a study reach it.

    A study that is not `by_margin` has no reason to be safe, unless a limit makes it.
    """
    edits: dict[str, Value] = {}
    for flaw in _flaws_of_the_envelope(scenario):
        edits |= flaw.edits
    found = quick_shortest_gap(scenario.replace(edits))
    if found.design is None:
        found = quick_shortest_gap(_widened(scenario.replace(edits), found.best.design))
    margin = margin_to_keep(scenario)
    if not by_margin and margin != scenario.limits.min_critical_distance:
        edits["limits.min_critical_distance"] = margin
    design, miss = found.design, found.best
    # A miss that fails a cheap limit has no certificate yet, which may then fail another.
    for _ in range(2):
        try:
            if design is None and (more := _admitting(scenario.replace(edits), miss)):
                edits |= more
                design, miss = with_least_s(scenario.replace(edits), miss.design, margin)
        except InputError:  # no value in the key's range is enough
            return None
    if design is None:
        return None
    return _tested(scenario, edits, _with_room(scenario.replace(edits), design))


def backstop_advice(scenario: Scenario, *, by_margin: bool) -> str:
    """Offer the backstop, with the shortest gap that a quick search finds for it."""
    edits = backstop_edits(scenario)
    if edits is None or not (found := remedy(scenario.replace(edits), by_margin=by_margin)):
        return offer_without_gap(scenario)
    edits = {**edits, **found.edits}
    return offer(edits, design_text(found.design), assess(scenario.replace(edits), found.design))


@lru_cache(maxsize=4)
def remedy_for_harm(scenario: Scenario, design: Design) -> Remedy | None:
    """Mend a design whose proof holds, but in which the simulator finds harm.

    A study sees only the proof, so the new ranges must rule that design out.
    """
    if found := _tested(scenario, {}, design):
        return found
    # A limit on jerk or acceleration can make a stiff loop swing up without end.
    for factor in _SOFTER:
        kp, kd = (float(f"{gain:.2g}") for gain in (design.kp / factor**2, design.kd / factor))
        h = min(_up(design.h * factor), HEADWAY.allowed[1])
        edits: Edits = {
            "search.kp": (min(scenario.search.kp[0], kp / _WIDER), kp),
            "search.kd": (min(scenario.search.kd[0], kd / _WIDER), kd),
            "search.h": (h, min(max(scenario.search.h[1], _up(h * _BEYOND)), HEADWAY.allowed[1])),
        }
        softer = scenario.replace(edits)
        shortest = quick_shortest_gap(softer).design
        if shortest and (found := _tested(scenario, edits, _with_room(softer, shortest))):
            return found
    return None


def _with_room(scenario: Scenario, design: Design) -> Design:
    room = max(_ROOM, _ROOM_SHARE * cruise_gap(scenario, design))
    return design.replace(s=min(max(_up(design.s + room), scenario.search.s[0]), MAX_S))


def _tested(scenario: Scenario, edits: Edits, design: Design) -> Remedy | None:
    """Add the edits that admit a proven design, at a larger s if the simulator calls for one."""
    scenario = scenario.replace(edits)
    result, needed = assess(scenario, design), dict(_ranges_around(scenario, design))
    if result.sufficient_s is not None and result.sufficient_s + _ROOM <= MAX_S:
        design = design.replace(s=_up(result.sufficient_s + _ROOM))
        needed["search.s"] = design.s, max(design.s, scenario.search.s[1])
        result = assess(scenario, design)
    if not result.safe:
        return None
    if (gap := round(cruise_gap(scenario, design), 10)) > scenario.limits.max_gap:
        needed["limits.max_gap"] = _up(gap)
    return Remedy({**edits, **needed}, design)


def _widened(scenario: Scenario, start: Design) -> Scenario:
    ranges = {
        parameter: getattr(scenario.search, parameter.name) for parameter in (KP, KD, HEADWAY)
    }
    return scenario.replace(
        design=start,
        search={
            parameter.name: (
                max(low / _WIDER, parameter.allowed[0]),
                min(high * _WIDER, parameter.allowed[1]),
            )
            for parameter, (low, high) in ranges.items()
        },
    )


def _ranges_around(scenario: Scenario, design: Design) -> Iterator[tuple[str, Value]]:
    """Yield a new range for each parameter that lies outside its own."""
    for name, value in design:
        low, high = getattr(scenario.search, name)
        if not low <= value <= high:
            ends = (float(f"{value * factor:.2g}") for factor in (1 / _BEYOND, _BEYOND))
            low, high = np.clip(list(ends), *PARAMETERS[name].allowed).tolist()
            yield f"search.{name}", (low, high)


def _admitting(scenario: Scenario, miss: Evaluation) -> Edits:
    """Return the edits that meet what a miss fails, other than the gap."""
    short = {name: -miss.slack[name] for name in miss.violations}
    if not all(map(math.isfinite, short.values())):
        return {}
    limits, edits = scenario.limits, dict[str, Value]()
    if excess := short.get("min_phase_margin"):
        edits["limits.min_phase_margin"] = math.floor(limits.min_phase_margin - excess)
    if excess := short.get("max_noise_acceleration"):
        edits["limits.max_noise_acceleration"] = _up(limits.max_noise_acceleration + excess)
    if (excess := short.get("braking_demand")) and (own := scenario.vehicle.acceleration_limits):
        edits["vehicle.acceleration_limits"] = -_up((1 + _ROOM_SHARE) * (excess - own[0])), own[1]
    wanted = margin_to_keep(scenario) / scenario.critical.speed_weight
    if (excess := wanted - miss.values.get("speed_margin", math.inf)) > 0:
        edits |= _slower(scenario, scenario.envelope.speed[1] - excess - _ROOM)
    return edits


def _up(value: float) -> float:
    return math.ceil(round(10 * value, 6)) / 10
