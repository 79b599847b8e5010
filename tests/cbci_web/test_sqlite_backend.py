"""Writers to SQLite wait their turn, give up in time, and leave the turn to the next."""

import gc
import sqlite3
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress

import pytest
from django.db import OperationalError, connections, transaction
from django.db.utils import ConnectionHandler

ALIAS = "own"


@pytest.fixture
def path(tmp_path, django_db_blocker):
    path = tmp_path / "own.sqlite3"
    with closing(sqlite3.connect(path)) as database:
        database.executescript("PRAGMA journal_mode=WAL; CREATE TABLE n AS SELECT 0 AS n")
    with django_db_blocker.unblock():
        yield path


@contextmanager
def connected(path, timeout_s):
    settings = {"ENGINE": "cbci_web.sqlite3", "NAME": path, "OPTIONS": {"timeout": timeout_s}}
    connections[ALIAS] = connection = ConnectionHandler({"default": settings})["default"]
    try:
        yield connection
    finally:
        connection.close()
        del connections[ALIAS]


@contextmanager
def another_process_writing(path):
    with closing(sqlite3.connect(path, isolation_level=None, check_same_thread=False)) as other:
        other.execute("BEGIN IMMEDIATE")
        yield other


def count_up(connection):
    with transaction.atomic(ALIAS), connection.cursor() as cursor:
        (n,) = cursor.execute("SELECT n FROM n").fetchone()
        cursor.execute("UPDATE n SET n = %s", [n + 1])
    return n + 1


def test_threads_that_read_and_then_write_lose_no_change(path):
    def work(_):
        with connected(path, 60) as connection:
            return [count_up(connection) for _ in range(20)]

    with ThreadPoolExecutor(6) as threads:
        counted = [n for own in threads.map(work, range(6)) for n in own]

    assert sorted(counted) == list(range(1, 121))


def test_a_writer_gives_up_after_its_timeout_and_can_try_again(path):
    with connected(path, 0.05) as connection:
        with another_process_writing(path), pytest.raises(OperationalError, match="locked"):
            count_up(connection)

        assert count_up(connection) == 1
        assert connection.cursor().execute("PRAGMA busy_timeout").fetchone() == (50,)


@pytest.mark.parametrize("end", [lambda _: 1 / 0, lambda connection: connection.close()])
def test_a_transaction_that_fails_leaves_the_turn(path, end):
    with connected(path, 0.05) as connection:
        with suppress(ZeroDivisionError), transaction.atomic(ALIAS):
            end(connection)

        assert count_up(connection) == 1


def test_waiting_leaves_no_cursor_for_the_garbage_collector(path):
    """Collecting one in another thread would wait for its connection, which can deadlock."""
    with connected(path, 60) as connection, another_process_writing(path) as other:
        threading.Timer(0.1, other.commit).start()
        gc.disable()
        try:
            with transaction.atomic(ALIAS):
                cursors = [o for o in gc.get_objects() if issubclass(type(o), sqlite3.Cursor)]
        finally:
            gc.enable()

        assert not [cursor for cursor in cursors if cursor.connection is connection.connection]
