"""Changes to a scenario, by keys such as "limits.max_gap"."""

from collections.abc import Mapping

from redesign.scenario import Pair

Value = float | Pair | str
Edits = Mapping[str, Value]


def spelt(edits: Edits) -> str:
    """Return the edits as they are typed in a scenario, in a list that fits into a sentence."""
    *first, last = (f"{key} = {_typed(value)}" for key, value in edits.items())
    return f"{', '.join(first)} and {last}" if first else last


def _typed(value: Value) -> str:
    if isinstance(value, tuple):
        return f"[{value[0]:g}, {value[1]:g}]"
    if isinstance(value, bool):
        return str(value).lower()
    return f'"{value}"' if isinstance(value, str) else f"{value:g}"
