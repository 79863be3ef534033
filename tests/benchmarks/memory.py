import subprocess
import sys

from tests.support import ROOT

# A process inherits the peak memory of its parent, so a small one stands in between.
_LAUNCHER = """
import subprocess, sys
subprocess.run([sys.executable, "-c", *sys.argv[1:]], check=True)
try:
    from resource import RUSAGE_CHILDREN, getrusage
    print(getrusage(RUSAGE_CHILDREN).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10))
except ImportError:
    print("nan")
"""


def with_peak_memory(script, *arguments):
    """The numbers that a Python script prints, and then its peak memory in MB."""
    command = [sys.executable, "-c", _LAUNCHER, script, *map(str, arguments)]
    return [float(word) for word in subprocess.check_output(command, cwd=ROOT).split()]
