"""Django's SQLite backend, with a queue for writing.

SQLite has one writer at a time. Left to itself, a writer that has waited a while tries only every
100 ms, so newcomers overtake it, and in a crowd some wait for many seconds. Here a process's
threads wait in line, and the first of them tries every few milliseconds.

Every transaction takes the write lock as it begins, so that it cannot fail for it half way.
"""

import sqlite3
import threading
import time
from collections import defaultdict

from django.db import OperationalError
from django.db.backends.sqlite3 import base

_TRY_FOR_MS = 3

_queues: dict[str, threading.Lock] = defaultdict(threading.Lock)


class DatabaseWrapper(base.DatabaseWrapper):
    _turn: "threading.Lock | None" = None

    def _start_transaction_under_autocommit(self) -> None:
        give_up_at, queue = time.monotonic() + self._patience_s, _queues[self.settings_dict["NAME"]]
        if not queue.acquire(timeout=self._patience_s):
            raise OperationalError("database is locked")
        self._turn = queue
        try:
            self._set_busy_timeout(_TRY_FOR_MS)
            with self.wrap_database_errors:
                self._begin(give_up_at)
        except BaseException:
            self._end_turn()
            raise

    def _begin(self, give_up_at: float) -> None:
        # Django's cursor would leave a failed statement to the garbage collector. If that ran in
        # the thread that writes, it could wait for this connection, while this one waits for it.
        while True:
            try:
                self.connection.execute("BEGIN IMMEDIATE")
                return
            except sqlite3.OperationalError as error:
                if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > give_up_at:
                    raise

    def _set_autocommit(self, autocommit: bool) -> None:
        """Django calls it at the end of every transaction that has not closed the connection."""
        if autocommit:
            self._end_turn()
        super()._set_autocommit(autocommit)  # type: ignore[misc]

    def _close(self) -> None:
        self._end_turn()
        super()._close()  # type: ignore[misc]

    def _end_turn(self) -> None:
        turn, self._turn = self._turn, None
        if turn:
            turn.release()
            self._set_busy_timeout(round(1000 * self._patience_s))

    def _set_busy_timeout(self, milliseconds: int) -> None:
        with self.wrap_database_errors:
            self.connection.execute(f"PRAGMA busy_timeout={milliseconds:d}")

    @property
    def _patience_s(self) -> float:
        return float(self.settings_dict["OPTIONS"]["timeout"])
