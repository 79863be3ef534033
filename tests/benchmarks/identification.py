"""How well `identify` does on logs of known cars: python -m tests.benchmarks.identification"""

import os

os.environ.setdefault("OMP_NUM_THREADS", "1")

import numpy as np

from redesign import InputError
from studies import identify, monitor_log
from tests.redesign.identification.driving import FRONT, OWN, drive

LOGS = 60
TRUTHS = {
    "vehicle": {"lag": OWN.lag, "delay": OWN.delay, "gain": OWN.throttle},
    "predecessor": {"lag": FRONT.lag, "delay": FRONT.delay - 0.1, "gain": FRONT.throttle},
}
CONDITIONS = {
    "usual": {},
    "rough road, twice the noise": {"road": 0.15, "noise": 2},
    "10 Hz": {"every": 10},
    "gentle driving": {"strength": 0.3, "road": 0.1},
}


def accuracy():
    for name, condition in CONDITIONS.items():
        fits, statistics = [], []
        for seed in range(1000, 1000 + LOGS):
            try:
                result = identify(drive(seed, **condition))
            except InputError:
                continue
            fits.append(result.to_dict()["fit"])
            fresh = drive(seed + LOGS, **condition)
            statistics.append(monitor_log(fresh, result.scenario).peak_statistic)
        print(f"\n{name}: {len(fits)} of {LOGS} logs of 180 s give a scenario")
        for car, truths in TRUTHS.items():
            for quantity, truth in truths.items():
                given = [one[car][quantity] for one in fits if one[car][quantity]]
                errors = np.abs([one["value"] - truth for one in given])
                covered = sum(one["low"] <= truth <= one["high"] for one in given)
                worst = f", error at most {errors.max():.3f}" if given else ""
                print(f"  {car} {quantity}: given {len(given)}, covered {covered}{worst}")
        print(
            f"  fresh logs with a false alarm: {np.sum(np.array(statistics) > 1)}; greatest "
            f"statistic {max(statistics):.2f}",
            flush=True,
        )


if __name__ == "__main__":
    accuracy()
