"""Output in a Jupyter notebook. IPython is used only if it is already running."""

import sys
from collections.abc import Callable
from typing import Any


def in_notebook() -> bool:
    return hasattr(_shell(), "kernel")


def display(content: dict[str, str], **options: Any) -> Any:
    """Show `content`, which is keyed by media type. The options are those of IPython's display."""
    return sys.modules["IPython.display"].display(content, raw=True, **options)


def after_this_cell(action: Callable[[], None]) -> None:
    events = _shell().events

    def once() -> None:
        events.unregister("post_execute", once)
        action()

    events.register("post_execute", once)


def _shell() -> Any:
    find = getattr(sys.modules.get("IPython"), "get_ipython", None)
    return find() if find else None
