"""`cbci bench stored`: an export, a participant's download and an erasure, beside long meetings."""

import json
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING, Any

import click

from cbci_web.commands.options import json_option
from cbci_web.commands.stacks import private_stack

if TYPE_CHECKING:
    from participants.models import Participant

_WRITE_EVERY_S = 0.02
_WORDS = {
    "scores_s": "Exporting one meeting's scores took {:.1f} s",
    "download_s": "Writing the download of one person with one meeting took {:.1f} s",
    "database_mb": "The database holds {:.0f} MB",
    "erasure_s": "Erasing someone who was in every meeting took {:.2f} s",
    "longest_wait_s": "Meanwhile, a figure would have waited {:.2f} s at most",
}


@click.command()
@click.option("--people", type=click.IntRange(10, 500), default=100, show_default=True)
@click.option("--minutes", type=click.IntRange(1, 240), default=120, show_default=True)
@click.option("--meetings", type=click.IntRange(1, 50), default=10, show_default=True)
@json_option
def command(people: int, minutes: int, meetings: int, as_json: bool) -> None:
    """Time the work on stored meetings with continuous tones."""
    with private_stack():
        from django.conf import settings

        from analytics.exchange import exports
        from cbci_web.benchmarks import large_session
        from participants import own_download
        from participants.models import Cohort

        cohort = Cohort.objects.create(name="Benchmark (simulated)", min_group_size=3)
        session = large_session.copied(cohort, people, minutes)
        large_session.add_models(session)
        seat = session.attendances.earliest("joined_at")
        large_session.lengthen_eeg(seat.recordings.get(), minutes)
        download, _ = own_download.ask_for(seat.participant, own_download.KEPT_FOR)
        report = {
            "scores_s": _timed(lambda: sum(map(len, exports.FORMATS["scores"].write(session)))),
            "download_s": _timed(lambda: own_download.write(download.pk)),
        }
        for _ in range(meetings - 1):
            large_session.repeat(session)
        report |= _erase(seat.participant)
        report["database_mb"] = settings.DATA_FOLDER.database.stat().st_size / 1e6
    lines = (words.format(report[key]) for key, words in _WORDS.items())
    click.echo(json.dumps({"simulated": True, **report}) if as_json else "\n".join(lines))


def _erase(participant: "Participant") -> dict[str, float]:
    """A figure waits only if it cannot be written, so this writes all the time."""
    from django.db import connections

    from participants import erasure
    from participants.models import Cohort

    waits_s = []
    with ThreadPoolExecutor(1) as thread:
        erasing = thread.submit(_timed, lambda: erasure.erase(participant))
        while not erasing.done():
            waits_s.append(_timed(lambda: Cohort.objects.update(name=str(time.time()))))
            time.sleep(_WRITE_EVERY_S)
        thread.submit(connections.close_all)
    return {"erasure_s": erasing.result(), "longest_wait_s": max(waits_s, default=0.0)}


def _timed(work: Callable[[], Any]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began
