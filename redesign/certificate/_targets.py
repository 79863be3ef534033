"""The outputs that an attacker goes for, and a proven bound on one."""

from dataclasses import dataclass
from typing import Literal

# s - gap, the speed, -u and u.
Output = Literal["gap", "speed", "braking", "throttle"]
Target = Literal["gap", "speed"]
TARGETS: tuple[Target, ...] = ("gap", "speed")

# The share that is added to each part of a bound for rounding, and for the aliases that the
# responses leave out. It is measured, not derived: the tests find them ten times smaller.
ALLOWANCE = 1e-4


@dataclass(frozen=True)
class Bound:
    """An upper bound that holds under its `assumptions`. Unless `converged`, it may be loose.

    Under "fallback", `drop` is where it is highest: the samples from the last watched one's end to
    the peak. `within_samples` is its part for a car in front that does not hold its acceleration.
    """

    value: float
    converged: bool
    assumptions: tuple[str, ...] = ()
    drop: int | None = None
    within_samples: float = 0.0
