"""A shard's people as the database has them now."""

import math
import time
from collections import defaultdict
from collections.abc import Iterator
from uuid import UUID

from analytics.live import checkpoint
from analytics.live.member import Member, Place
from analytics.science.shard.person import Entry, Model, Seat
from analytics.scores import calibrations, epoch_files
from analytics.tones import deliveries
from analytics.tones.deliveries import Delivery
from sessions.ingest.stream import Stream
from sessions.models import Attendance, Entrant, Recording, Round, Session, Step

# A page speaks every few seconds.
PAGE_GONE_AFTER_S = 5.0


class Roster:
    """`members` are by the bytes of their recordings' ids. `entrants` are of unsettled rounds."""

    session: Session

    def __init__(self, stream: Stream) -> None:
        self.stream = stream
        self.members: dict[bytes, Member] = {}
        self.entrants: dict[int, Entrant] = {}
        self._pages: dict[bytes, tuple[bool, float]] = {}
        self._attendances = Attendance.objects.filter(session=stream.session_id, shard=stream.shard)
        self._entries: dict[UUID | None, dict[int | None, Entry]] = {}
        self._is_new = True

    def __iter__(self) -> Iterator[Member]:
        return iter(self.members.values())

    def refresh(self, has_strangers: bool = False) -> None:
        """`has_strangers` says that the stream has named a recording that is not a member."""
        session_id = self.stream.session_id
        self.session = Session.objects.select_related("cohort").get(pk=session_id)
        places = {row[0]: Place._make(row) for row in self._attendances.values_list(*Place._fields)}
        earlier_entries, self._entries = self._entries, self._read_entries()
        changed = []
        for key, member in list(self.members.items()):
            if (place := places.get(member.place.pk)) is None:  # They were erased.
                del self.members[key]
                deliveries.forget(session_id, member.recording.pk)
            elif place != member.place or self._entries or earlier_entries:
                member.place = place
                changed.append(member)
        self._seat(changed)
        in_use = (place.recording_id for place in places.values())
        if (
            self._is_new
            or has_strangers
            or any(pk and pk.bytes not in self.members for pk in in_use)
        ):
            self._load(places)
        self._is_new = False

    def note_page(self, attendance: bytes, has_sound: bool | None, sent_s: float) -> None:
        if has_sound is None:
            self._pages.pop(attendance, None)
        # A silent second tab must not speak for the one that plays, so sound can only lapse.
        elif has_sound or not self.page_of(attendance, sent_s):
            self._pages[attendance] = has_sound, sent_s

    def page_of(self, attendance: bytes, now_s: float) -> bool | None:
        """Return whether their page's sound is on, or None if no page is open."""
        has_sound, sent_s = self._pages.get(attendance, (None, 0.0))
        return has_sound if now_s - sent_s < PAGE_GONE_AFTER_S else None

    def has_open_pages(self, now_s: float) -> bool:
        return any(now_s - sent_s < PAGE_GONE_AFTER_S for _, sent_s in self._pages.values())

    def _load(self, places: dict[UUID, Place]) -> None:
        """Add the new recordings. What they have stored lately may never have reached a figure."""
        found = Recording.objects.filter(attendance__in=self._attendances)
        known = found.values_list("pk", flat=True)
        new = found.filter(pk__in=[pk for pk in known if pk.bytes not in self.members])
        members = [
            checkpoint.restored(recording, place)
            for recording in new.select_related("attendance")
            if (place := places.get(recording.attendance_id))
        ]
        self._seat(members)
        latest, now_s = epoch_files.latest([m.recording for m in members]), time.time()
        repeats = [
            Delivery.of(member.recording, target, now_s, is_repeat=True)
            for member in members
            for target in member.person.resume(latest.get(member.recording.pk, ()))
        ]
        deliveries.post(self.stream.session_id, repeats)
        self.members |= {member.recording.pk.bytes: member for member in members}

    def _seat(self, members: list[Member]) -> None:
        session = self.session
        scorers = calibrations.scorers(member.place.calibration_id for member in members)
        for member in members:
            place, entries = member.place, self._entries.get(member.recording.pk, {})
            learns = member.in_use and session.refines_models
            calibration_id = place.calibration_id if member.in_use else None
            seat = Seat(
                Model(calibration_id, scorers.get(calibration_id)),
                entries,
                place.learned_targets,
                place.learns_after_s if learns else math.inf,
                # A replay waits for each model, so that its scores are the same at any speed.
                is_paced=learns and session.is_assembled and place.step == Step.LISTENING,
            )
            member.person.take_seat(seat)

    def _read_entries(self) -> dict[UUID | None, dict[int | None, Entry]]:
        """Return each recording's entries in the rounds that are not settled."""
        rounds = self.session.rounds.filter(settled=False).defer("stored_plan").in_bulk()
        own = Entrant.objects.filter(round__in=list(rounds), attendance__in=self._attendances)
        self.entrants = own.in_bulk() if rounds else {}
        entries: dict[UUID | None, dict[int | None, Entry]] = defaultdict(dict)
        for round_ in rounds.values():
            entrants = [e for e in self.entrants.values() if e.round_id == round_.pk]
            models = _models(round_, entrants)
            for entrant in entrants:
                entrant.round = round_
                entries[entrant.recording_id][entrant.pk] = Entry(
                    models.get(entrant.pk, Model()), entrant.is_fitting
                )
        return dict(entries)


def _models(round_: Round, entrants: list[Entrant]) -> dict[int, Model]:
    in_use = {entrant.pk: entrant.calibration_id for entrant in entrants}
    if not round_.is_decision:
        scorers = calibrations.scorers(in_use.values())
        return {pk: Model(own, scorers.get(own)) for pk, own in in_use.items()}
    # A model of confidence can read EEG only from the headset that it was made with.
    made = round_.entrants.filter(pk__in=in_use).values_list(
        "pk", "calibration__entrant__recording"
    )
    same = set(made) & {(entrant.pk, entrant.recording_id) for entrant in entrants}
    models = calibrations.confidence_models(in_use[pk] for pk, _ in same)
    return {pk: Model(in_use[pk], confidence=models.get(in_use[pk])) for pk, _ in same}
