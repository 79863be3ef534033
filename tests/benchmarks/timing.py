import statistics
import time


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
