"""The socket that a participant's page streams its own headset to.

It speaks the bridge protocol and passes the same gate. Only the sign-in differs: the page's
cookie stands in for a token, and the server says `signed-in` before the page sends its header.
"""

import asyncio
import json
import random
from uuid import UUID

from django.db.models import QuerySet

from devices import browsers
from devices.protocol import Hello
from participants.access import SignIn, sign_in_of, signed_in_participant
from participants.addressee import SOMEONE_ELSE
from participants.models import Participant
from participants.prepared import prepared
from sessions.models import Attendance, Recording
from sessions.sockets import with_database
from sessions.streams import admission
from sessions.streams.admission import RefusedError
from sessions.streams.ingest import REFUSABLE, BridgeSocket

# A sign-in that expires closes no gate, so it is checked now and then.
CHECK_EVERY_S = (40.0, 60.0)
NO_ORIGIN = "Only a meeting’s own page may connect here, and this request names no origin."
SIGNED_OUT = "You are signed out, so this page sends no EEG. Open your personal link again."
REVOKED = "This browser’s device was revoked, so this page sends no EEG."


class BrowserSocket(BridgeSocket):
    async def sign_in(self) -> None:
        # The router has refused any other site's origin. A cookie with none is not from a page.
        if not self.header(b"origin"):
            raise RefusedError("stop", NO_ORIGIN)
        await with_database(self.signed_in)()
        await self.send(json.dumps({"type": "signed-in"}))
        self.keep_doing(self.watch_sign_in())

    def admit(self, hello: Hello) -> Recording:
        self.check_access()
        return super().admit(hello)

    def check_access(self) -> None:
        participant, sign_in = self.signed_in()
        if (device := browsers.device_of(participant, sign_in)) is None:
            raise RefusedError("stop", REVOKED)
        self.device, device.participant = device, participant
        if admission.recordable(device).session_id != self.route["pk"]:
            raise RefusedError("standby", "Not recording: you are in another meeting.")

    def signed_in(self) -> tuple[Participant, SignIn]:
        """Read the sign-in afresh, so that signing out takes effect."""
        sign_in = sign_in_of(self.scope["cookies"])
        participant = signed_in_participant(sign_in)
        if participant is None:
            raise RefusedError("stop", SIGNED_OUT)
        if not self.is_for(participant):
            raise RefusedError("stop", SOMEONE_ELSE)
        if not _joined(self.route["pk"], participant.pk):
            raise RefusedError("stop", "You have not joined this meeting.")
        return participant, sign_in

    async def watch_sign_in(self) -> None:
        try:
            while True:
                await asyncio.sleep(random.uniform(*CHECK_EVERY_S))
                await with_database(self.signed_in, is_routine=True)()
        except REFUSABLE as error:
            await self.refuse(error)


@prepared
def _joined(session_id: UUID, participant_id: UUID) -> QuerySet[Attendance, UUID]:
    found = Attendance.objects.filter(session=session_id, participant=participant_id)
    return found.values_list("pk", flat=True)
