"""The tables that `gaps` and `explain` print, and that the report shows."""

import math
from decimal import Decimal

import pandas as pd

from redesign.parameters import PARAMETERS
from studies.sizing.explaining import Change, Explanation
from studies.sizing.gaps import ShortestGaps


def gap_table(gaps: ShortestGaps) -> pd.DataFrame:
    """A design keeps all its digits, as only then is it the one that was certified."""
    rows = [
        [
            row.name,
            row.meaning,
            _fixed(row.cruise_gap, 1),
            *(Decimal(str(getattr(row.design, one))) if row.design else None for one in PARAMETERS),
        ]
        for row in gaps.rows
    ]
    headings = [name if one.gain else f"{name} ({one.unit})" for name, one in PARAMETERS.items()]
    return pd.DataFrame(rows, columns=["Row", "Setting", "Gap (m)", *headings])


def cause_table(explanation: Explanation) -> pd.DataFrame:
    total = explanation.gap_loss
    rows = [
        [cause, _fixed(metres, 2), round(100 * metres / total) if total else 0]
        for cause, metres in (*explanation.ranked_causes.items(), ("In all", total))
    ]
    return pd.DataFrame(rows, columns=["Where the gap goes", "Loss (m)", "Share (%)"])


def change_table(explanation: Explanation) -> pd.DataFrame:
    """Return the design as it is, then each change that has any effect."""

    def row(name: str, one: Change | Explanation) -> list[object]:
        gain = None if one is explanation else one.gap_margin - explanation.gap_margin
        figures = (gain, 2), (one.gap_margin, 2), (one.braking_demand, 2), (one.min_headway, 3)
        return [name, *(_fixed(*figure) for figure in figures)]

    changes = filter(explanation.matters, explanation.changes)
    rows = [row("None", explanation), *(row(one.setting, one) for one in changes)]
    headings = ["Change", "Buys (m)", "Gap margin (m)", "Braking (m/s²)", "Least h (s)"]
    return pd.DataFrame(rows, columns=headings)


def _fixed(value: float | None, decimals: int) -> Decimal | None:
    """Return a number that prints with just these decimals, and lines up as a number."""
    return Decimal(f"{value:z.{decimals}f}") if value is not None and math.isfinite(value) else None
