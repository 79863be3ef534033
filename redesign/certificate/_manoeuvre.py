"""The worst that a predecessor inside its envelope can do to one output."""

from bisect import bisect
from dataclasses import dataclass, replace

import numpy as np

from redesign.certificate._dual import ALLOWANCE
from redesign.numerics import Array

_NEGLIGIBLE = 1e-4


@dataclass(frozen=True, eq=False)
class ManoeuvreResponse:
    """An output y = steady·w + Σ_k pulse[k]·u_(-k-1), for commands u and their integral w.

    `tail` bounds Σ|pulse[k]| over the samples left out.
    """

    steady: float
    pulse: Array
    tail: float
    sample_time: float

    @property
    def significant_samples(self) -> int:
        """Beyond these the samples add up to a fraction of a millimetre, and can join the tail."""
        remaining = np.cumsum(np.abs(self.pulse[::-1]))
        return max(int(np.count_nonzero(remaining > _NEGLIGIBLE)), 2)

    def shortened(self, samples: int) -> "ManoeuvreResponse":
        tail = self.tail + float(np.abs(self.pulse[samples:]).sum())
        return replace(self, pulse=self.pulse[:samples], tail=tail)

    def bound(self, speed: tuple[float, float], acceleration: tuple[float, float]) -> float:
        """Return an upper bound on y, with w and u inside the given ranges."""
        hardest = max(-acceleration[0], acceleration[1])
        omitted = self.tail + ALLOWANCE * float(np.abs(self.pulse).sum())
        return self.greatest(speed, acceleration) + hardest * omitted

    def greatest(self, speed: tuple[float, float], acceleration: tuple[float, float]) -> float:
        """Solve the linear programme over the kept samples exactly, by dynamic programming.

        The best value so far is a concave, piecewise linear function of w, kept as its value at the
        least speed and its pieces in order of slope. One more sample adds a piece and widens the
        range, which is then cut back to the envelope at both ends.
        """
        down, up = -acceleration[0] * self.sample_time, acceleration[1] * self.sample_time
        slopes, lengths = [0.0], [speed[1] - speed[0]]
        value, first = 0.0, 0
        for slope in (self.pulse[::-1] / self.sample_time).tolist() if down + up else ():
            place = bisect(slopes, slope, first)
            slopes.insert(place, slope)
            lengths.insert(place, down + up)
            value -= slope * down
            cut = down
            while lengths[-1] < cut and len(lengths) > first + 1:
                length = lengths.pop()
                value += slopes.pop() * length
                cut -= length
            value += slopes[-1] * cut
            lengths[-1] -= cut
            cut = up
            while lengths[first] < cut and len(lengths) > first + 1:
                cut -= lengths[first]
                first += 1
            lengths[first] -= cut
        rising = np.maximum(np.array(slopes[first:]) + self.steady, 0)
        return value + self.steady * speed[0] + float(rising @ lengths[first:])
