"""Run as a script with an installation's environment, to set it up or to look inside it."""

import hashlib
import json
import sys
from collections import Counter

import django


def set_up(calibrated, calibrating):
    from analytics import api_tokens
    from cbci_web.benchmarks.crowd import Tape
    from cbci_web.benchmarks.seating import seat_crowd
    from participants.models import Cohort, Role, User
    from sessions import lifecycle

    cohort = Cohort.objects.create(name="Simulated", min_group_size=3)
    session = cohort.sessions.create(title="Rehearsal", origin="simulated")
    host = User.objects.create_user("host@example.org", Role.HOST, None)
    host.cohorts.add(cohort)
    seats = seat_crowd(session, Tape(), int(calibrated), int(calibrating))
    lifecycle.start(session)
    return {
        "session": str(session.pk),
        "viewer": api_tokens.issue(host, "Viewer"),
        "bridges": [seat.token for seat in seats],
    }


def contents():
    from django.apps import apps

    from analytics.models import Estimate
    from sessions.ingest import raw
    from sessions.models import Recording
    from tests.support.workers import stored_epochs

    def digest(recording):
        samples = (frame.samples.tobytes() for frame in raw.stored_frames(recording))
        return hashlib.sha256(b"".join(samples)).hexdigest()

    ours = ("analytics", "devices", "eeg_sessions", "participants")
    scored = Counter(epoch.probe for epoch in stored_epochs() if epoch.evidence is not None)
    recordings = Recording.objects.order_by("attendance__participant__name", "pk")
    return {
        "eeg": [digest(recording) for recording in recordings],
        "estimates": list(
            Estimate.objects.order_by("probe").values_list("probe", "people", "share")
        ),
        "evidence": sorted(scored.items()),
        "epochs": [len(stored_epochs()), sum(epoch.is_scored for epoch in stored_epochs())],
        "rows": {
            model._meta.label: model._default_manager.count()
            for model in apps.get_models()
            if model._meta.app_label in ours
        },
    }


def decide():
    """Of three people, one is erased and one withdraws. Every API token is revoked."""
    from analytics import api_tokens
    from analytics.models import ApiToken
    from cbci_web.commands.folder import opened
    from participants import consent, erasure
    from participants.models import Participant

    people = Participant.objects.filter(attendances__recordings__chunks__isnull=False).distinct()
    erased, withdrawn = people.order_by("name")[:2]
    with opened(None, needs_redis=True):
        erasure.erase(erased)
        consent.withdraw(withdrawn)
    for token in ApiToken.objects.all():
        api_tokens.revoke(token)
    return {"erased": [str(erased.pk), erased.name], "withdrawn": str(withdrawn.pk)}


def open_everything():
    """Open each stored thing's page, and score the raw EEG again with the stored calibrations."""
    from django.urls import reverse

    from analytics.models import Job
    from analytics.science.p300.calibration import Calibration
    from analytics.science.shard import batches
    from analytics.speech import inputs
    from participants.models import User
    from sessions.ingest import raw
    from sessions.models import Recording, Session
    from tests.support.people import client_for
    from tests.support.workers import stored_epochs

    routes = ("summary", "session-timeline", "session-people", "session-rounds")
    paths = [reverse(route, args=[s.pk]) for s in Session.objects.all() for route in routes]
    paths += [reverse(job.kind, args=[job.pk]) for job in Job.objects.all()]
    changes = []
    for recording in Recording.objects.filter(calibrations__isnull=False):
        paths.append(
            reverse("session-person", args=[recording.attendance.session_id, recording.pk])
        )
        stretch, stored = raw.stored_stretch(recording), stored_epochs(pk=recording.pk)
        for model in recording.calibrations.filter(pk__in={e.calibration_id for e in stored}):
            own = [(e.onset_s, e.llr) for e in stored if e.calibration_id == model.pk]
            onsets_s, llr = zip(*own, strict=True)
            epochs = batches.cut([batches.Onset(stretch, s) for s in onsets_s])
            changes.append(abs(Calibration.from_dict(model.document).score(epochs).llr - llr).max())
    analyst = client_for(User.objects.get(is_analyst=True))
    statuses = [analyst.get(path, headers={"Host": "localhost"}).status_code for path in paths]
    loudness_s = {
        source: int((values >= 0).sum()) / 64
        for session in Session.objects.filter(mode="speech")
        for source, values in inputs.speech_in(session, (0, 64 * 3600)).items()
    }
    return {"statuses": statuses, "worst_llr_change": max(changes), "loudness_s": loudness_s}


if __name__ == "__main__":
    django.setup()
    actions = {"set-up": set_up, "contents": contents, "open": open_everything, "decide": decide}
    print(json.dumps(actions[sys.argv[1]](*sys.argv[2:])))
