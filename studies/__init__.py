"""Search, maps and reports. With `assess`, `Design` and `Scenario`, all that most scripts need."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from objectives import assess
    from redesign import Design, Scenario
    from studies._input.designs import read_designs
    from studies._input.scenarios import load_scenario
    from studies._input.traces import read_leader
    from studies._maps import GainMap, gain_map
    from studies._report.output import Report, compare, report
    from studies._safe_box import SafeBox, safe_box
    from studies._search.run import load_study, optimize
    from studies._search.study import Study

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
    "studies._input.designs": ("read_designs",),
    "studies._input.scenarios": ("load_scenario",),
    "studies._input.traces": ("read_leader",),
    "studies._maps": ("GainMap", "gain_map"),
    "studies._report.output": ("Report", "compare", "report"),
    "studies._safe_box": ("SafeBox", "safe_box"),
    "studies._search.run": ("load_study", "optimize"),
    "studies._search.study": ("Study",),
}


def __getattr__(name: str) -> object:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(module), name)
    raise AttributeError(f"module 'studies' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
