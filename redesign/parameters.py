"""The design parameters, described once for the scenario, the search, tables and the command line.

Internal. It imports no library, so that `redesign --help` can read it and still answer at once.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType


@dataclass(frozen=True)
class Parameter:
    """One number of a design. `allowed` is its accepted range, and `search` the default one.

    A `gain` acts by its ratio, so it is searched on a logarithmic scale.
    """

    name: str
    unit: str
    meaning: str
    default: float
    allowed: tuple[float, float]
    search: tuple[float, float]
    gain: bool = False

    @property
    def label(self) -> str:
        """For the axis of a figure."""
        return f"{self.name if self.gain else f'{self.meaning} {self.name}'} ({self.unit})"


KP = Parameter("kp", "1/s²", "gain on the spacing error", 0.2, (0, 100), (0.05, 3.0), gain=True)
KD = Parameter("kd", "1/s", "gain on its rate", 0.7, (0, 100), (0.1, 4.0), gain=True)
HEADWAY = Parameter("h", "s", "time headway", 0.5, (0.01, 10), (0.2, 1.5))
STANDSTILL = Parameter("s", "m", "standstill distance", 3.0, (0, 200), (1.0, 6.0))

PARAMETERS: Mapping[str, Parameter] = MappingProxyType(
    {parameter.name: parameter for parameter in (KP, KD, HEADWAY, STANDSTILL)}
)


def next_centimetre(s: float) -> float:
    """Round a least standstill distance strictly up, as a margin of exactly zero is harm."""
    return math.floor(round(100 * s, 6) + 1) / 100
