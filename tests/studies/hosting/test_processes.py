"""Workers and signals in a process that others share."""

import os
import signal
import subprocess
import sys

import pytest

from objectives import Constraint
from redesign import InputError
from studies import optimize
from tests.support import COMMAND, ROOT

pytestmark = pytest.mark.slow
ENVIRONMENT = os.environ | {"PYTHONPATH": str(ROOT)}
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")


def python(*arguments, **options):
    return subprocess.run(
        [sys.executable, *arguments], env=ENVIRONMENT, capture_output=True, timeout=300, **options
    )


@pytest.mark.parametrize("start", ["module", "script"])
def test_modules_in_the_working_folder_shadow_nothing(start, tmp_path):
    (work := tmp_path / "work").mkdir()
    for name in ("signal", "random", "pickle", "numpy", "objectives"):
        (work / f"{name}.py").write_text("raise SystemExit('shadowed')")
    (script := tmp_path / "command.py").write_text("from studies.cli import main\nmain()")
    program = COMMAND[1:] if start == "module" else [script]
    done = python(*program, "optimize", "--trials=40", "--jobs=2", "--no-report", cwd=work)
    assert done.returncode == 0, done.stderr
    assert b"shadowed" not in done.stderr


@posix_only
@pytest.mark.parametrize(
    ("die", "cause"),
    [
        (lambda: os._exit(3), r"exited with EXIT\(3\)"),
        (lambda: os.kill(os.getpid(), signal.SIGKILL), "lack of memory"),
    ],
    ids=["exit", "kill"],
)
def test_workers_that_keep_dying_are_blamed_on_memory_only_if_killed(die, cause, monkeypatch):
    monkeypatch.setattr("studies.parallel._processes.Processes.attempts", 1)
    parent = os.getpid()
    fatal = Constraint("fatal", "", "", lambda *_: 1.0 if os.getpid() == parent else die())
    with pytest.raises(InputError, match=cause):
        optimize(trials=1, jobs=2, constraints=fatal)


# The first workers retire at once and the next never do, so a death that goes unnoticed hangs.
AFTER_A_PAUSE = """
import functools, os, time
from joblib._parallel_backends import LokyBackend
from joblib.externals.loky import reusable_executor
from studies.parallel._processes import Processes
LokyBackend.configure = functools.partialmethod(LokyBackend.configure, idle_worker_timeout=1)
list(Processes(2).run([list, list]))
pool = reusable_executor._executor
while pool._processes:
    time.sleep(0.1)
pool._timeout, start = None, pool._adjust_process_count
pool._adjust_process_count = lambda: time.sleep(0.5) or start()  # lose the race every time
list(Processes(2).run([functools.partial(os._exit, 3)]))
"""


def test_a_lone_task_that_kills_a_restarted_worker_is_noticed():
    assert b"exited with EXIT(3)" in python("-c", AFTER_A_PAUSE).stderr


# The handler is C's own `_exit`, so the status is the signal's number if it is still in place.
C_HANDLER = """
import ctypes, signal, sys
import studies
libc = ctypes.CDLL(None)
libc.signal(signal.SIGINT, libc._exit)
if sys.argv[1] == "embedded":
    # What Python reports for a handler that was there before it started.
    install = signal.signal
    signal.getsignal = lambda number: None
    signal.signal = lambda number, handler: install(number, handler) and None
print(len(studies.optimize(trials=4, jobs=2).to_pandas()), flush=True)
signal.raise_signal(signal.SIGINT)
"""


@posix_only
@pytest.mark.parametrize("host", ["embedded", "extension"])
def test_a_sigint_handler_installed_from_c_survives_a_study(host):
    preamble = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    done = python("-c", preamble + C_HANDLER, host)
    assert (done.stdout, done.returncode) == (b"4\n", signal.SIGINT), done.stderr
