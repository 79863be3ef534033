import ast
import importlib

import pytest

from tests.support import ROOT

_INTERFACE = {"optuna", "joblib", "matplotlib", "seaborn", "typer", "rich", "jinja2", "studies"}
FORBIDDEN = {
    "redesign": _INTERFACE | {"objectives"},
    "objectives": _INTERFACE,
    "studies": {"cvxpy", "clarabel"},
}
# Released names must keep working, so this list may only grow.
PUBLIC = {
    "redesign": "Design Ellipsoid InputError Monitor PlatoonRun "
    "Replay Scenario SolverError VehicleOutcome published replay_attack simulate",
    "redesign.published": "PublishedAnalysis ReachableSet analyse reachable_set",
    "objectives": "CONSTRAINTS METRICS Assessment assess constraints "
    "critical_distance ellipsoid_volume gap_margin published_distance published_volume "
    "road_capacity speed_margin",
    "studies": "Design GainMap Report SafeBox Scenario Study assess compare gain_map "
    "load_scenario load_study optimize read_designs read_leader report safe_box",
    "studies.plots": "plot_attack plot_ellipsoids plot_importance plot_map "
    "plot_pareto plot_platoon plot_progress plot_sensitivity plot_speed plot_string_stability",
}


@pytest.mark.parametrize("package", FORBIDDEN)
def test_imports_run_one_way(package):
    for path in (ROOT / package).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
            names += [node.module] if isinstance(node, ast.ImportFrom) else []
            assert not {name.split(".")[0] for name in names} & FORBIDDEN[package], path


@pytest.mark.parametrize("name", PUBLIC)
def test_the_public_surface_is_deliberate(name):
    module = importlib.import_module(name)
    assert set(module.__all__) == set(PUBLIC[name].split())
    assert all(getattr(module, item) is not None for item in module.__all__)
