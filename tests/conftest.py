import os

# Set before NumPy loads: threads only slow small matrices down, the more so under xdist.
os.environ.setdefault("OMP_NUM_THREADS", "1")

import pytest


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """CI installs the browser and SUMO, so there a skip means that something is broken."""
    report = yield
    if report.skipped and os.environ.get("FAIL_ON_SKIP"):
        report.outcome = "failed"
    return report


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run the command line in an empty folder, and return (status, stdout, stderr)."""
    from studies.cli import main

    monkeypatch.chdir(tmp_path)

    def command(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return stop.value.code, *capsys.readouterr()

    return command


@pytest.fixture(scope="module")
def coarse_maps():
    """Most of a report's time goes into the cells of its maps and its safe box."""
    from dataclasses import replace

    from studies.maps import box, effort

    with pytest.MonkeyPatch.context() as patch:
        for cost, one in effort._EFFORTS.items():
            patch.setitem(effort._EFFORTS, cost, replace(one, map_points=6, close_up_points=3))
        patch.setattr(box, "_REACH", 3)
        yield
