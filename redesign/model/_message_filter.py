"""What a guard does to an honest message while it cuts nothing."""

from typing import NamedTuple

import numpy as np

from redesign.numerics import Spectrum


class MessageFilter(NamedTuple):
    """The controller gets B·(the message) + (1 - B)·(the measured speed's change over Ts).

    B = (q - 1)/(q - ρ) is a high pass, with q = e^(s·Ts), ρ = `forgetting` and Ts = `period`.
    """

    forgetting: float
    period: float

    def shares(self, s: Spectrum) -> tuple[Spectrum, Spectrum]:
        """Return the factors on the message and on the sensed acceleration in front, at s = jω."""
        step, leak = np.expm1(s * self.period), 1 - self.forgetting
        # One hold is in the difference of the sampled speeds, and one in the guard's output.
        holds = np.sinc(s.imag * self.period / (2 * np.pi)) ** 2
        return step / (step + leak), holds * leak / (step + leak)
