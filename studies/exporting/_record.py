"""All that an export holds, as one nested table from which every format is written."""

import hashlib
import json
from collections.abc import Sequence
from typing import Any

from objectives import Assessment
from objectives.criteria import Criteria
from redesign import Scenario
from redesign.certificate import margins_by_case, receiver_duties
from redesign.model import law_of
from redesign.records import plain
from redesign.scenario import message_range, scenario_record
from studies.exporting._monitors import monitor_record
from studies.exporting._statements import export_conditions, export_warnings
from studies.output.words import verdict
from studies.search.manifest import library_versions

Record = dict[str, Any]

# Raised when a name goes or changes its meaning, as programs in cars read these files.
_FORMAT_VERSION = 1


def export_record(
    scenario: Scenario,
    result: Assessment,
    criteria: Criteria,
    unchecked: Sequence[str],
    timeout_samples: int,
) -> Record:
    """`unchecked` names the constraints among `criteria` that `result` leaves out."""
    whole = scenario.replace(design=result.design)
    timeout = round(timeout_samples * scenario.link.sample_time, 9)
    duties = receiver_duties(scenario, "fallback")
    return {
        "warnings": list(export_warnings(result, unchecked)),
        "format_version": _FORMAT_VERSION,
        "release": library_versions()["cacc-redesign"],
        "fingerprint": _fingerprint(whole),
        "verdict": {
            "summary": verdict("The design", result, criteria),
            "threat": result.threat,
            "safe": bool(result.safe),
            "feasible": None if unchecked and result.feasible else bool(result.feasible),
            "violations": result.violations,
            "saturation": result.saturation,
            "threats": {level: dict(vars(one)) for level, one in result.threats.items()},
            "conditions": list(export_conditions(result, scenario, timeout)),
            "assumptions": [text for text in result.assumptions if text not in duties],
            "notes": result.notes,
        },
        "law": _law(scenario, result),
        "receiver": {
            "duties": duties,
            "sample_time": scenario.link.sample_time,
            "message_limits": message_range(scenario, "fallback"),
            "reaction_time": scenario.threat.reaction_time,
            "timeout": timeout,
            "timeout_samples": timeout_samples,
        },
        "monitor": monitor_record(margins_by_case(scenario, result.design)),
        "scenario": plain(whole),
    }


def _law(scenario: Scenario, result: Assessment) -> Record:
    table = scenario.controller
    return {
        "name": table.law,
        "equation": law_of(scenario).equation,
        "description": result.law,
        "gains": dict(result.design) | {"kf": table.feedforward, "ka": table.acceleration_feedback},
        "filters": plain(table.filters),
        "acceleration_limits": scenario.vehicle.acceleration_limits,
    }


def _fingerprint(scenario: Scenario) -> str:
    text = json.dumps(scenario_record(scenario), sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode("ascii")).hexdigest()
