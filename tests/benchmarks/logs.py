import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from studies.inputs._roles import ROLES
from studies.inputs.logs import read_log
from tests.benchmarks.memory import with_peak_memory
from tests.benchmarks.timing import side_by_side

ROWS, COLUMNS = 360_000, 80
NUMBERED = [f"{role}={number}" for number, role in enumerate(ROLES, 1)]
READ = """
import sys
from studies.inputs.logs import read_log
read_log(sys.argv[1], columns=sys.argv[2:], where=["8=2"])
"""


def _write(path, delimiter, header):
    random = np.random.default_rng(0)
    with path.open("w") as file:
        if header:
            print(*ROLES, *(f"x{k}" for k in range(COLUMNS - len(ROLES))), sep=delimiter, file=file)
        for rows in np.split(np.arange(ROWS), 100):
            values = random.uniform(0, 30, (len(rows), COLUMNS))
            values[:, 0], values[:, 7] = rows / 100, 2
            np.savetxt(file, values, fmt="%.4f", delimiter=delimiter)


def long_log():
    """An hour at 100 Hz with 80 columns, of which seven roles and a mode are read."""
    kinds = {"commas, header": (",", True), "spaces, no header": (" ", False)}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "log.csv"
        for name, (delimiter, header) in kinds.items():
            _write(path, delimiter, header)
            [peak] = with_peak_memory(READ, path, *([] if header else NUMBERED))
            ours, plain = side_by_side(
                [
                    partial(read_log, path, columns=None if header else NUMBERED, where=["8=2"]),
                    partial(pd.read_csv, path, sep=delimiter, header=0 if header else None),
                ],
                3,
            )
            print(
                f"{name}, {path.stat().st_size / 2**20:.0f} MB: {ours:.1f} s, {ours / plain:.2f}x "
                f"pandas.read_csv, {peak:.0f} MB at peak (at most 1,000)"
            )
