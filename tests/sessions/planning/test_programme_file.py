import io
from datetime import UTC, datetime, time

import openpyxl
import pytest

from participants.spreadsheets import SpreadsheetError
from sessions.planning.programme_file import read

NINE = datetime.fromisoformat("2031-03-15 09:00")


def calendar(*entries):
    events = "".join(f"BEGIN:VEVENT\n{entry}\nEND:VEVENT\n" for entry in entries)
    return f"BEGIN:VCALENDAR\nVERSION:2.0\n{events}END:VCALENDAR\n".replace("\n", "\r\n").encode()


@pytest.mark.parametrize(
    "text",
    [
        "title,track,speaker,starts_at,length_min\nTidés,Hall,Ada,2031-03-15T09:00,45",
        "Spring meeting\n\nRoom;Date;Start;End;Talk;Speaker\nHall;15.03.2031;9.00;9.45;Tidés;Ada",
        "Date\tTime\tTitle\tSpeakers\tStage\n3/15/2031\t9:00 AM – 9:45 AM\tTidés\tAda\tHall",
        "Title,Presenter,Location,Start,Duration\nTidés,Ada,Hall,15 March 2031 09:00,0:45",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_spreadsheets_of_any_usual_layout_read_alike(text, encoding):
    (row,) = read(text.encode(encoding), is_day_first=True).rows

    assert (row.title, row.track, row.speaker) == ("Tidés", "Hall", "Ada")
    assert (row.starts_at, row.length_min, row.fault) == (NINE, 45, "")


def test_a_workbook_keeps_its_cells_of_dates_and_times_and_a_day_holds_for_the_rows_below():
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Date", "Start", "End", "Title"])
    book.active.append([NINE.date(), time(9), time(9, 30), "One"])
    book.active.append([None, time(10), time(11), "Two"])
    book.save(file)

    rows = read(file.getvalue(), is_day_first=True).rows

    assert [(r.starts_at, r.length_min) for r in rows] == [(NINE, 30), (NINE.replace(hour=10), 60)]


def test_dates_that_read_in_two_ways_are_flagged_unless_another_row_settles_them():
    text = b"Title,Start\nOne,03/04/2031 09:00\n"

    unsure, settled = (read(own, True) for own in (text, text + b"Two,03/14/2031 09:00"))

    assert (unsure.is_ambiguous, unsure.rows[0].starts_at.month) == (True, 4)
    assert (settled.is_ambiguous, settled.rows[0].starts_at.month) == (False, 3)


@pytest.mark.parametrize(
    ("cells", "fault"),
    [
        ("09:00,", "date is missing"),
        ("2031-03-15,", "no time of day"),
        ("soon,", "is not a time"),
        ("2031-03-15 09:00 XYZ,", "is not a time"),
        ("2031-03-15 09:00,08:00", "does not end after"),
        ("2031-03-15 09:00,10:00,more", "more cells"),
    ],
)
def test_a_bad_row_names_its_fault_and_spoils_no_other(cells, fault):
    bad, good = read(f"Title,Start,End\nA,{cells}\nB,2031-03-15 09:00,".encode(), True).rows

    assert fault in bad.fault
    assert (good.fault, good.starts_at) == ("", NINE)


def test_a_calendar_gives_zones_tracks_and_speakers_and_says_what_it_leaves_out():
    start = "DTSTART;TZID=Europe/Berlin:20310315T100000"
    talk, *others = read(
        calendar(
            f"SUMMARY:Tides\\, a\n nd waves\nLOCATION:Hall\n{start}\nDURATION:PT45M\n"
            "ORGANIZER;CN=Ada:mailto:ada@example.org",
            f"SUMMARY:Off\nSTATUS:CANCELLED\n{start}",
            "SUMMARY:Day\nDTSTART;VALUE=DATE:20310315",
            f"SUMMARY:Again\nRRULE:FREQ=DAILY\n{start}",
        ),
        is_day_first=True,
    ).rows

    assert (talk.title, talk.track, talk.speaker) == ("Tides, and waves", "Hall", "Ada")
    assert (talk.starts_at, talk.length_min) == (NINE.replace(tzinfo=UTC), 45)
    assert [row.fault[:10] for row in others] == ["It is canc", "It lasts a", "It repeats"]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b"Name,Email\nAda,a@example.org", "No header"),
        (b"Title,Start\n", "no talk"),
        (b"Title,Start\n" + b"A,2031-03-15 09:00\n" * 501, "more than 500"),
        (b"x" * 2_000_001, "larger than 2 MB"),
        (calendar("SUMMARY:A")[:-20], "calendar is"),
    ],
    ids=range(6),
)
def test_a_file_that_is_no_programme_is_refused_with_the_cause(data, cause):
    with pytest.raises(SpreadsheetError, match=cause):
        read(data, is_day_first=True)
