"""Names, units and sentences shared by the terminal, the figures and the report."""

import math
from collections.abc import Sequence

from objectives import Assessment, Constraint, Metric
from objectives.criteria import BUILT_IN, Criteria
from redesign import Design
from redesign.parameters import PARAMETERS

AXIS_LABELS = {name: one.label for name, one in PARAMETERS.items()} | {"delay": "link delay (s)"}
UNITS = {name: one.unit for name, one in PARAMETERS.items()} | {"delay": "s"}
ASSUMPTIONS = (
    "The model is linear: the actuator does not saturate, and the car may creep backwards at "
    "standstill. Compare the peak acceleration of the replayed attack with what your vehicle can "
    "do.",
    "The car starts at equilibrium with no estimation error. Start-up is not certified, for "
    "margins or for false alarms.",
    "Margins hold at the sample instants. Between them, typically less than 0.001 (m or m/s) is "
    "missed at a sample time of 0.1 s, but about 0.03 at 1 s.",
    "The guarantees are for one follower behind a predecessor with the same lag and delay, whose "
    "command is held over each sample and stays inside the envelope. No message is lost.",
    "The attacker falsifies only the radio message, knows the model and the noise, and never "
    "raises an alarm. What follows an alarm is not certified.",
)


def number(value: float | None, decimals: int = 2) -> str:
    """Format a number so that neither a very large nor a very small one loses its meaning."""
    if value is None or not math.isfinite(value):
        return "none"
    if abs(value) < 1e-9:
        value = 0.0
    elif not 10**-decimals <= abs(value) < 1e6:
        return f"{value:.3g}"
    return f"{value:.{0 if abs(value) >= 1000 else decimals}f}"


def metric_label(metric: Metric) -> str:
    return metric.name.replace("_", " ") + (f" ({metric.unit})" if metric.unit else "")


def design_text(design: Design) -> str:
    return ", ".join(
        f"{name} = {value:.12g}" + ("" if PARAMETERS[name].gain else f" {UNITS[name]}")
        for name, value in design
    )


def unchecked_text(names: Sequence[str]) -> str:
    """Return a clause about the constraints whose code a stored study does not hold."""
    listed = " and ".join(f'"{name}"' for name in names)
    return f"{listed} could not be checked, as a study folder holds no code"


def _safety(result: Assessment) -> str:
    """Return a predicate such as "is safe: …"."""
    distance = result.critical_distance
    figure = f" (critical distance {number(distance)} m)" if math.isfinite(distance) else ""
    return f"is {'safe' if result.safe else 'not safe'}: {result.reason}{figure}"


def _feasibility(result: Assessment, criteria: Criteria) -> str:
    if result.feasible:
        return "is feasible: it is string stable and within every limit"
    broken = map(criteria.constraint, result.violations)
    return "is not feasible: " + "; ".join(_violation(result, one) for one in broken)


def verdict(subject: str, result: Assessment, criteria: Criteria = BUILT_IN) -> str:
    return (
        f"{subject} ({design_text(result.design)}) {_safety(result)}.{_safe_speeds(result)} "
        f"It {_feasibility(result, criteria)}."
    )


def _safe_speeds(result: Assessment) -> str:
    if result.safe or not math.isfinite(result.critical_distance):
        return ""
    if (speed := result.lowest_safe_speed) is None:
        return " No driving speed makes it safe."
    shown = f"{speed:.2f} m/s ({math.ceil(3.6 * speed)} km/h)"
    return f" The lowest speed at which it is safe is {shown}."


def monitor_sentence(result: Assessment) -> str | None:
    """Say what switching to the tuned monitor would gain, and what it asks."""
    tuned = result.tuned_critical_distance
    if tuned is None or not math.isfinite(tuned - result.critical_distance):
        return None
    return (
        f'Switching to monitor.kind = "tuned" would give a critical distance of {number(tuned)} m '
        f"({tuned - result.critical_distance:+.2f} m). It trusts the model more: noise.link must "
        "then also cover the error in the model of the predecessor."
    )


def _violation(result: Assessment, constraint: Constraint) -> str:
    name, slack = constraint.name, result.slack[constraint.name]
    if name == "string_stability":
        text = "not string stable"
        if math.isfinite(slack):
            text += f" (that needs h ≥ {math.ceil(result.min_headway * 1000) / 1000:g} s)"
    elif math.isfinite(slack):
        text = f"fails {name} by {number(-slack)} {constraint.unit}".replace(" °", "°").rstrip()
    else:
        text = f"fails {name}"
    several = len(result.case_distances) > 1
    return f'{text} in case "{result.tightest_case[name]}"' if several else text
