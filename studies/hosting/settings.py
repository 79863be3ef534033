"""Borrowing settings that belong to the whole process, and giving them back as they were."""

import os
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager

Change = Callable[[], AbstractContextManager[object]]


def shared_by_threads(change: Change) -> Callable[[], AbstractContextManager[None]]:
    """Let the first thread in make a change, and the last one out undo it.

    If each thread saved and restored for itself, a later one would restore an earlier one's change.
    """
    lock, undo, holders = threading.Lock(), ExitStack(), 0

    @contextmanager
    def held() -> Iterator[None]:
        nonlocal holders
        with lock:
            if not holders:
                undo.enter_context(change())
            holders += 1
        try:
            yield
        finally:
            with lock:
                holders -= 1
                if not holders:
                    undo.close()

    return held


# This also undoes what the libraries' own `catch_warnings` leave behind when threads overlap.
warning_filters_kept = shared_by_threads(warnings.catch_warnings)


@contextmanager
def environment_variable(name: str, value: str) -> Iterator[None]:
    before = os.environ.get(name)
    os.environ[name] = value
    try:
        yield
    finally:
        if before is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = before
