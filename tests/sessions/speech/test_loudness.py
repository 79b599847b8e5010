import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sessions.speech import loudness
from tests.support.live import make_session

NAN = np.nan


@pytest.fixture
def session_id(cohort):
    return make_session(cohort).pk


def test_a_long_trace_reads_back_from_anywhere_with_nan_outside_it(session_id):
    trace = np.random.default_rng(0).random(200 * loudness.RATE_HZ, np.float32)
    trace[3000:9000] = NAN
    loudness.append(session_id, "tab", 1000, trace)

    assert loudness.reach(session_id, "tab") == 1000 + len(trace)
    assert_array_equal(
        loudness.read(session_id, 998, len(trace) + 3)["tab"], [NAN, NAN, *trace, NAN]
    )
    assert_array_equal(loudness.read(session_id, 12_000, 1000)["tab"], trace[11_000:12_000])


def test_a_stored_value_never_changes(session_id):
    loudness.append(session_id, "tab", 10, [1, 2])
    loudness.append(session_id, "tab", 10, [1, 2])
    loudness.append(session_id, "tab", 9, [7, 7, 7, 3])
    loudness.append(session_id, "tab", 14, [5])

    assert_array_equal(loudness.read(session_id, 9, 6)["tab"], [NAN, 1, 2, 3, NAN, 5])


def test_each_source_grows_on_its_own(session_id):
    loudness.append(session_id, "tab", 10, [1, 2, 3, 4])
    loudness.append(session_id, "microphone", 11, [5])

    both = loudness.read(session_id, 10, 3)

    assert list(both) == ["microphone", "tab"]
    assert_array_equal(list(both.values()), [[NAN, 5, NAN], [1, 2, 3]])
    assert list(loudness.read(session_id, 12, 3)) == ["tab"]
    assert [loudness.has_reached(session_id, number) for number in (14, 15)] == [True, False]


def test_a_later_format_is_refused_by_name(cohort):
    session = make_session(cohort)
    session.loudness.create(first=0, count=1, values=b"\x02\0\0\0\0")

    with pytest.raises(ValueError, match="format 1, not 2"):
        loudness.read(session.pk, 0, 1)
