from collections import Counter
from itertools import pairwise

from hypothesis import given
from hypothesis import strategies as st

from sessions import picture_schedule
from sessions.picture_schedule import CALIBRATION_S, CALIBRATION_TARGETS, NAMES, SHOWN_S

SEEDS = st.integers(0, 2**31)


@given(SEEDS)
def test_a_calibration_has_each_picture_counted_and_seen_equally_within_90_seconds(seed):
    shown = picture_schedule.of_calibration(seed, 0, CALIBRATION_S + 1)

    kinds = Counter((picture.name, picture.tone.is_target) for picture in shown)

    each = CALIBRATION_TARGETS // len(NAMES)
    assert kinds == {
        (n, is_target): each if is_target else 3 * each
        for n in NAMES
        for is_target in (True, False)
    }
    assert all((picture.name == picture.counted) == picture.tone.is_target for picture in shown)
    assert shown[-1].tone.offset_s + SHOWN_S < 90


@given(SEEDS)
def test_no_second_has_more_than_three_flashes_and_no_picture_comes_twice_in_a_row(seed):
    shown = picture_schedule.of_calibration(seed, 0, 2 * CALIBRATION_S)

    onsets_s = [picture.tone.offset_s for picture in shown]

    assert min(later - first for first, later in zip(onsets_s, onsets_s[3:], strict=False)) > 1.15
    assert all(a.name != b.name for a, b in pairwise(shown) if a.counted == b.counted)
    assert len({picture.tone.number for picture in shown}) == len(shown)


@given(SEEDS, st.floats(0, 100))
def test_any_cut_of_a_calibration_gives_the_same_pictures(seed, cut_s):
    parts = [picture_schedule.of_calibration(seed, *span) for span in ((0, cut_s), (cut_s, 100))]

    assert parts[0] + parts[1] == picture_schedule.of_calibration(seed, 0, 100)
