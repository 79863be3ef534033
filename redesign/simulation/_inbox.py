"""Each car's receiver: what arrives, its limits, and the drop of the feedforward after an alarm."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from redesign.numerics import Array
from redesign.scenario import Pair


@dataclass(frozen=True)
class Rules:
    """Messages are cut to `limits`. With neither of the others set, a car never falls back.

    `unwatched` messages act from the one that raises the alarm on. Or else the controller stops
    listening `pause` samples after the start of the one in which the alarm is raised.
    """

    limits: Pair | None = None
    unwatched: int | None = None
    pause: int | None = None

    @property
    def falls_back(self) -> bool:
        return self.unwatched is not None or self.pause is not None


class Inbox:
    """Holds one message for each step and car. All three arrays are (steps, cars).

    `added` is the attack and the link's noise. A message that is `lost` leaves the last one in use,
    and one with an `age` is replaced by the honest one of that many steps before.
    """

    def __init__(
        self,
        rules: Rules,
        added: Array,
        lost: NDArray[np.bool_] | None,
        age: NDArray[np.int_] | None,
    ) -> None:
        self._rules, self._lost, self._age = rules, lost, age
        self.messages = added
        self._honest = np.zeros(added.shape if age is not None else 0)
        self._cars = np.arange(added.shape[1])
        # The first message, and the first step, from which a car has no feedforward.
        self.last_message, self.last_step = np.full((2, added.shape[1]), np.inf)

    def receive(self, index: int, honest: Array) -> None:
        if self._age is not None:
            self._honest[index] = honest
            honest = self._honest[np.maximum(index - self._age[index], 0), self._cars]
        message = self.messages[index]
        message += honest
        if self._rules.limits is not None:
            np.clip(message, *self._rules.limits, out=message)
        if self._lost is not None:
            message[:] = np.where(self._lost[index], self.messages[index - 1], message)

    def in_use(self, index: int, step: int) -> Array:
        """Return the message before `index` and that one, as the controller gets them."""
        pair = self.messages[index - 1 : index + 1]
        if not self._rules.falls_back:
            return pair
        alive = np.array([[index - 1], [index]]) < self.last_message
        return np.asarray(pair * (alive & (step < self.last_step)))

    def heed(self, statistic: Array, index: int, step: int) -> None:
        """Act on the statistic that message `index` has given."""
        if self._rules.unwatched is not None:
            ends = np.where(statistic > 1, index + self._rules.unwatched, np.inf)
            self.last_message = np.minimum(self.last_message, ends)
        elif self._rules.pause is not None:
            ends = np.where(statistic > 1, step + self._rules.pause, np.inf)
            self.last_step = np.minimum(self.last_step, ends)
