"""The socket that a participant's page streams its own headset to.

It speaks the bridge protocol and passes the same gate. Only the sign-in differs: the page's
cookie stands in for a token, and the server says `signed-in` before the page sends its header.
"""

import json
from uuid import UUID

from devices import browsers
from devices.models import Device
from devices.protocol import Hello
from participants.access import SignIn, sign_in_of, signed_in_participant
from participants.addressee import SOMEONE_ELSE
from participants.models import Participant
from sessions.ingest import admission
from sessions.ingest.admission import RefusedError
from sessions.ingest.bridge_socket import REFUSABLE, BridgeSocket
from sessions.messaging import sign_in_watch
from sessions.messaging.sockets import with_database
from sessions.models import Recording

NO_ORIGIN = "Only a meeting’s own page may connect here, and this request names no origin."
SIGNED_OUT = "You are signed out, so this page sends no EEG. Open your personal link again."
REVOKED = "This browser’s device was revoked, so this page sends no EEG."


class BrowserSocket(BridgeSocket):
    async def sign_in(self) -> None:
        # The router has refused any other site's origin. A cookie with none is not from a page.
        if not self.header(b"origin"):
            raise RefusedError("stop", NO_ORIGIN)
        participant, _ = await with_database(self.signed_in)()
        await self.send(json.dumps({"type": "signed-in"}))
        self.keep_doing(self.watch_sign_in(participant.pk))

    def admit(self, hello: Hello) -> Recording:
        return admission.admit(self.own_device(), hello, self.route["pk"])

    def check_access(self) -> None:
        admission.recordable(self.own_device(), self.route["pk"])

    def own_device(self) -> Device:
        participant, sign_in = self.signed_in()
        if (device := browsers.device_of(participant, sign_in)) is None:
            raise RefusedError("stop", REVOKED)
        device.participant = participant
        return device

    def signed_in(self) -> tuple[Participant, SignIn]:
        """Read the sign-in afresh, so that signing out takes effect."""
        sign_in = sign_in_of(self.scope["cookies"])
        participant = signed_in_participant(sign_in)
        if participant is None:
            raise RefusedError("stop", SIGNED_OUT)
        if not self.is_for(participant):
            raise RefusedError("stop", SOMEONE_ELSE)
        if not participant.attendances.filter(session=self.route["pk"]).exists():
            raise RefusedError("stop", "You have not joined this meeting.")
        return participant, sign_in

    async def watch_sign_in(self, participant_id: UUID) -> None:
        try:
            while True:
                await sign_in_watch.lapse(self.scope["cookies"], participant_id)
                await with_database(self.signed_in)()
        except REFUSABLE as error:
            await self.refuse(error)
