"""All that the car in front, the attacker and the noise can do while no alarm has been raised."""

from collections.abc import Mapping

import numpy as np

from redesign.numerics import Array, StagedProgramme
from redesign.receivers import SHARED_SIGNALS, AdmissibleSet
from redesign.scenario import Pair


class AttackConstraints:
    """A monitor's admissible, joined with the envelope of the car in front.

    A sample's entries are the inputs in `names`, the monitor's intervals, the speed w of the car in
    front at the sample's end, and the monitor's balls. Inputs that the monitor cannot see are left
    out, as nothing ties them to the rest.
    """

    def __init__(
        self, admissible: AdmissibleSet, ranges: Mapping[str, Pair], speed: Pair, sample_time: float
    ) -> None:
        taps = np.array([admissible.previous, admissible.current])
        seen = [
            place
            for place, name in enumerate(SHARED_SIGNALS)
            if name in ("front", "message") or (name in ranges and taps[:, :, place].any())
        ]
        self.names = [SHARED_SIGNALS[place] for place in seen]
        self.speed_entry = len(seen) + len(admissible.intervals)
        taps = taps[:, :, [*seen, *range(len(SHARED_SIGNALS), taps.shape[2])]]
        taps = np.insert(taps, self.speed_entry, 0.0, axis=2)
        integral = np.zeros((2, 1, taps.shape[2]))
        integral[:, 0, self.speed_entry] = -1, 1
        integral[1, 0, self.names.index("front")] = -sample_time
        intervals = [*(ranges[name] for name in self.names), *admissible.intervals, speed]
        self.programme = StagedProgramme(
            np.concatenate([taps, integral], axis=1), intervals, admissible.balls
        )

    def cost(self, pulses: Mapping[str, Array], first: int) -> Array:
        """Return the pulses from entry `first` on in time order, after one sample of no effect."""
        cost = np.zeros((len(pulses["front"]) - first + 1, len(self.programme.centre)))
        for place, name in enumerate(self.names):
            cost[1:, place] = pulses[name][first:][::-1]
        return cost
