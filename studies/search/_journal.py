"""An Optuna journal that is written a whole batch at a time, and recovers from any interruption."""

import json
import os
from pathlib import Path
from typing import Any

from optuna.storages.journal import BaseJournalBackend, JournalFileBackend, JournalFileOpenLock

from redesign import InputError
from studies.output.files import unreadable, unwritable

# Codes of Optuna's journal format: two operations, and the states of a finished trial.
_CREATE_TRIAL, _SET_STATE = 4, 6
_FINISHED = (1, 2, 3)

Log = dict[str, Any]


class BatchJournal(BaseJournalBackend):
    """Holds Optuna's operations in memory until `commit`. Without a path nothing is stored.

    The caller must hold the folder's lock to commit.
    """

    def __init__(self, path: Path | None) -> None:
        self.path = path
        self._unread, self._whole_bytes = _read_whole_batches(path) if path else ([], 0)
        self._read, self._pending = 0, list[Log]()
        self._file: JournalFileBackend | None = None

    def read_logs(self, log_number_from: int) -> list[Log]:
        # Optuna never asks for an operation again once it has moved past it.
        del self._unread[: log_number_from - self._read]
        self._read = log_number_from
        return list(self._unread)

    def append_logs(self, logs: list[Log]) -> None:
        # Two copies, as Optuna goes on to change what it reads. Passing through JSON also shows an
        # unbroken study exactly what a resumed one would see.
        text = json.dumps(logs)
        self._unread += json.loads(text)
        self._pending += json.loads(text)

    def commit(self) -> None:
        if self.path is not None and self._pending:
            try:
                self._file = self._file or self._open(self.path)
                self._file.append_logs(self._pending)
            except OSError as error:
                raise unwritable(self.path, error) from None
        self._pending = []

    def repair(self) -> None:
        """Remove what a killed run left: Optuna's own lock, and the end of an unfinished batch."""
        if self.path is None:
            return
        try:
            Path(f"{self.path}.lock").unlink(missing_ok=True)
            if self.path.exists() and self.path.stat().st_size > self._whole_bytes:
                os.truncate(self.path, self._whole_bytes)
        except OSError as error:
            raise unwritable(self.path, error) from None

    @staticmethod
    def _open(path: Path) -> JournalFileBackend:
        name = str(path.resolve())
        return JournalFileBackend(name, lock_obj=JournalFileOpenLock(name))


def _read_whole_batches(path: Path) -> tuple[list[Log], int]:
    """Return the operations up to the last moment at which no trial was open, and their size."""
    logs: list[Log] = []
    whole, size, open_trials = (0, 0), 0, 0
    try:
        lines = path.read_bytes().split(b"\n")[:-1] if path.exists() else []
    except OSError as error:
        raise unreadable(path, error) from None
    for number, line in enumerate(lines, 1):
        try:
            log = json.loads(line)
            operation = log["op_code"]
        except (ValueError, KeyError, TypeError):
            if number == len(lines):
                break
            raise InputError(
                f"{path}: line {number} is damaged. Delete that line and all after it to resume "
                "from there, or choose another folder."
            ) from None
        logs.append(log)
        size += len(line) + 1
        open_trials += operation == _CREATE_TRIAL
        open_trials -= operation in (_CREATE_TRIAL, _SET_STATE) and log.get("state") in _FINISHED
        if open_trials == 0:
            whole = len(logs), size
    return logs[: whole[0]], whole[1]
