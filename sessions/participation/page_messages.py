"""What a participant's page may say on its socket."""

from typing import Annotated, Literal
from uuid import UUID

from pydantic import Field, TypeAdapter

from devices.protocol import Message, Ping
from sessions.rounds import reports


class Heard(Message):
    type: Literal["heard"]
    id: str
    onset_s: float


class Seen(Message):
    """Some pictures, each with its id and onset. A page sends those up to a target together."""

    type: Literal["seen"]
    onsets: list[tuple[str, float]] = Field(max_length=20)


class Shown(Message):
    type: Literal["shown"]
    round: UUID
    seen: list[reports.Seen] = Field(max_length=100)


class Presence(Message):
    type: Literal["presence"]
    has_sound: bool
    output_latency_s: float | None = Field(default=None, ge=0, le=5)
    wants_trace: bool = False


class Refresh(Message):
    type: Literal["refresh"]


class Move(Message):
    """Asks to go to another talk of the same event."""

    type: Literal["move"]
    to: UUID


Said = Heard | Seen | Shown | Presence | Refresh | Move
FROM_PAGE: TypeAdapter[Ping | Said] = TypeAdapter(
    Annotated[Ping | Said, Field(discriminator="type")]
)
