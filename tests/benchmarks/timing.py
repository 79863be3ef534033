import os
import statistics
import subprocess
import time
from functools import partial

from tests.support import COMMAND


def seconds(work, repeats=1):
    """The median time of `work()`."""
    return side_by_side([work], repeats)[0]


def side_by_side(works, repeats):
    """The median time of each, run in turns so that a drifting machine affects all alike."""
    times = [[] for _ in works]
    for _ in range(repeats):
        for work, taken in zip(works, times, strict=True):
            start = time.perf_counter()
            work()
            taken.append(time.perf_counter() - start)
    return [statistics.median(taken) for taken in times]


def command_seconds(*arguments):
    """Run `redesign`, and return its wall time and its CPU time, which includes its workers'."""
    before = sum(os.times()[2:4])
    wall = seconds(partial(subprocess.run, [*COMMAND, *arguments], check=True, capture_output=True))
    return wall, sum(os.times()[2:4]) - before
