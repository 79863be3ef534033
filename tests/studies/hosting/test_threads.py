"""Studies that overlap in threads."""

import logging
import os
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from objectives import Constraint
from redesign import InputError
from studies import optimize
from studies.search import run

HANG = 120


def blas_threads():
    return [one["num_threads"] for one in threadpool_info() if one["user_api"] == "blas"]


@pytest.fixture
def two_blas_threads():
    """Set from a thread that ends, as if by the environment: a live one would own the limit."""
    with ThreadPoolExecutor(1) as thread:
        limits = thread.submit(threadpool_limits, 2, "blas").result()
    yield
    with ThreadPoolExecutor(1) as thread:
        thread.submit(limits.restore_original_limits).result()


def host_state():
    return {
        "blas": blas_threads(),
        "logging": logging.getLogger("optuna").level,
        "filters": list(warnings.filters),
        "environment": dict(os.environ),
        "streams": (sys.stdout, sys.stderr),
    }


@pytest.mark.usefixtures("two_blas_threads")
def test_the_first_study_to_end_disturbs_neither_the_other_nor_the_host(monkeypatch):
    optimize(trials=2, jobs=1)  # libraries add filters of their own when they are imported
    monkeypatch.setenv("FORCE_COLOR", "1")  # as on a terminal, where a bar takes over the streams
    first_in, second_in = threading.Event(), threading.Event()
    spend_trials, seen = run.spend_trials, []

    def overlapping(ledger):
        if not first_in.is_set():
            first_in.set()
            assert second_in.wait(HANG)
        else:
            second_in.set()
            first.result(HANG)
            seen.extend(blas_threads())
        spend_trials(ledger)

    monkeypatch.setattr(run, "spend_trials", overlapping)
    with ThreadPoolExecutor(2) as pool:
        before = host_state()
        first = pool.submit(optimize, trials=4, jobs=1, progress=True)
        assert first_in.wait(HANG)
        second = pool.submit(optimize, trials=4, jobs=1, progress=True)
        assert second.result(HANG).to_pandas().equals(first.result().to_pandas())
        assert host_state() == before
    assert set(seen) <= {1}


@pytest.mark.slow
def test_threads_share_the_worker_processes_even_if_one_study_fails():
    expected, parent = optimize(trials=16, jobs=1).to_pandas(), os.getpid()
    broken = Constraint("broken", "", "", lambda *_: 1 / (os.getpid() == parent))
    environment = dict(os.environ)
    with ThreadPoolExecutor(3) as pool:
        good = [pool.submit(optimize, trials=16, jobs=jobs) for jobs in (2, 3)]
        bad = pool.submit(optimize, trials=16, jobs=2, constraints=broken)
        with pytest.raises(InputError, match="ZeroDivisionError"):
            bad.result()
        assert all(one.result().to_pandas().equals(expected) for one in good)
    assert dict(os.environ) == environment
