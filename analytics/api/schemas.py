"""What the API takes and gives. The pages' own forms judge the values."""

from datetime import datetime
from typing import Annotated, Any, Generic, Literal, TypeVar
from uuid import UUID

from django.conf import settings
from django.urls import reverse
from ninja import Schema
from pydantic import BaseModel, ConfigDict, Field

from sessions.models import Cues, Mode, Origin, Session, State

LARGEST_PAGE = 1000

T = TypeVar("T")
Code = Annotated[str, Field(pattern=r"^[^,]+$", description="An event code, without commas.")]


class Paging(Schema):
    limit: int = Field(100, ge=1, le=LARGEST_PAGE)
    offset: int = Field(0, ge=0, lt=2**31)

    @property
    def rows(self) -> slice:
        return slice(self.offset, self.offset + self.limit)


class Page(BaseModel, Generic[T]):
    count: int = Field(description="How many there are on all pages together.")
    items: list[T]


class Problem(BaseModel):
    detail: str


class CohortOut(Schema):
    id: UUID
    name: str
    min_group_size: int


class SessionOut(Schema):
    id: UUID
    title: str
    cohort: CohortOut
    mode: str
    state: State
    origin: Origin
    origin_label: str = Field(description="Show it beside the figures. Empty for a real meeting.")
    provenance: str
    agenda: str
    created_at: datetime
    started_s: float | None = Field(description="Unix time.")
    ended_s: float | None = Field(description="Unix time.")
    settled: bool = Field(description="Ended, with everything stored and scored.")
    join_url: str = Field(description="The page for participants.")

    @staticmethod
    def resolve_join_url(session: Session) -> str:
        return str(settings.PUBLIC_URL + reverse("join", args=[session.pk]))


class Strict(BaseModel):
    """A misspelt field is an error, not a default."""

    # With a length to check, pydantic also refuses text that is not valid Unicode.
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, str_max_length=5000)


class Tones(Strict):
    """A custom protocol. What is left out is as in the quiet preset."""

    target_hz: float | None = None
    standards_hz: list[float] = []
    tone_s: float | None = None
    interval_s: float | None = None
    jitter_s: float | None = None
    group_size: int | None = None
    group_rest_s: float | None = None
    seed: int | None = None


class SessionIn(Strict):
    title: str
    cohort: UUID
    mode: Mode = Mode.ATTEND
    agenda: str = Field("", description="One item a line.")
    tones: Literal["quiet", "paper"] | Tones = "quiet"
    cues: Cues = Cues.BROWSER
    target_codes: list[Code] = []
    standard_codes: list[Code] = []

    def as_form_data(self) -> dict[str, Any]:
        data = self.model_dump(mode="json")
        tones = data.pop("tones")
        data |= {"preset": tones} if isinstance(tones, str) else {"preset": "custom", **tones}
        return {k: ",".join(map(str, v)) if isinstance(v, list) else v for k, v in data.items()}


class MarkerSources(BaseModel):
    sources: list[int] = Field(description="The bridges that have sent this session's codes.")
    in_use: int | None = Field(description="The one whose markers count for everyone.")


class MarkerSourceIn(Strict):
    source: int


class MarkerIn(Strict):
    kind: Literal["moment", "agenda"] = "moment"
    label: str = Field("", description="If empty, the next agenda item or a number.")
