import os

import numpy as np

from redesign import simulate
from studies import read_leader
from tests.benchmarks.timing import seconds


def platoon():
    """Set LEADER to a trace of 1,800 s, such as WLTC. The cost does not depend on its shape."""
    time = np.arange(1801.0)
    leader = (
        read_leader(os.environ["LEADER"])
        if "LEADER" in os.environ
        else (time, 15 - 15 * np.cos(time / 30))
    )

    def cost(vehicles, duration):
        return seconds(lambda: simulate(vehicles=vehicles, leader=leader, duration=duration), 3)

    base = cost(20, 1800)
    print(f"20 cars over 1,800 s: {base:.1f} s")
    print(
        "40, 80 and 160 cars cost", *(f"{cost(cars, 1800) / base:.2f}x" for cars in (40, 80, 160))
    )
    print("900 s and 3,600 s cost", *(f"{cost(20, span) / base:.2f}x" for span in (900, 3600)))
