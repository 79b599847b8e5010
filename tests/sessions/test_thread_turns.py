import threading
import time
from concurrent.futures import ThreadPoolExecutor

from sessions import thread_turns


def test_quick_work_runs_one_at_a_time(monkeypatch):
    monkeypatch.setattr(thread_turns, "LONGEST_TURN_S", 60)
    log = []

    def work(_):
        with thread_turns.turn():
            log.append("in")
            time.sleep(0.002)
            log.append("out")

    with ThreadPoolExecutor(4) as threads:
        list(threads.map(work, range(20)))

    assert log == ["in", "out"] * 20


def test_slow_work_is_waited_for_once_and_then_overtaken():
    is_done = threading.Event()

    def many_queries():
        for _ in range(10_000):  # A wait for each of them would take a quarter of an hour.
            with thread_turns.turn():
                pass
        is_done.set()

    with thread_turns.turn():
        threading.Thread(target=many_queries, daemon=True).start()
        assert is_done.wait(60)
