"""One BLAS thread is faster on matrices this small, and rounds the same everywhere."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, lru_cache
from typing import Any

from threadpoolctl import ThreadpoolController

from studies.hosting.settings import shared_by_threads


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """OpenBLAS has one limit for the whole process, and MKL has one for each thread."""
    with _limited_for_the_process(), _libraries().limit(limits=1):
        yield


@shared_by_threads
@contextmanager
def _limited_for_the_process() -> Iterator[None]:
    _look_again(len(sys.modules))
    limit = _in_a_passing_thread(lambda: _libraries().limit(limits=1))
    try:
        yield
    finally:
        _in_a_passing_thread(limit.restore_original_limits)


def _in_a_passing_thread(action: Callable[[], Any]) -> Any:
    """While the thread that set OpenBLAS's limit lives, threadpoolctl lets no other restore it."""
    results = []
    thread = threading.Thread(target=lambda: results.append(action()))
    thread.start()
    thread.join()
    return results[0]


@lru_cache(maxsize=1)
def _look_again(imported_modules: int) -> None:
    """Finding the libraries is slow, and only an import brings another."""
    _libraries.cache_clear()


@cache
def _libraries() -> Any:
    return ThreadpoolController().select(user_api="blas")
