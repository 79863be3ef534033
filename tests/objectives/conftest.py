from types import SimpleNamespace

import pytest

from redesign.simulation import Findings


@pytest.fixture
def dictate(monkeypatch):
    """Replace the search by a function from the cases to the gap and speed margins it finds."""

    def replace(margins):
        def search(cases):
            (gap, speed), critical = margins(cases), cases[0].scenario.critical
            found = Findings.__new__(Findings)
            found.design, found.gap_margin, found.speed_margin = cases[0].design, gap, speed
            found.closest = found.fastest = SimpleNamespace(
                vehicle=1, min_gap=critical.min_gap + gap, max_speed=critical.speed_limit - speed
            )
            return found

        monkeypatch.setattr("objectives._verdict.short_search", search)

    return replace
