"""The tables of `cbci accuracy` for the cohort, the meeting and a person's history."""

from statistics import fmean
from typing import Any

from cbci_web.cli._gauge_tables import SHOWN_COLUMNS, shown_cells
from cbci_web.commands.tables import Table

_NEWCOMERS = {
    "all_new": "All new",
    "all_new_after_meeting": "All new, after a meeting",
    "half_new": "Half new",
    "half_new_one_cohort": "Half new, all one person",
    "all_new_one_cohort": "All new, all one person",
}
_NO_P300 = {
    "calibrated": "Calibrated",
    "new_like_cohort": "New, and the cohort has such people",
    "new_unlike_cohort": "New, and the cohort has none",
}
P3A_CASES = {
    "cohort_alone": "The cohort alone, with no ignore blocks",
    "never": "The cohort, and a meeting that they ignored",
    "lapsed": "The cohort, and a meeting that they attended at first",
}
_SHORT_CALIBRATION = 15


def source_tables(figures: dict[str, Any]) -> list[Table]:
    """Return the tables for what `measure_sources` returned."""
    return [table(figures) for table in (_cohorts, _learning, _newcomers, _no_p300, _p3a)]


def _cohorts(figures: dict[str, Any]) -> Table:
    rows = []
    for name, cohort in figures["cohorts"].items():
        lengths = figures["lengths"].get(name, ())
        short = next((row for row in lengths if row["targets"] == _SHORT_CALIBRATION), None)
        aucs = [f"{short[key]:.3f}" if short else "–" for key in ("alone", "with_cohort")]
        rows.append(
            [name, "yes" if cohort["is_proved"] else "no", f"{cohort['mean_auc']:.3f}", *aucs]
        )
    columns = ["Recordings", "Proved", "Cohort alone", f"{_SHORT_CALIBRATION} targets", "Both"]
    return Table("cohorts", "AUC from a cohort and from a short calibration", columns, rows)


def _learning(figures: dict[str, Any]) -> Table:
    learning, history = figures["learning"], figures["history"]
    tones = next(row for row in learning["people"] if row["person"].startswith("muse-auditory"))
    earlier = [fmean(row[key] for row in history) for key in ("calibration", "all_meetings")]
    cases = {
        "One meeting, everyone": (learning["before"], learning["after"]),
        "One meeting, Muse with tones": (tones["before"], tones["after"]),
        "Earlier meetings, Muse": earlier,
    }
    rows = [[name, *(f"{auc:.3f}" for auc in aucs)] for name, aucs in cases.items()]
    columns = ["A calibration of 30 targets learns from", "AUC before", "AUC after"]
    return Table("learning", "Learning from meetings", columns, rows)


def _newcomers(figures: dict[str, Any]) -> Table:
    rows = []
    for name, found in figures["newcomers"].items():
        for place, case in enumerate(dict.fromkeys(row["case"] for row in found)):
            sizes = [row for row in found if row["case"] == case]
            seats = "/".join(str(row["seats"]) for row in sizes)
            rows.append(["" if place else name, _NEWCOMERS[case], seats, *shown_cells(sizes)])
    columns = ["Recordings", "Who fills the seats", "Seats", *SHOWN_COLUMNS]
    return Table("newcomers", "Meetings with newcomers", columns, rows)


def _no_p300(figures: dict[str, Any]) -> Table:
    rows = []
    for case, label in _NO_P300.items():
        moments = [
            [f"{row['counted']:.0f}%", f"{row['responders_counted']:.0f}%", f"{row['pull']:+.3f}"]
            for row in figures["no_p300"]
            if row["case"] == case
        ]
        rows.append([label, *map(" / ".join, zip(*moments, strict=True))])
    columns = ["The third with no P300 are", "They are counted", "Others are counted", "Pull"]
    return Table("no-p300", "No P300: after three minutes / after a meeting", columns, rows)


def _p3a(figures: dict[str, Any]) -> Table:
    rows = [
        [label, *(f"{row[case]:.2f}" for row in figures["p3a"])]
        for case, label in P3A_CASES.items()
    ]
    columns = [
        "Newcomers rest on",
        *(f"{1000 * row['latency_s']:.0f} ms" for row in figures["p3a"]),
    ]
    return Table(
        "p3a", "The share with nobody attending, by a simulated P3a's latency", columns, rows
    )
