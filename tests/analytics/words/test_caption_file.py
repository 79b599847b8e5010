import pytest

from analytics.words.caption_file import read
from devices.formats import FormatError

SAID = [(1.5, 4.0, "Héllo & welcome.", "Ada L."), (4.25, 3661.0, "Note: 1 < 2", "Ben")]
TEAMS = """WEBVTT

NOTE made by a meeting program

a1b2/10-0
0:0:1.500 --> 00:00:04.000
<v Ada L.>Héllo &amp;
welcome.</v>

a1b2/11-0
00:00:04.250 --> 01:01:01.000
<v Ben>Note: 1 < 2</v>
"""
ZOOM = """WEBVTT

1
00:00:01.500 --> 00:00:04.000
Ada L.: Héllo & welcome.

2
00:00:04.250 --> 01:01:01.000
Ben: Note: 1 < 2
"""
MEET = """1
00:00:01,500 --> 00:00:04,000
(Ada L.)
Héllo & <i>welcome</i>.

2
00:00:04,250 --> 01:01:01,000
(Ben)
Note: 1 < 2
"""
YOUTUBE = """WEBVTT
Kind: captions

00:00:00.000 --> 00:00:02.000 align:start position:0%
\x20
so<00:00:00.500><c> today</c>

00:00:02.000 --> 00:00:02.010 align:start position:0%
so today
\x20

00:00:02.010 --> 00:00:04.000 align:start position:0%
so today
we<00:00:02.500><c> begin</c>
"""


@pytest.mark.parametrize("text", [TEAMS, ZOOM, MEET], ids=["Teams", "Zoom", "Meet"])
@pytest.mark.parametrize(("encoding", "end"), [("utf-8", "\n"), ("utf-16", "\r\n")])
def test_each_programs_way_of_naming_speakers_reads_alike(text, encoding, end):
    assert read(text.replace("\n", end).encode(encoding)) == SAID


def test_rolling_captions_give_each_line_once():
    assert read(YOUTUBE.encode()) == [(0, 2, "so today", ""), (2.01, 4, "we begin", "")]


def test_a_lone_colon_names_no_speaker():
    cues = (f"00:0{n}.000 --> 00:09.000\n{text}" for n, text in enumerate(["a", "Tip: b", "c"]))

    assert read("\n\n".join(["WEBVTT", *cues]).encode())[1][2:] == ("Tip: b", "")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "not a WebVTT or SRT"),
        ("Minutes of the meeting", "not a WebVTT or SRT"),
        ("WEBVTT\n", "no captions"),
        (ZOOM.replace("00:00:04.250", "soon"), "times of 1 of"),
        (ZOOM.replace("01:01:01", "00:00:01"), "ends before it begins"),
        (ZOOM.replace("01:01:01", "99:01:01"), "after 24 hours"),
        ("-->" * 20_001, "more than 20,000"),
        ("x" * (2**21 + 1), "larger than 2 MiB"),
    ],
    ids=range(8),
)
def test_a_bad_file_is_refused_with_the_cause(text, cause):
    with pytest.raises(FormatError, match=cause):
        read(text.encode())
