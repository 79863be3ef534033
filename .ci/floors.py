"""Print pip constraints that pin each dependency of users to its floor in pyproject.toml."""

import re
import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))[
    "project"
]
for requirement in (*project["dependencies"], *project["optional-dependencies"]["cluster"]):
    found = re.fullmatch(r"([\w.-]+)(?:\[.*\])?>=([\d.]+)", requirement)
    if found is None:
        sys.exit(f"{requirement}: has no floor to test. Write it as name>=version.")
    print(f"{found[1]}=={found[2]}")
