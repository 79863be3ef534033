"""A control law as a linear system with named signals. The whole analysis derives from it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from redesign.numerics import Array

# What a law may read: e = gap - s - h·v, Δv, the car's own a, and the message m. The distance
# noise ω_d is added to the first and the velocity noise ω_v to the second.
SIGNALS = ("error", "relative_speed", "acceleration", "message")


class Path(NamedTuple):
    """A weighted sum of `SIGNALS`, through a proper filter in rising powers of s."""

    weights: Mapping[str, float]
    numerator: tuple[float, ...] = (1.0,)
    denominator: tuple[float, ...] = (1.0,)


class Realization(NamedTuple):
    """ẋ = `dynamics` x + `inputs` y and u = `output` x + `direct` y, for the paths' sums y."""

    dynamics: Array
    inputs: Array
    output: Array
    direct: Array


@dataclass(frozen=True)
class Controller:
    """The command u is the sum of the paths."""

    paths: tuple[Path, ...]

    @cached_property
    def weights(self) -> Array:
        """Shape (paths, 4): the weight of each of `SIGNALS` in each path."""
        return np.array([[path.weights.get(name, 0.0) for name in SIGNALS] for path in self.paths])

    @cached_property
    def denominator(self) -> Array:
        """Q(s), common to all paths."""
        return _product(path.denominator for path in self.paths)

    @cached_property
    def path_numerators(self) -> Array:
        """Shape (paths, len(Q)): each path's filter is this polynomial over Q(s)."""
        rows = np.zeros((len(self.paths), len(self.denominator)))
        for row, path in zip(rows, self.paths, strict=True):
            others = (other.denominator for other in self.paths if other is not path)
            product = _product([path.numerator, *others])
            row[: len(product)] = product
        return rows

    @cached_property
    def numerators(self) -> Array:
        """Shape (4, len(Q)): from each of `SIGNALS` to u, over Q(s)."""
        return self.weights.T @ self.path_numerators

    @cached_property
    def realization(self) -> Realization:
        """The observer form. The first state of a strictly proper path is that path's output."""
        size, count = len(self.denominator) - 1, len(self.paths)
        found = Realization(
            np.zeros((size, size)), np.zeros((size, count)), np.zeros(size), np.zeros(count)
        )
        first = 0
        for index, path in enumerate(self.paths):
            order = len(path.denominator) - 1
            poles, zeros = np.zeros((2, order + 1))
            poles[:], zeros[: len(path.numerator)] = path.denominator, path.numerator
            poles, zeros = poles[::-1] / poles[-1], zeros[::-1] / poles[-1]
            found.direct[index] = zeros[0]
            if order:
                # Powers of the poles' mean size keep the states of a fast filter comparable.
                rate = abs(poles[-1]) ** (1 / order)
                scales, own = rate ** -np.arange(order), slice(first, first + order)
                found.dynamics[own, own] = rate * np.eye(order, k=1)
                found.dynamics[own, first] = -poles[1:] * scales
                found.inputs[own, index] = (zeros[1:] - zeros[0] * poles[1:]) * scales
                found.output[first] = 1
                first += order
        return found


def _product(polynomials: Iterable[tuple[float, ...]]) -> Array:
    return np.asarray(reduce(np.convolve, map(np.array, polynomials)), dtype=float)
