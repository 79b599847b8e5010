"""Reads the WebVTT and SRT files that meeting programs save. It uses no database."""

import html
import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import webvtt

from devices.formats import FormatError
from participants.roster import tidy
from participants.spreadsheets import SpreadsheetError, decode

MAX_BYTES = 2 * 2**20
MOST_CAPTIONS = 20_000
LONGEST_S = 24 * 3600
_LONGEST_TEXT, _LONGEST_NAME = 2000, 100
# Zoom writes "Name: words", and Meet writes "(Name)" on a line of its own.
_NAMED = re.compile(
    r"(?:([^:\n.!?]{1,60}\.?[^:\n.!?]{0,30}): |\(([^()\n]{1,60})\)\n)(.*)", re.DOTALL
)
_NOT_A_TAG = re.compile(r"<(?![/a-zA-Z][^<>\n]{0,200}>|[\d:.]{5,13}>)")


class Caption(NamedTuple):
    from_s: float
    to_s: float
    text: str
    speaker: str = ""


def read(data: bytes) -> list[Caption]:
    """Return the captions in order of time, or raise FormatError with the cause."""
    if len(data) > MAX_BYTES:
        raise FormatError(f"The file is larger than {MAX_BYTES // 2**20} MiB.")
    try:
        text = _NOT_A_TAG.sub("&lt;", decode(data).strip())
        if (timings := text.count("-->")) > MOST_CAPTIONS:
            raise FormatError(f"The file has more than {MOST_CAPTIONS:,} captions.")
        is_srt = not text.startswith("WEBVTT")
        cues = webvtt.from_string(text, format="srt" if is_srt else "vtt").captions
    except (SpreadsheetError, webvtt.WebVTTError) as error:
        raise FormatError("This is not a WebVTT or SRT file of captions.") from error
    if len(cues) < timings:
        raise FormatError(f"The times of {timings - len(cues)} of its captions cannot be read.")
    found = sorted(_named(list(_once(cues, is_srt))))
    if not found:
        raise FormatError("The file has no captions.")
    if late := next((own for own in found if not own.from_s <= own.to_s <= LONGEST_S), None):
        raise FormatError(f"“{late.text[:40]}” ends before it begins, or after 24 hours.")
    return found


def _once(cues: list[webvtt.Caption], is_srt: bool) -> Iterator[Caption]:
    """YouTube's captions roll: each begins with the line that the one before it ended with."""
    is_rolling, last = any("<c>" in cue.raw_text for cue in cues), ""
    for cue in cues:
        text = html.unescape(cue.text) if is_srt else cue.text
        lines = [own for line in text.splitlines() if (own := tidy(line))]
        if new := lines[is_rolling and lines[:1] == [last] :]:
            times_s = cue.start_time.in_milliseconds() / 1000, cue.end_time.in_milliseconds() / 1000
            last = new[-1]
            yield Caption(*times_s, "\n".join(new), tidy(cue.voice or "")[:_LONGEST_NAME])


def _named(captions: list[Caption]) -> Iterator[Caption]:
    """Words before a colon are a name only if most captions have one, or if they come again."""
    matches = [None if own.speaker else _NAMED.fullmatch(own.text) for own in captions]
    names = Counter(match[1] or match[2] for match in matches if match)
    most_are_named = 2 * names.total() > len(captions)
    for own, match in zip(captions, matches, strict=True):
        text, speaker = own.text, own.speaker
        if match and (most_are_named or names[match[1] or match[2]] > 2):
            text, speaker = match[3], match[1] or match[2]
        yield own._replace(text=tidy(text)[:_LONGEST_TEXT], speaker=speaker)
