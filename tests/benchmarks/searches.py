import itertools
import subprocess
import tempfile
import time
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
from joblib.externals.loky import get_reusable_executor
from scipy.optimize import NonlinearConstraint, differential_evolution

from objectives import constraints, critical_distance
from redesign import Scenario
from redesign.scenario import LEVELS
from studies import gain_map, load_scenario, optimize, shortest_gaps
from studies.inputs.scenarios import EXAMPLES
from tests.benchmarks.maps import TRUCKS
from tests.benchmarks.memory import with_peak_memory
from tests.benchmarks.timing import command_seconds, seconds, side_by_side
from tests.support import COMMAND

BOUNDS = list(dict(Scenario().search).values())
TRIALS = 200
# For each scenario, the shortest gaps known in some of its rows.
GAPS = {
    "mixed-traffic": (
        "mixed-traffic",
        {"fallback": 23.3, "guard": 19.6, "acc": 40.0, "backstop": 25.4, "acc_backstop": 41.5},
    ),
    "truck-platoon": ("truck-platoon", {"backstop": 50.0}),
    **{f"four trucks {name}": (scenario, {}) for name, scenario in TRUCKS.items()},
}
FAST_RADIO = "[link]\nsample_time = 0.01\n"
# A scenario's text, and how often to run it.
REPORTS = {
    "default": ("\n", 5),
    "100 Hz, iss": (FAST_RADIO, 1),
    "100 Hz, tuned": (FAST_RADIO + '[monitor]\nkind = "tuned"\n', 1),
}
STUDY = """
import sys, time, studies
studies.optimize(trials=20, jobs=1)
start = time.perf_counter()
studies.optimize(trials=int(sys.argv[1]), jobs=1, out=sys.argv[2])
print(time.perf_counter() - start)
"""


def parallel_map():
    def draw(jobs):
        gain_map(points=60, jobs=jobs)
        get_reusable_executor().shutdown()  # so that every run pays for starting its workers

    two, one = side_by_side([partial(draw, 2), partial(draw, 1)], 3)
    print(
        f"60x60 map: {one:.1f} s with one job, {two:.1f} s with two, their start included: "
        f"{one / two:.2f}x"
    )


def long_study():
    measured = []
    for trials in (500, 5000):
        with tempfile.TemporaryDirectory() as folder:
            measured.append(with_peak_memory(STUDY, trials, folder))
    (short, _), (long, megabytes) = measured
    print(
        f"500 trials {short:.1f} s, 5,000 trials {long:.1f} s: {long / short:.1f}x, "
        f"{megabytes:.0f} MB at peak"
    )


def _slacks(values):
    return np.maximum(list(constraints(*values).values()), -100)


def _random_search(seed):
    points = np.random.default_rng(seed).uniform(*np.transpose(BOUNDS), (TRIALS, 4))
    return max(
        (critical_distance(*point) for point in points if _slacks(point).min() >= 0),
        default=-np.inf,
    )


def _evolution(seed, free_constraints):
    """Stop after TRIALS designs or, if checking constraints is free, after TRIALS certificates."""
    best, spent = [-np.inf], itertools.count(1)

    def spend():
        if next(spent) > TRIALS:
            raise TimeoutError

    def slacks(values):
        if not free_constraints:
            spend()
        return _slacks(values)

    def cost(values):
        if free_constraints:
            spend()
        best.append(critical_distance(*values))
        return -best[-1]

    with suppress(TimeoutError):
        limits = NonlinearConstraint(slacks, 0, np.inf)
        differential_evolution(
            cost, BOUNDS, constraints=limits, popsize=5, rng=seed, polish=False, tol=0
        )
    return max(best)


def optimizers():
    methods = {
        "this toolkit": lambda seed: (
            optimize(trials=TRIALS, seed=seed, jobs=1).best.critical_distance
        ),
        "random search": _random_search,
        "differential evolution": lambda seed: _evolution(seed, False),
        "the same, constraints free": lambda seed: _evolution(seed, True),
    }
    print(f"best feasible critical distance after {TRIALS} evaluations, seeds 0 to 4")
    for name, method in methods.items():
        print(f"{name:28}", *(f"{method(seed):7.3f}" for seed in range(5)))


def five_seeds():
    print("each example's critical distance for seeds 0 to 4, and their spread")
    for name in EXAMPLES:
        margins = [optimize(name, seed=seed).best.critical_distance for seed in range(5)]
        spread = 1 - min(margins) / max(margins)
        print(f"{name:15}", *(f"{margin:.3f}" for margin in margins), f"{spread:.1%}", flush=True)


def gaps():
    usual = seconds(optimize)
    for name, (scenario, best_known) in GAPS.items():
        start = time.perf_counter()
        rows = shortest_gaps(scenario).rows
        took = time.perf_counter() - start
        print(f"{name}: {took:.0f} s, {took / usual:.1f}x the default study's search")
        for row in (row for row in rows if row.cruise_gap):
            best = best_known.get(row.name)
            excess = f", {row.cruise_gap / best - 1:+.1%} on the best known" if best else ""
            print(f"  {row.name:13} {row.cruise_gap:.2f} m{excess}", flush=True)


def _run(*arguments):
    subprocess.run([*COMMAND, *arguments], check=True, capture_output=True)


def _optimize(source, *flags):
    """Return the wall and the CPU time. Each run has a new folder, or it would only resume."""
    with tempfile.TemporaryDirectory() as folder:
        if "\n" in source:
            (path := Path(folder, "scenario.toml")).write_text(source, encoding="utf-8")
            source = path
        return command_seconds("optimize", source, *flags, "--out", Path(folder, "study"))


def commands():
    print(f"redesign --help: {seconds(partial(_run, '--help'), 5):.2f} s")
    print("redesign optimize without and with its report; CPU time includes the workers'")
    for name, (source, repeats) in REPORTS.items():
        # In turns, so that a drifting machine affects both alike.
        runs = [
            [_optimize(source, flag) for flag in ("--no-report", "--report")]
            for _ in range(repeats)
        ]
        (search, search_cpu), (whole, whole_cpu) = np.median(runs, axis=0)
        print(
            f"{name:14} {search:5.1f} s and {whole:5.1f} s: {whole / search:.1f}x; "
            f"CPU {search_cpu:.0f} s and {whole_cpu:.0f} s",
            flush=True,
        )


def backstop_study():
    (usual, _), (wall, _) = _optimize("\n"), _optimize("backstop")
    print(f"the study of backstop with its report: {wall:.0f} s, {wall / usual:.1f}x the default's")


def examples():
    usual, _ = _optimize("\n")
    print(f"each example's study with its report, against the default's {usual:.0f} s")
    for name, threat in itertools.product(EXAMPLES, ("none", *LEVELS)):
        # Only a single follower has a proof with no attack.
        if threat != "none" or load_scenario(name).platoon.followers == 1:
            wall, _ = _optimize(name, "--threat", threat)
            print(f"{name:15} {threat:9} {wall:3.0f} s: {wall / usual:.1f}x", flush=True)
