"""Drawing a report's finished figures while worker processes compute the rest.

Drawing takes a third of a report's time, and can use only one core. It shares the interpreter with
the building of figures, so it starts only once that mostly waits for the workers.
"""

from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager

from studies.output.blocks import Section
from studies.output.figures import render_whole


class DrawingAhead:
    def __init__(self, thread: ThreadPoolExecutor) -> None:
        self._thread = thread
        self._images: dict[str, Future[bytes]] = {}

    def start(self, sections: Iterable[Section]) -> None:
        """Queue those of their pictures that are not queued yet."""
        for picture in (picture for section in sections for picture in section.pictures):
            if picture.name not in self._images:
                self._images[picture.name] = self._thread.submit(render_whole, picture.figure)

    def finished(self) -> dict[str, bytes]:
        """Return the PNG of each picture that there was time for, by name."""
        images = self._images.items()
        return {name: image.result() for name, image in images if not image.cancelled()}


@contextmanager
def drawing_ahead() -> Iterator[DrawingAhead]:
    """Draw in a thread. What has not begun by the end is dropped, as it may never be saved."""
    thread = ThreadPoolExecutor(1)
    try:
        yield DrawingAhead(thread)
    finally:
        thread.shutdown(cancel_futures=True)
