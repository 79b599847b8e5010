"""The tables of `cbci accuracy` for the gauge and for checks."""

from collections.abc import Callable, Sequence
from typing import Any

from cbci_web.commands.tables import Table

Row = dict[str, Any]

_RECORDINGS = {
    ("speller-8ch", "Cz+Pz"): "Spellers, Cz and Pz",
    ("speller-8ch", "all"): "Spellers, all 8",
    ("muse-visual", "all"): "Muse, visual",
    ("muse-auditory", "all"): "Muse, tones",
}
SHOWN_COLUMNS = ("Shown %", "Covers %", "Error")
_SHARED = "shared"


def gauge_tables(report: dict[str, Any]) -> list[Table]:
    """Return the tables for the groups, meetings and checks that `measure` returned."""
    meetings = {_RECORDINGS[m["recordings"], m["channels"]]: m for m in report["meetings"]}
    unchecked = {name: found["without_checks"] for name, found in meetings.items()}
    return [
        _first_probes(report),
        _meetings("meetings", "Whole meetings", meetings),
        _meetings("unchecked-meetings", "Whole meetings without gain checks", unchecked),
        _checks(meetings),
    ]


def shown_cells(rows: Sequence[Row]) -> list[str]:
    """Return the cells under SHOWN_COLUMNS, each with one figure for each of the rows."""
    return [
        _joined(rows, "informative", _percent),
        _joined(rows, "shown_coverage", _percent),
        _joined(rows, "share_error", "{:.2f}".format),
    ]


def _first_probes(report: dict[str, Any]) -> Table:
    spellers = report["majority"]
    groups = spellers[:2], spellers[2:], report["majority_with_tones"]
    names = [name for (folder, _), name in _RECORDINGS.items() if folder != "muse-visual"]
    rows = [
        [name, _joined(own, "f_measure", _percent), *shown_cells(own)]
        for name, own in zip(names, groups, strict=True)
    ]
    columns = ["Recordings", "Majority F-measure", *SHOWN_COLUMNS]
    return Table("first-probes", "Twelve seats, after one probe / after five", columns, rows)


def _meetings(name: str, title: str, meetings: dict[str, Row]) -> Table:
    rows = []
    for recordings, found in meetings.items():
        cases = {p: [r for r in found["rows"] if r["p300"] == p] for p in ("recorded", "halved")}
        if found["few_detectors"]:
            cases[_SHARED] = [found["few_detectors"]]
        for place, (case, own) in enumerate(cases.items()):
            first = ["" if place else recordings, case, _joined(own, "seats", str)]
            width = _joined(own, "width", "{:.2f}".format)
            items = _joined(own, "item_shown_coverage", _percent)
            rows.append([*first, *shown_cells(own), width, items])
    columns = ["Recordings", "Case", "Seats", *SHOWN_COLUMNS, "Width", "Item means: covers %"]
    return Table(name, title, columns, rows)


def _checks(meetings: dict[str, Row]) -> Table:
    rows = [
        [name if key == "checks" else "", case, _joined(own, "seats", str), *shown_cells(own)]
        for name, found in meetings.items()
        for key, case in (("checks", "recorded"), ("halved_checks", "halved"))
        if (own := found[key])
    ]
    return Table(
        "checks", "Attention checks", ["Recordings", "P300", "Seats", *SHOWN_COLUMNS], rows
    )


def _joined(rows: Sequence[Row], key: str, write: Callable[[Any], str]) -> str:
    return "/".join(write(row[key]) for row in rows)


def _percent(value: float | None) -> str:
    if value is None:
        return "–"
    return "<1" if 0 < value < 1 else f"{value:.0f}"
