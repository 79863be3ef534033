"""Pipes that close, and consoles without Unicode."""

import ast
import errno
import io
import os
import subprocess
import sys
from importlib.metadata import version

import pandas as pd
import pytest

from studies.cli import app, main
from studies.cli._spelling import spelt_for
from studies.cli._terminal import show
from tests.support import COMMAND, ROOT

SAFE = ["--kp", "0.8", "--kd", "2.5", "--h", "0.42", "--s", "5"]


def status_of(*arguments):
    with pytest.raises(SystemExit) as stop:
        main(list(arguments))
    return stop.value.code


def broken_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    return os.fdopen(writer, "w", buffering=1, encoding="utf-8")


@pytest.mark.slow
@pytest.mark.parametrize("unbuffered", ["", "1"])
@pytest.mark.parametrize(("design", "verdict"), [(SAFE, 0), ([], 1)])
def test_a_gate_exits_by_its_verdict_when_nobody_reads(design, verdict, unbuffered):
    with broken_pipe() as pipe:
        done = subprocess.run(
            [*COMMAND, "assess", "--check", *design],
            stdout=pipe,
            stderr=subprocess.PIPE,
            env=os.environ | {"PYTHONUNBUFFERED": unbuffered},
        )
    assert (done.returncode, done.stderr) == (verdict, b"")


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="needs a POSIX shell")
def test_a_study_with_workers_runs_with_every_stream_closed(tmp_path):
    study = "optimize", "--trials", "40", "--jobs", "2", "--no-report", "--out", tmp_path
    done = subprocess.run(["sh", "-c", '"$@" <&- >&- 2>&-', "sh", *COMMAND, *study])
    assert done.returncode == 0
    assert len(pd.read_csv(tmp_path / "trials.csv")) == 40


@pytest.mark.parametrize("stream", [broken_pipe, lambda: None], ids=["broken", "closed"])
def test_commands_finish_their_work_without_streams(stream, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    commands = {(one.name, "--help"): 0 for one in app.registered_commands}
    commands |= {("init",): 0, ("assess", "--check", *SAFE): 0, ("assess", "--check", "--json"): 1}
    commands |= {("assess", "missing.toml"): 2, ("assess", "--wrong"): 2, ("--version",): 0}
    for command, expected in commands.items():
        with monkeypatch.context() as patch:
            streams = stream(), stream()
            patch.setattr(sys, "stdout", streams[0])
            patch.setattr(sys, "stderr", streams[1])
            status = status_of(*command)
            assert (sys.stdout, sys.stderr) == streams
        for one in filter(None, streams):
            one.close()
        assert status == expected, command
    assert (tmp_path / "scenario.toml").exists()


def test_output_that_is_lost_to_a_full_disk_is_an_error(capsys, monkeypatch):
    class Full(io.StringIO):
        def write(self, text):
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(sys, "stdout", Full())
    assert status_of("assess", "--json") == 2
    assert "standard output cannot be written (No space left" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("encoding", "text", "spelt"),
    [
        ("ascii", "h ≥ 0.569, τ = −1, Δv ≤ 2", "h >= 0.569, tau = -1, Deltav <= 2"),
        ("ascii", "m⁴/s⁵, m/s², 45°, café…", "m^4/s^5, m/s^2, 45deg, cafe..."),
        ("cp1252", "m⁴/s⁵, m/s², s⁻¹, 45°, café…", "m^4/s^5, m/s², s^-1, 45°, café…"),
        ("cp1252", "车", r"\u8f66"),
        ("utf-8", "τ ≥ s⁻¹ \udcff", r"τ ≥ s⁻¹ \udcff"),
    ],
)
def test_only_what_the_encoding_lacks_is_spelt_out(encoding, text, spelt):
    assert spelt_for(encoding, text) == spelt


@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
def test_a_narrow_pipe_gets_words_and_straight_tables(encoding, monkeypatch):
    pipe = io.TextIOWrapper(io.BytesIO(), encoding=encoding, write_through=True)
    monkeypatch.setattr(sys, "stdout", pipe)
    show(pd.DataFrame({"Δτ": ["m⁴/s⁵", "≥", "x"], "end": ["#", "#", "#"]}))
    rows = [line for line in pipe.buffer.getvalue().decode(encoding).splitlines() if "#" in line]
    assert len(rows) == 3
    assert len({row.index("#") for row in rows}) == 1
    assert status_of("assess") == 0
    out = pipe.buffer.getvalue().decode(encoding)
    assert "h >= 0.569" in out
    assert "m^4/s^5" in out
    assert not {"?", "\\"} & set(out)


def test_every_symbol_in_a_message_has_a_readable_spelling():
    symbols = set()
    for package in ("redesign", "objectives", "studies/cli", "studies/output/words.py"):
        for path in [ROOT / package] if "." in package else (ROOT / package).rglob("*.py"):
            source = path.read_text(encoding="utf-8")
            nodes = [] if source.isascii() else list(ast.walk(ast.parse(source)))
            docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
            for node in nodes:
                if isinstance(node, ast.Constant) and node not in docstrings:
                    symbols |= {one for one in str(node.value) if not one.isascii()}
    assert "≥" in symbols
    assert [one for one in symbols if one.isprintable() and "\\" in spelt_for("ascii", one)] == []


def test_version(run):
    assert run("--version") == (0, f"cacc-redesign {version('cacc-redesign')}\n", "")
