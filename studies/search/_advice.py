"""What to change in a scenario: before a search, and after one that found nothing safe."""

import math
from collections.abc import Iterator

from objectives import Assessment
from redesign import Scenario
from redesign.scenario import allowed_range

# A suggestion leaves this much margin, in metres, so that it is not safe by a hair.
_CUSHION = 0.5


def foreseen(scenario: Scenario) -> Iterator[str]:
    """Name what will spoil a search whatever it tries, with values that would not."""
    limits, envelope, top = scenario.limits, scenario.envelope, scenario.envelope.speed[1]
    if limits.cruise_speed > top:
        yield (
            f"limits.cruise_speed = {limits.cruise_speed:.4g} m/s is above envelope.speed, which "
            f"ends at {top:.4g} m/s, so max_gap is judged at a speed that is never driven. Set "
            f"limits.cruise_speed = {math.floor(100 * top) / 100:g} or less."
        )
    (h, _), (s, _) = scenario.search.h, scenario.search.s
    if round(least := s + h * limits.cruise_speed, 10) > limits.max_gap:
        yield (
            f"No design in the search ranges can meet limits.max_gap = {limits.max_gap:g} m: "
            f"search.s starts at {s:g} m and search.h at {h:g} s, which is {least:.4g} m at "
            f"limits.cruise_speed. Set limits.max_gap = {_up(_workable_gap(scenario))}, or lower "
            "those ranges."
        )
    if scenario.critical.speed_limit <= top:
        yield (
            f"critical.speed_limit = {scenario.critical.speed_limit:.4g} m/s is not above the top "
            f"of envelope.speed, {top:.4g} m/s, so no design is safe even with no attack. Set "
            f"critical.speed_limit = {_up(top + 5)}, or end envelope.speed well below the limit."
        )
    if (own := scenario.vehicle.acceleration_limits) is not None:
        gain = min(case.vehicle.gain for case in scenario.by_case().values())
        able = [round(gain * end, 9) for end in own]
        if able[0] > envelope.acceleration[0] or able[1] < envelope.acceleration[1]:
            within = [
                max(envelope.acceleration[0], able[0] / 2),
                min(envelope.acceleration[1], able[1]),
            ]
            yield (
                f"vehicle.acceleration_limits gives {able} m/s², less than the car in front may do "
                f"by envelope.acceleration = {list(envelope.acceleration)}, so no design is safe. "
                f"Narrow the envelope, to about {within}: the brakes need a reserve."
            )


def _workable_gap(scenario: Scenario) -> float:
    """The middle of the search ranges, as their low ends are seldom string stable."""
    return (sum(scenario.search.s) + sum(scenario.search.h) * scenario.limits.cruise_speed) / 2


def remedies(scenario: Scenario, result: Assessment, *, by_margin: bool) -> Iterator[str]:
    """Say what would make a feasible but unsafe design safe, as it is in all else."""
    if not by_margin and scenario.limits.min_critical_distance is None:
        yield (
            f"The objective does not ask for safety: set limits.min_critical_distance = {_CUSHION}."
        )
    if result.saturation is not None:
        yield "Narrow envelope.acceleration, or raise vehicle.acceleration_limits."
    if not math.isfinite(result.critical_distance):
        return
    design, limits = result.design, scenario.limits
    wider = design.s - result.gap_margin + _CUSHION
    if result.gap_margin <= 0 and wider < allowed_range(type(design), "s")[1]:
        s = float(_up(wider))
        gap = s + design.h * limits.cruise_speed
        keys = [f"search.s = [{scenario.search.s[0]:g}, {s:g}]"] * (s > scenario.search.s[1])
        keys += [f"limits.max_gap = {_up(gap)}"] * (gap > limits.max_gap)
        change = f": set {' and '.join(keys)}" if keys else ""
        yield f"With s = {s:g} m these gains would keep the gap{change}."
    if result.speed_margin <= 0 and scenario.critical.speed_limit > scenario.envelope.speed[1]:
        needed = scenario.critical.speed_limit - result.speed_margin + _CUSHION
        yield (
            f"To keep the speed, set critical.speed_limit = {_up(needed)}, or end envelope.speed "
            f"{_up(_CUSHION - result.speed_margin)} m/s lower."
        )


def admitting(scenario: Scenario, miss: Assessment) -> list[str]:
    """Return the limits with which a design would be feasible; nothing if limits cannot do it."""
    limits = dict(scenario.limits)
    if not all(name in limits and math.isfinite(miss.slack[name]) for name in miss.violations):
        return []
    settings = []
    for name in miss.violations:
        sign = 1 if name.startswith("max_") else -1
        value = sign * math.ceil(100 * (sign * limits[name] - miss.slack[name])) / 100
        settings.append(f"limits.{name} = {value:g}")
    return settings


def _up(value: float) -> str:
    return f"{math.ceil(round(10 * value, 6)) / 10:g}"
