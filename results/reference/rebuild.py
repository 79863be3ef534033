"""Rebuild the files beside this one: python results/reference/rebuild.py"""

import shutil
import tempfile
from pathlib import Path

import studies
from studies.output.figures import figure_of, save_figure

HERE = Path(__file__).parent

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        studies.report(studies.optimize(out=folder, progress=True), progress=True).save(folder)
        for name in ("summary.md", "best.json"):
            shutil.copy(Path(folder, name), HERE)
        gaps = studies.shortest_gaps(studies.load_scenario("mixed-traffic"), progress=True)
        save_figure(figure_of(gaps.plot()), Path(folder, "gaps"))
        shutil.copy(Path(folder, "gaps.png"), HERE)
