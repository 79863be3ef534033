"""Standard streams that a reader may close at any time, and that may lack Unicode."""

import errno
import io
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from typing import TextIO

from studies.cli._spelling import spelt_for

# Nobody is reading. Windows reports a broken pipe as EINVAL.
_NO_READER = (errno.EPIPE, errno.ECONNRESET, errno.EBADF, errno.EINVAL)


class Outlet(io.TextIOBase):
    """Never raises, so that a command still writes its files and exits by its verdict.

    `failure` holds the error, such as a full disk, if output was lost that somebody wanted.
    """

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self.failure: OSError | None = None

    @property
    def encoding(self) -> str:  # type: ignore[override]
        return self._stream.encoding

    def isatty(self) -> bool:
        return self._stream.isatty()

    def fileno(self) -> int:
        return self._stream.fileno()

    def write(self, text: str) -> int:
        with self._guarded():
            self._stream.write(spelt_for(self.encoding, text))
        return len(text)

    def flush(self) -> None:
        if not self._stream.closed:
            with self._guarded():
                self._stream.flush()

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            if error.errno not in _NO_READER:
                self.failure = error
            # What is still buffered would fail again when Python exits, and change the status.
            with suppress(OSError), Path(os.devnull).open("wb") as nowhere:
                os.dup2(nowhere.fileno(), self.fileno())


@contextmanager
def guarded_streams() -> Iterator[Outlet]:
    """Put outlets in place of standard output and standard error, and yield the first."""
    _fill_closed_descriptors()
    with ExitStack() as stack:
        out, errors = (
            Outlet(stream or stack.enter_context(Path(os.devnull).open("w", encoding="utf-8")))
            for stream in (sys.stdout, sys.stderr)
        )
        with redirect_stdout(out), redirect_stderr(errors):
            try:
                yield out
            finally:
                out.flush()
                errors.flush()


def _fill_closed_descriptors() -> None:
    """Or the journal could get descriptor 1, and with it whatever a library prints."""
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(descriptor, True)
    os.close(descriptor)
