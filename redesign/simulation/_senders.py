"""What the cars in front do and send. Each sends its mean over one message period."""

import math
from collections.abc import Sequence

import numpy as np

from redesign.numerics import Array


class Senders:
    """Keeps the recent drives, (substeps, senders) a step, and the speeds that they claim.

    A follower takes each step `skew` steps after its sender. Its message covers that step's time
    less its `delays` entry, in seconds, which may be negative.
    """

    def __init__(self, delays: Sequence[float], period: float, substeps: int, skew: int) -> None:
        self._period, self._substeps, self._skew = period, substeps, skew
        self._shifts = np.array(delays) * (substeps / period)
        self._columns = np.arange(len(delays))
        self._drives = np.zeros((skew + 1, substeps, len(delays)))
        kept = skew + math.ceil(max(*delays, 0.0) / period) + 2
        self._speeds = np.zeros((kept * substeps, len(delays)))

    def record(self, now: int, drives: Array) -> None:
        self._drives[now % len(self._drives)] = drives

    def drives(self, now: int) -> Array:
        """Return what acts in front of each follower during its step `now`."""
        return np.asarray(self._drives[(now - self._skew) % len(self._drives)])

    def claim(self, now: int, speeds: Array) -> None:
        """Note the speed that each sender tells of, at the end of each substep of its step."""
        start = now * self._substeps % len(self._speeds)
        self._speeds[start : start + self._substeps] = speeds

    def claimed(self, now: int) -> Array:
        """Return the speed that each sender has told of by the start of its step `now`."""
        return np.asarray(self._speeds[(now * self._substeps - 1) % len(self._speeds)])

    def message(self, now: int) -> Array:
        """Return the message for the followers' step `now`."""
        ends = ((now - self._skew + np.array([[0], [1]])) * self._substeps - 1) - self._shifts
        whole = np.floor(ends).astype(int)
        earlier, later = (
            self._speeds[(whole + more) % len(self._speeds), self._columns] for more in (0, 1)
        )
        start, end = earlier + (ends - whole) * (later - earlier)
        return np.asarray((end - start) / self._period)
