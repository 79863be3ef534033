"""Mutation testing of the code behind verdicts and recommendations, run by hand where fork exists.

    python -m tests.mutation [--sample N] [--jobs N] [FILE…]

Each mutant changes one operator, and the tests listed for its file must then fail. mutmut leaves
decorated functions and classes alone, which here hold most verdicts. This runner also imports the
libraries once and forks, and never writes to the source.
"""

import argparse
import ast
import copy
import importlib
import os
import random
import signal
import sys
from importlib.machinery import SourceFileLoader
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
VERDICTS = (
    "objectives/test_worst_of_cases objectives/test_assessment objectives/test_verdicts "
    "objectives/test_metrics"
)
BOUNDS = (
    "redesign/test_certificate redesign/test_manoeuvre redesign/test_threats "
    "redesign/test_deviations objectives/test_verdicts"
)
CHOICES = "studies/test_recommending studies/test_advice"
TESTS = {
    "objectives/_verdict.py": VERDICTS,
    "objectives/_constraints.py": VERDICTS,
    "objectives/_saturation.py": VERDICTS,
    "objectives/_threats.py": VERDICTS,
    "objectives/assessment.py": VERDICTS,
    "objectives/evaluation.py": VERDICTS,
    "studies/search/choosing.py": CHOICES,
    "studies/search/ranking.py": CHOICES,
    "studies/reporting/candidates.py": CHOICES,
    "studies/maps/box.py": "studies/test_recommending studies/test_maps",
    "redesign/certificate/_[!a_]*.py": BOUNDS,
    "redesign/monitors/_[!_]*.py": f"redesign/test_monitor {BOUNDS}",
    "redesign/model/_[!_]*.py": f"redesign/test_stability redesign/test_responses {BOUNDS}",
}
LIBRARIES = "numpy scipy.signal scipy.optimize pandas optuna pydantic matplotlib.figure clarabel"
OPERATORS = {
    ast.Add: ast.Sub,
    ast.Sub: ast.Add,
    ast.And: ast.Or,
    ast.Or: ast.And,
    ast.BitAnd: ast.BitOr,
    ast.USub: ast.UAdd,
}
COMPARISONS = {ast.Lt: ast.GtE, ast.GtE: ast.Lt, ast.Gt: ast.LtE, ast.LtE: ast.Gt}
OPPOSITES = [("min", "max"), ("minimum", "maximum"), ("argmin", "argmax"), ("all", "any")]
NAMES = dict(OPPOSITES) | {second: first for first, second in OPPOSITES}
SECONDS_FOR_A_MUTANT = 180


def mutate(node):
    """Change the node in place, and tell whether there was anything to change."""
    if type(getattr(node, "op", None)) in OPERATORS:
        node.op = OPERATORS[type(node.op)]()
    elif isinstance(getattr(node, "op", None), ast.Not):
        node.operand = ast.UnaryOp(ast.Not(), node.operand)
    elif isinstance(node, ast.Compare) and type(node.ops[0]) in COMPARISONS:
        node.ops[0] = COMPARISONS[type(node.ops[0])]()
    elif isinstance(node, ast.Name) and node.id in NAMES:
        node.id = NAMES[node.id]
    elif isinstance(node, ast.Attribute) and node.attr in NAMES:
        node.attr = NAMES[node.attr]
    else:
        return False
    return True


def mutants(path):
    tree = ast.parse(path.read_text(encoding="utf-8"))
    return [index for index, node in enumerate(ast.walk(tree)) if mutate(copy.deepcopy(node))]


def mutated(path, index):
    """The module with one change, and a description of it."""
    tree = ast.parse(path.read_text(encoding="utf-8"))
    node = list(ast.walk(tree))[index]
    before = ast.unparse(node)
    mutate(node)
    place = f"{path.relative_to(ROOT)}:{node.lineno}"
    return ast.fix_missing_locations(tree), f"{place}: {before[:70]}  →  {ast.unparse(node)[:70]}"


def run_tests(path, tree, tests):
    """In a forked child: import the mutant in place of the file, and exit as pytest does."""
    load = SourceFileLoader.get_code
    SourceFileLoader.get_code = lambda loader, name: (
        compile(tree, path, "exec") if Path(loader.path) == path else load(loader, name)
    )
    signal.alarm(SECONDS_FOR_A_MUTANT)
    for stream in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    files = [str(ROOT / "tests" / f"{name}.py") for name in tests.split()]
    os._exit(pytest.main(["-x", "--tb=no", "-p", "no:cacheprovider", "-m", "not slow", *files]))


def outcomes(work, jobs):
    """Each piece of work's description, and whether its tests passed."""
    waiting, running = list(work), {}
    while waiting or running:
        while waiting and len(running) < jobs:
            path, (tree, description), tests = waiting.pop(0)
            if not (child := os.fork()):
                run_tests(path, tree, tests)
            running[child] = description
        child, status = os.wait()
        yield running.pop(child), status == 0


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path)
    parser.add_argument("--sample", type=int, help="try a seeded sample of this many mutants")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    options = parser.parse_args()
    wanted = {path.resolve() for path in options.files}
    found = [
        (path, index, tests)
        for pattern, tests in TESTS.items()
        for path in sorted(ROOT.glob(pattern))
        if path in wanted or not wanted
        for index in mutants(path)
    ]
    chosen = random.Random(0).sample(found, min(options.sample or len(found), len(found)))
    for name in LIBRARIES.split():
        importlib.import_module(name)

    unchanged = [(None, (None, tests), tests) for tests in {tests for *_, tests in chosen}]
    if failing := [tests for tests, passed in outcomes(unchanged, options.jobs) if not passed]:
        sys.exit(f"These tests fail without any mutation: {failing}")
    work = [(path, mutated(path, index), tests) for path, index, tests in chosen]
    survivors = 0
    for description, passed in outcomes(work, options.jobs):
        survivors += passed
        print("SURVIVED" if passed else "killed  ", description, flush=True)
    print(f"{survivors} of {len(chosen)} survived; there are {len(found)} mutants.")


if __name__ == "__main__":
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    main()
