"""One design at each place in a platoon."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from objectives._verdict import Cases, judge
from redesign.records import Result


@dataclass(frozen=True, repr=False)
class FollowerMargins(Result):
    """The margins of one car of the platoon, each in its worst case.

    Attributes:
        gap_margin: A lower bound on its least gap, less the critical gap, m.
        speed_margin: A lower bound on the speed limit less its greatest speed, m/s.
        braking_demand: An upper bound on the braking that its controller asks for, m/s².
        tight: An attack comes close to these margins. If not, they hold but may be far too low.
        proven: The proof holds for this car and for all ahead of it.
    """

    gap_margin: float
    speed_margin: float
    braking_demand: float
    tight: bool
    proven: bool

    def _facts(self) -> Mapping[str, object]:
        return vars(self)


def by_follower(cases: Cases) -> Iterator[Cases]:
    """Yield all the cases of each car, from the front."""
    return zip(*(case.followers for case in cases), strict=True)


def follower_margins(cases: Cases) -> Iterator[FollowerMargins]:
    proven = True
    for car in by_follower(cases):
        # A car that crashes or runs out of brakes is not the linear one that the next assumes.
        proven = proven and judge(car, simulate=False).safe
        yield FollowerMargins(
            gap_margin=min(case.gap_margin() for case in car),
            speed_margin=min(case.speed_margin() for case in car),
            braking_demand=max(case.braking_demand for case in car),
            tight=all(case.tight for case in car),
            proven=proven,
        )
