"""The FMU, as FMPy sees it."""

import io
import math
import os
import zipfile
from pathlib import Path

import numpy as np
import pytest

import studies
from tests.studies.exporting.compiled import (
    ACTIVE,
    FILTERED,
    STRICT,
    TIMED_OUT,
    Controller,
    K,
    c_files,
    cc,
    needs_compiler,
)
from tests.studies.exporting.unit import Unit, saved_fmu


def members(exported):
    with zipfile.ZipFile(io.BytesIO(exported.files["cacc_controller.fmu"])) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


@pytest.mark.parametrize("broken", [False, True], ids=["no compiler", "a broken one"])
def test_without_a_compiler_it_holds_the_same_source_and_says_so(broken, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    if broken:
        (tmp_path / "cc").write_text("#!/bin/sh\nexit 1\n")
        (tmp_path / "cc").chmod(0o755)
    with pytest.warns(UserWarning, match="could not build" if broken else "there is no cc"):
        found = members(studies.export(K, format="fmu"))
    assert not any(name.startswith("binaries") for name in found)
    assert {name: found[f"sources/{name}"] for name in c_files(K)} == c_files(K)


@pytest.mark.slow
@needs_compiler
def test_it_is_valid_and_describes_itself_with_its_warnings(tmp_path):
    from fmpy import read_model_description, supported_platforms
    from fmpy.validation import validate_fmu

    slow = {"name": '"/><a b="&\0', "vehicle": {"actuator_delay": 3}}
    path = saved_fmu(K.replace(cases=[slow]), tmp_path)
    assert validate_fmu(path) == []
    assert len(supported_platforms(path)) == 2
    description = read_model_description(path).description
    assert description.startswith("WARNING: THIS DESIGN IS NOT SAFE")
    assert "/><a b=" in description


@pytest.mark.slow
@needs_compiler
def test_its_source_builds_against_the_standard_s_own_headers(tmp_path):
    import fmpy

    sources = Path(fmpy.extract(saved_fmu(K, tmp_path), tmp_path / "unit"), "sources")
    headers = f"-I{Path(fmpy.__file__).with_name('c-code')}"
    cc(sources, *STRICT, headers, "-shared", "-fPIC", *sources.glob("*.c"), "-o", os.devnull)


@pytest.mark.slow
@needs_compiler
@pytest.mark.parametrize("parts", [1, 10], ids=["at the law's step", "at 1 ms"])
def test_it_gives_what_the_c_does(parts, tmp_path):
    unit, controller = Unit(FILTERED, tmp_path, 0.01 / parts), Controller(FILTERED)
    random, expected, seen = np.random.default_rng(0), (0, 0, 0, 0), set()
    for now in range(600):
        measured = random.normal([30, 0, 20, 0] if now < 500 else [4, 0, 0, 0], 0.3)
        measured[0] = math.nan if now == 300 else measured[0]
        message = [random.normal()] * (now % 7 == 0 and not 100 < now < 200)
        unit.receive(*message)
        controller.receive(*message)
        assert unit.control(*measured) == pytest.approx(expected, abs=1e-12)
        for _ in range(parts - 1):
            unit.control(*measured)
        expected = controller.control(*measured)
        assert unit.slave.getInteger(unit.references("state")) == [controller.state]
        seen |= {controller.state, *["hold"] * int(expected.hold), *["fault"] * int(expected.fault)}
    assert seen >= {ACTIVE, TIMED_OUT, "hold", "fault"}


@pytest.mark.slow
@needs_compiler
def test_fmpy_simulates_it_from_any_time_and_it_restarts_on_request(tmp_path):
    from fmpy import simulate_fmu

    gap = K.design.s + 20 * K.design.h + 1
    requests = [(5, False), (14, False), (14, True), (14.05, True), (14.05, False), (15, False)]
    result = simulate_fmu(
        saved_fmu(K, tmp_path),
        start_time=5,
        stop_time=15,
        output_interval=0.05,
        start_values={"gap": gap, "speed": 20, "received": False},
        input=np.array(requests, dtype=[("time", float), ("restart", bool)]),
    )
    # A spacing error of 1 m through kp/(hs + 1), while the silence becomes a time-out.
    before = result[result["time"] < 14]
    rise = K.design.kp * -np.expm1(-(before["time"] - 5) / K.design.h)
    assert np.abs(before["command"] - rise).max() < 0.015
    assert before["state"][[5, -1]].tolist() == [ACTIVE, TIMED_OUT]
    assert result["state"][result["time"] > 14.1][0] == ACTIVE
