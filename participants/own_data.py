"""Everything that is stored about one participant, for them to take away."""

import json
from collections.abc import Iterable, Iterator
from typing import cast

from django.core.serializers.json import DjangoJSONEncoder

from participants import audit, consent
from participants.downloads import Files, as_csv
from participants.models import Participant
from participants.signals import collecting_data

FORMAT_VERSION = 1


def files(participant: Participant) -> Iterator[tuple[str, Iterable[bytes]]]:
    profile = {
        "format_version": FORMAT_VERSION,
        "name": participant.own_name,
        "is_guest": participant.is_guest,
        "email": participant.email,
        "condition": participant.condition,
        "pseudonym": participant.pseudonym,
        "cohort": participant.cohort.name,
        "added_at": participant.created_at,
        "archived_at": participant.archived_at,
        "links": list(participant.links.values("created_at", "expires_at", "revoked_at")),
    }
    text = json.dumps(profile, cls=DjangoJSONEncoder, indent=2, ensure_ascii=False)
    yield "profile.json", [text.encode()]
    for number, answer in enumerate(participant.consents.order_by("given_at"), start=1):
        yield f"consent/answer-{number}.txt", [consent.copy_of(answer).encode()]
    entries = audit.search().filter(subject__participant=participant)
    yield "audit-log.csv", as_csv(audit.rows(entries))
    for _, found in collecting_data.send(Participant, participant=participant):
        yield from cast("Files", found)
