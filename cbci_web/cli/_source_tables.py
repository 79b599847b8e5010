"""The tables that `cbci accuracy` prints for the cohort, the meeting and a person's history."""

from collections.abc import Iterator
from typing import Any

_CASES = {
    "all_new": "All new, after 30 s",
    "all_new_after_meeting": "All new, after a meeting",
    "half_new": "Half new",
    "half_new_one_cohort": "Half new, from one person",
    "all_new_one_cohort": "All new, from one person",
    "calibrated": "Calibrated",
    "new_like_cohort": "New, and the cohort has as many",
    "new_unlike_cohort": "New, and the cohort has none",
}


def describe_sources(figures: dict[str, Any]) -> Iterator[str]:
    """Yield the lines for what `measure_sources` returned."""
    yield from _cohorts(figures)
    yield from _learning(figures)
    yield from _groups(figures)


def _cohorts(figures: dict[str, Any]) -> Iterator[str]:
    yield f"\n{'Cohort alone':<22} People  Mean AUC  Proved with everyone in it"
    for name, row in figures["cohorts"].items():
        proof = "yes" if row["is_proved"] else "no"
        yield f"{name:<22} {len(row['people']):>6} {row['mean_auc']:>9.3f}  {proof}"
    for name, rows in figures["lengths"].items():
        yield f"\n{name:<22} Targets  Alone  With a cohort"
        for row in rows:
            yield "{targets:>30} {alone:>6.3f} {with_cohort:>14.3f}".format(**row)


def _learning(figures: dict[str, Any]) -> Iterator[str]:
    learning = figures["learning"]
    yield f"\n{'Learning in a meeting':<22} Before  After  Meeting targets"
    for row in learning["people"]:
        yield "{person:<22} {before:>6.3f} {after:>6.3f} {meeting_targets:>16.0f}".format(**row)
    yield f"{'Mean':<22} {learning['before']:>6.3f} {learning['after']:>6.3f}"
    for moment, counts in figures["tone_verdicts"].items():
        verdicts = ", ".join(f"{count} {verdict}" for verdict, count in counts.items())
        yield f"Muse with tones, {moment.replace('_', ' ')}: {verdicts}."
    for row in figures["lapse"]:
        yield (
            "Starting from a {start}, the share is {share:.3f} after 20 minutes of not attending, "
            "and {share_when_back:.3f} once everyone attends again."
        ).format(**row)
    yield f"\n{'Earlier runs':<22} Calibration  With one meeting  With all  Meetings"
    for row in figures["history"]:
        yield (
            "{person:<22} {calibration:>11.3f} {one_meeting:>17.3f} {all_meetings:>9.3f} "
            "{meetings:>9}"
        ).format(**row)


def _groups(figures: dict[str, Any]) -> Iterator[str]:
    for name, rows in figures["newcomers"].items():
        yield f"\n{name:<32} Seats  Coverage  Error  Width  Informative"
        for row in rows:
            yield (
                "{label:<32} {seats:>5} {coverage:>8.1f}% {share_error:>6.3f} {width:>6.3f} "
                "{informative:>11.1f}%"
            ).format(label=_CASES[row["case"]], **row)
    yield f"\n{'A third have no P300':<32} Counted    Pull  Coverage"
    for row in figures["no_p300"]:
        yield "{label:<32} {counted:>6.0f}% {pull:>+7.3f} {coverage:>8.1f}%".format(
            label=_CASES[row["case"]], **row
        )
