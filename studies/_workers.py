"""Evaluating designs in parallel through joblib, on this machine or on a Dask cluster."""

import math
import os
import pickle
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from functools import cache
from typing import Any

import joblib
from joblib.externals.loky.process_executor import BrokenProcessPool
from threadpoolctl import ThreadpoolController

from objectives.criteria import Criteria
from objectives.evaluation import Evaluation, evaluate
from redesign import Design, InputError, Scenario
from studies._signals import follow_parent, interrupts_deferred

MAX_JOBS = 512
_ATTEMPTS = 4
_LARGEST_CHUNK = 40

Task = tuple[Scenario, Design]


class Workers:
    """Runs evaluations in order. Results do not depend on how they are shared out."""

    def __init__(
        self,
        jobs: int,
        failures: tuple[type[BaseException], ...],
        starting: Callable[[], AbstractContextManager[None]] = nullcontext,
        *,
        remote: bool,
    ) -> None:
        self._jobs, self._failures, self._starting = jobs, failures, starting
        self._remote = remote

    def evaluate(
        self,
        tasks: Sequence[Task],
        criteria: Criteria,
        *,
        if_feasible: bool = False,
        advance: Callable[[int], None] = lambda count: None,
    ) -> list[Evaluation]:
        done: list[Evaluation] = []
        size = min(max(math.ceil(len(tasks) / (2 * self._jobs)), 1), _LARGEST_CHUNK)
        sent = _packed(criteria) if self._remote and criteria.own else criteria
        failures = 0
        while len(done) < len(tasks):
            calls = [
                joblib.delayed(_evaluate_chunk)(tasks[start : start + size], sent, if_feasible)
                for start in range(len(done), len(tasks), size)
            ]
            try:
                with self._starting():
                    stream = joblib.Parallel(batch_size=1, return_as="generator")(calls)
                for results in stream:
                    done += results
                    failures = 0
                    advance(len(results))
            except self._failures:
                failures += 1
                if failures == _ATTEMPTS:
                    raise InputError(
                        f"Workers died {_ATTEMPTS} times in a row, perhaps for lack of memory. "
                        "Try fewer jobs; finished trials are kept."
                    ) from None
        return done


@contextmanager
def worker_pool(jobs: int | None, scheduler: str | None) -> Iterator[Workers]:
    """Use `jobs` local processes, all cores for None or -1, or the cluster at `scheduler`."""
    if jobs is None or jobs == -1:
        jobs = min(joblib.cpu_count(), MAX_JOBS)
    if not 1 <= jobs <= MAX_JOBS:
        raise InputError(f"jobs = {jobs} is out of range. Allowed: 1 to {MAX_JOBS}, or -1 for all.")
    with ExitStack() as stack:
        stack.enter_context(_blas().limit(limits=1))
        if scheduler is None:
            local = joblib.parallel_config(
                "loky",
                n_jobs=jobs,
                inner_max_num_threads=1,
                initializer=follow_parent,
                initargs=(os.getpid(),),
            )
            stack.enter_context(local)
            yield Workers(
                jobs,
                (BrokenProcessPool,),
                interrupts_deferred if jobs > 1 else nullcontext,
                remote=jobs > 1,
            )
        else:
            client, killed = _connect(scheduler)
            stack.enter_context(client)
            stack.enter_context(joblib.parallel_config("dask", n_jobs=-1))
            yield Workers(max(sum(client.nthreads().values()), 1), (killed,), remote=True)


def _connect(scheduler: str) -> tuple[Any, type[BaseException]]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError(
            'A scheduler needs Dask. In the project\'s folder, run: pip install ".[cluster]"'
        ) from None
    try:
        client = Client(scheduler, timeout=5)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler} ({error}). Check the address."
        ) from None
    try:
        client.wait_for_workers(1, timeout=30)
        client.run(_check_installed)
    except (TimeoutError, ImportError, RuntimeError) as error:
        client.close()
        raise InputError(
            f"The cluster at {scheduler} has no usable worker ({error}). Start one with "
            "cacc-redesign installed."
        ) from None
    return client, KilledWorker


def _check_installed() -> None:
    """Does nothing, but a worker can only run it if it can import this package."""


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController()


def _packed(criteria: Criteria) -> bytes:
    """Pickle the user's code here: a failure inside the pool would look like a dead worker."""
    try:
        return pickle.dumps(joblib.wrap_non_picklable_objects(criteria, keep_wrapper=False))
    except Exception as error:
        names = ", ".join(f'"{one.name}"' for one in criteria.own)
        raise InputError(
            f"The code of {names} cannot be sent to workers ({error}). Keep open files and locks "
            "out of it, or use jobs=1 and no scheduler."
        ) from None


def _unpacked(packed: bytes) -> Criteria:
    try:
        criteria: Criteria = pickle.loads(packed)
    except Exception as error:
        raise InputError(
            f"A worker cannot load your metrics and constraints ({error}). Install the modules "
            "that they use on every worker, or use jobs=1 and no scheduler."
        ) from None
    return criteria


def _evaluate_chunk(
    tasks: Sequence[Task], sent: Criteria | bytes, if_feasible: bool
) -> list[Evaluation]:
    criteria = _unpacked(sent) if isinstance(sent, bytes) else sent
    # One BLAS thread is faster on matrices this small, and rounds the same everywhere.
    with _blas().limit(limits=1):
        return [evaluate(*task, criteria, if_feasible=if_feasible) for task in tasks]
