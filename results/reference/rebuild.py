"""Rebuild the files beside this one from the default study: python results/reference/rebuild.py"""

import shutil
import tempfile
from pathlib import Path

import studies

HERE = Path(__file__).parent
KEPT = (
    "summary.md",
    "best.json",
    "figures/map.png",
    "figures/attack_baseline.png",
    "figures/attack_proposal.png",
)

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        studies.report(studies.optimize(out=folder, progress=True), progress=True).save(folder)
        for name in KEPT:
            shutil.copy(Path(folder, name), HERE)
