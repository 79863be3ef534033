"""Progress bars: on standard error, or in the cell of a notebook."""

import html
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from studies.hosting.notebook import display, in_notebook

# Often enough to look alive, and far below the rate at which Jupyter drops a kernel's messages.
_REFRESHES_PER_SECOND = 4
_ON_SCREEN: ContextVar[Progress | None] = ContextVar("progress", default=None)

Advance = Callable[[int], None]


@contextmanager
def progress_bar(label: str, total: int, *, shown: bool) -> Iterator[Advance]:
    """Yield a function that advances the bar."""
    if not shown:
        yield lambda count: None
        return
    with (_cell_bar if in_notebook() else _console_bar)(label, total) as advance:
        yield advance


@contextmanager
def solver_bar() -> Iterator[Callable[[int], None]]:
    """Count a solve's iterations on a terminal, below any other bar, until it ends."""
    if not Console(stderr=True).is_terminal:
        yield lambda iteration: None
        return
    outer = _ON_SCREEN.get()
    with nullcontext(outer) if outer else _screen(transient=True) as progress:
        task = progress.add_task("Solving", total=None, count="")
        try:
            yield lambda iteration: progress.update(task, count=f"iteration {iteration}")
            progress.refresh()
        finally:
            progress.remove_task(task)


@contextmanager
def _console_bar(label: str, total: int) -> Iterator[Advance]:
    with _screen(transient=False) as progress:
        task, done = progress.add_task(label, total=total, count=f"0/{total}"), 0

        def advance(count: int) -> None:
            nonlocal done
            done += count
            progress.update(task, completed=done, count=f"{done}/{total}")

        yield advance


@contextmanager
def _screen(*, transient: bool) -> Iterator[Progress]:
    # Redirecting keeps prints above the bar, but overlapping threads would never undo it.
    redirect = threading.current_thread() is threading.main_thread()
    with Progress(
        TextColumn("{task.description}"),
        BarColumn(),
        TextColumn("{task.fields[count]}", style="progress.download"),
        TimeElapsedColumn(),
        console=Console(stderr=True),
        refresh_per_second=_REFRESHES_PER_SECOND,
        transient=transient,
        redirect_stdout=False,
        redirect_stderr=redirect,
    ) as progress:
        token = _ON_SCREEN.set(progress)
        try:
            yield progress
        finally:
            _ON_SCREEN.reset(token)


@contextmanager
def _cell_bar(label: str, total: int) -> Iterator[Advance]:
    """One output that is updated in place. Unlike rich's, it needs no widget extension."""
    done, drawn = 0, time.monotonic()

    def content() -> dict[str, str]:
        bar = f'<progress value="{done}" max="{total}"></progress>'
        return {
            "text/plain": f"{label} {done}/{total}",
            "text/html": f"{html.escape(label)} {bar} {done}/{total}",
        }

    def advance(count: int) -> None:
        nonlocal done, drawn
        done += count
        if time.monotonic() - drawn > 1 / _REFRESHES_PER_SECOND:
            output.update(content(), raw=True)
            drawn = time.monotonic()

    output = display(content(), display_id=True)
    try:
        yield advance
    finally:
        output.update(content(), raw=True)
