"""One design against the same in an earlier commit, which git must have."""

import io
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile

from tests.support import ROOT

RELEASE = "a609446"
# Only public names, so that it runs on both. Each design is new, so none is found in a cache.
WORKER = """
import itertools, sys, time
from objectives import constraints, critical_distance
gains = (0.2 + 1e-9 * step for step in itertools.count())
for _ in sys.stdin:
    start = time.process_time()
    for kp in itertools.islice(gains, 5):
        constraints(kp, 0.7, 0.5, 3), critical_distance(kp, 0.7, 0.5, 3)
    print((time.process_time() - start) / 5, flush=True)
"""


def against_the_release():
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        workers = [
            subprocess.Popen(
                [sys.executable, "-c", WORKER],
                cwd=place,
                env=os.environ | {"PYTHONPATH": str(place)},
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                text=True,
                bufsize=1,
            )
            for place in (folder, ROOT)
        ]

        def turn(worker):
            worker.stdin.write("\n")
            return float(worker.stdout.readline())

        pairs = [[turn(worker) for worker in workers] for _ in range(100)]
        for worker in workers:
            worker.communicate()
    old, new = map(statistics.median, zip(*pairs, strict=True))
    ratio = statistics.median(now / before for before, now in pairs)
    print(f"{1e3 * new:.1f} ms against {1e3 * old:.1f} ms: {ratio:.2f}x (target at most 1.2x)")
