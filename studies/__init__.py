"""Search, maps and reports. With `assess`, `Design` and `Scenario`, all that most scripts need."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from objectives import assess
    from redesign import Design, Scenario
    from studies.inputs.designs import read_designs
    from studies.inputs.scenarios import load_scenario
    from studies.inputs.traces import read_leader
    from studies.maps.box import SafeBox, safe_box
    from studies.maps.grid import GainMap, gain_map
    from studies.reporting.output import Report, compare, report
    from studies.search.run import load_study, optimize
    from studies.search.study import Study

__all__ = [
    "Design",
    "GainMap",
    "Report",
    "SafeBox",
    "Scenario",
    "Study",
    "assess",
    "compare",
    "gain_map",
    "load_scenario",
    "load_study",
    "optimize",
    "read_designs",
    "read_leader",
    "report",
    "safe_box",
]

# Imported on first use, so that `redesign --help` and worker processes start quickly.
_HOMES = {
    "objectives": ("assess",),
    "redesign": ("Design", "Scenario"),
    "studies.inputs.designs": ("read_designs",),
    "studies.inputs.scenarios": ("load_scenario",),
    "studies.inputs.traces": ("read_leader",),
    "studies.maps.grid": ("GainMap", "gain_map"),
    "studies.reporting.output": ("Report", "compare", "report"),
    "studies.maps.box": ("SafeBox", "safe_box"),
    "studies.search.run": ("load_study", "optimize"),
    "studies.search.study": ("Study",),
}


def __getattr__(name: str) -> object:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(module), name)
    raise AttributeError(f"module 'studies' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
