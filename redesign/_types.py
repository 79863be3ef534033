"""Type aliases shared by the numerical modules."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Target = Literal["gap", "speed"]
TARGETS: tuple[Target, ...] = ("gap", "speed")
