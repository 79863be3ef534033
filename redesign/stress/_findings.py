"""What a search found, for a design with its own s."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from redesign.parameters import STANDSTILL, next_centimetre
from redesign.proofs import Proof, proof_kind
from redesign.proofs.linear import LoopAnalysis
from redesign.records import Result
from redesign.sampling import samples_covering
from redesign.scenario import Design, Level, Scenario
from redesign.simulation import AtRest, SavedRun
from redesign.stress._patterns import emergency_stops
from redesign.stress._search import MIN_CLIMBING_RUNS, HarmGoal, HarmSearch
from redesign.stress._testbed import Aim, Outcome, Testbed

# A saved run goes on for this long after its worst moment, in s.
_AFTERMATH = 5.0


@dataclass(frozen=True, repr=False)
class VehicleFinding(Result):
    """The worst that any run did to one follower. Each number may come from another run.

    Attributes:
        vehicle: Its place, counted from 1.
        min_gap: m.
        max_speed: m/s.
        braking: The hardest braking that its controller asked for, as a positive number, m/s².
    """

    vehicle: int
    min_gap: float
    max_speed: float
    braking: float

    def _facts(self) -> Mapping[str, object]:
        return vars(self)


class HarmFindings:
    """The replayed finds of a search of `cases`, which all have one design and one threat."""

    def __init__(self, cases: Sequence[Proof], at_rest: AtRest, finds: Sequence[Outcome]) -> None:
        self._cases, self._finds, self._at_rest = cases, finds, at_rest
        self.design: Design = cases[0].design
        self.scenario: Scenario = cases[0].receiver.whole.replace(threat={"level": cases[0].level})
        self.vehicles = tuple(
            VehicleFinding(
                car + 1,
                self.design.s - self._greatest(HarmGoal(Aim.GAP, car)),
                self._greatest(HarmGoal(Aim.SPEED, car)),
                self._greatest(HarmGoal(Aim.BRAKING, car)),
            )
            for car in range(finds[0].script.followers)
        )
        self.closest = min(self.vehicles, key=lambda car: car.min_gap)
        self.fastest = max(self.vehicles, key=lambda car: car.max_speed)
        self.min_gap, self.max_speed = self.closest.min_gap, self.fastest.max_speed
        self.gap_margin = self.min_gap - self.scenario.critical.min_gap
        self.speed_margin = self.scenario.critical.speed_limit - self.max_speed

    @property
    def harm(self) -> bool:
        return not (self.gap_margin > 0 and self.speed_margin > 0)

    @property
    def sufficient_s(self) -> float | None:
        """The standstill distance that would have kept the gap in every run, if s did not.

        It is None, too, if no allowed s would do, or the loop is unstable.
        """
        if self.gap_margin > 0 or not all(case.loop.stable for case in self._cases):
            return None
        # The proof says what s buys: its own margin must grow by what the worst run lacked.
        case = self._cases[0]
        needed = case.least_s(0.0 if case.backstop else case.gap_margin() - self.gap_margin)
        if not math.isfinite(needed):
            return None
        enough = next_centimetre(needed)
        return enough if enough <= STANDSTILL.allowed[1] else None

    def saved_run(self, goal: HarmGoal | None = None) -> SavedRun:
        """Return a goal's worst run. By default that is the gap's, unless only speed did harm."""
        goal = goal or HarmGoal(Aim.SPEED if self.speed_margin <= 0 < self.gap_margin else Aim.GAP)
        find = max(self._finds, key=goal.value)
        when = int(find.when[goal.aim, goal.place(find)])
        # Leave out the cars, and the time, that an alarm has put outside the threat.
        cars = int((find.counted > when).sum())
        script = find.script.changed(lambda old: old[:, :cars] if old.ndim > 1 else old)
        end = when + 1 + samples_covering(_AFTERMATH, find.testbed.period)
        return SavedRun(
            self.scenario,
            self.design,
            find.testbed.name,
            self._at_rest,
            replace(script, cars=script.cars[:cars]),
            min(end, int(find.counted[cars - 1])),
        )

    def _greatest(self, goal: HarmGoal) -> float:
        return max(map(goal.value, self._finds))


def emergency_stop_search(case: Proof) -> HarmFindings:
    """Try a few emergency stops from cruise speed, in front of one car with a backstop."""
    testbed = Testbed(case, 1, "holds")
    closest = max(testbed.run(emergency_stops(testbed)), key=HarmGoal(Aim.GAP).value)
    return HarmFindings([case], "holds", testbed.run([closest.script], fine=True))


def short_search(cases: Sequence[Proof], *, linear: bool = False) -> HarmFindings:
    """Search the scenario's followers for a few seconds, with a fixed seed.

    The cars hold and have their limits, or else are the `linear` ones of the proof.
    """
    at_rest: AtRest = "reverses" if linear else "holds"
    loops = tuple((case.name, case.loop) for case in cases)
    # The law and the hold see only the gap less s, but a backstop sees the gap itself.
    s = cases[0].design.s if cases[0].backstop else 0.0
    return HarmFindings(cases, at_rest, _short_finds(loops, s, cases[0].level, at_rest))


# Designs that differ in s alone share their loops, and so this work.
@lru_cache(maxsize=8)
def _short_finds(
    loops: tuple[tuple[str, LoopAnalysis], ...],
    s: float,
    level: Level,
    at_rest: AtRest,
) -> list[Outcome]:
    cases = proof_kind(loops[0][1].scenario).in_each_case(dict(loops), s, level)
    search = HarmSearch(cases, cases[0].scenario.platoon.followers, at_rest, seed=0)
    goals = [HarmGoal(Aim.GAP), HarmGoal(Aim.SPEED)]
    return search.run(search.seeds + MIN_CLIMBING_RUNS, goals)
