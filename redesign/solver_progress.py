"""How a front end hears of long solves. The core itself prints nothing."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar

# Entered for each solve. What it yields is called with the number of each iteration.
Watcher = Callable[[], AbstractContextManager[Callable[[int], None]]]

_WATCHER: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


@contextmanager
def solves_watched_by(watcher: Watcher) -> Iterator[None]:
    token = _WATCHER.set(watcher)
    try:
        yield
    finally:
        _WATCHER.reset(token)


def watched_solve() -> AbstractContextManager[Callable[[int], None]]:
    watcher = _WATCHER.get()
    return watcher() if watcher else nullcontext(lambda iteration: None)
