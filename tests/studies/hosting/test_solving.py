"""A long cone solve can be watched and stopped."""

import os
import signal
import subprocess
from contextlib import nullcontext

import pytest

from redesign import Scenario, replay_attack
from redesign.solver_progress import solves_watched_by
from studies.hosting.progress import progress_bar, solver_bar
from tests.support import COMMAND


def test_an_interrupt_stops_the_solver_at_that_iteration(capfd):
    seen = []

    def interrupt_the_third(iteration):
        seen.append(iteration)
        if len(seen) == 3:
            raise KeyboardInterrupt

    with (
        solves_watched_by(lambda: nullcontext(interrupt_the_third)),
        pytest.raises(KeyboardInterrupt),
    ):
        replay_attack(Scenario())
    assert seen == [0, 1, 2]
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("terminal", [True, False])
def test_iterations_show_below_another_bar_on_a_terminal_only(terminal, capsys, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr("rich.console.Console.is_terminal", terminal)
    with progress_bar("Reporting", 2, shown=True) as advance:
        with solver_bar() as report:
            report(17)
        advance(2)
    errors = capsys.readouterr().err
    assert ("iteration 17" in errors) == terminal
    assert "2/2" in errors.rpartition("iteration 17")[2]


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_ctrl_c_inside_the_solver_ends_the_command_cleanly(tmp_path):
    (tmp_path / "fast.toml").write_text("[link]\nsample_time = 0.01\n")
    # A runner in the background ignores SIGINT, which the child would inherit.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    process = subprocess.Popen(
        [*COMMAND, "attack", tmp_path / "fast.toml", "--out", tmp_path / "out"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        env=os.environ | {"FORCE_COLOR": "1", "TERM": "xterm"},
    )
    signal.signal(signal.SIGINT, previous)
    shown = b""
    while b"iteration" not in shown and process.poll() is None:
        shown += process.stderr.read1()
    process.send_signal(signal.SIGINT)
    out, errors = process.communicate(timeout=300)
    assert (process.returncode, out) == (130, b"")
    assert b"Traceback" not in errors
