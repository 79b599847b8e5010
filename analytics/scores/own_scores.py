"""A participant's own scores, and their parts in rounds, as files for their download."""

import json
from collections.abc import Iterator

from analytics.scores import epoch_files
from participants.downloads import Files, as_csv
from participants.models import Participant
from sessions import own_data
from sessions.models import Entrant, Recording


def files(participant: Participant) -> Files:
    for folder, recording in own_data.recordings_of(participant).items():
        yield f"{folder}/scores.csv", as_csv(_score_rows(recording))
    entrants = Entrant.objects.filter(attendance__participant=participant)
    for entrant in entrants.select_related("round__session").defer("round__stored_plan"):
        part = json.dumps(_part_in_round(entrant), ensure_ascii=False)
        yield f"{own_data.round_name(entrant.round)}.json", [part.encode()]


def _score_rows(recording: Recording) -> Iterator[tuple[object, ...]]:
    yield "onset_s", "block", "code", "probe", "llr", "evidence", "rejection"
    for e in epoch_files.of_recording(recording):
        llr = e.llr if e.is_scored else None
        yield e.onset_s, e.block, e.code, e.probe, llr, e.evidence, e.rejection


def _part_in_round(entrant: Entrant) -> dict[str, object]:
    answers = entrant.answers.values("number", "onset_s", "says_yes", "response_time_s")
    scores = [
        {"number": e.number, "onset_s": e.onset_s, "code": e.code}
        | {"epoch__llr": e.llr if e.is_scored else None, "epoch__weight": e.weight}
        for e in epoch_files.of_entrant(entrant)
    ]
    return {
        **own_data.about_round(entrant.round),
        "stayed_in": entrant.is_in,
        "calibrations": [row.document for row in entrant.calibrations.all()],
        "answers": list(answers.order_by("number")),
        "scores": scores,
    }
