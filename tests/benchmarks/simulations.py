import os
from functools import partial

import numpy as np

from redesign import simulate
from studies import read_leader
from tests.benchmarks.timing import side_by_side


def platoon():
    """Set LEADER to a trace of 1,800 s, such as WLTC. The cost does not depend on its shape."""
    time = np.arange(1801.0)
    leader = (
        read_leader(os.environ["LEADER"])
        if "LEADER" in os.environ
        else (time, 15 - 15 * np.cos(time / 30))
    )

    sizes = [(20, 1800), (40, 1800), (80, 1800), (160, 1800), (20, 900), (20, 3600)]
    runs = [partial(simulate, vehicles=cars, leader=leader, duration=span) for cars, span in sizes]
    base, *others = side_by_side(runs, 5)
    print(f"20 cars over 1,800 s: {base:.1f} s")
    for (cars, span), taken in zip(sizes[1:], others, strict=True):
        print(f"{cars} cars over {span} s: {taken / base:.2f}x")
