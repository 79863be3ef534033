"""Type aliases shared by the numerical modules."""

from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.floating[Any]]
Target = Literal["gap", "speed"]
TARGETS: tuple[Target, ...] = ("gap", "speed")
