"""What the API takes and gives. The pages' own forms judge the values."""

from datetime import datetime
from typing import Annotated, Any, Generic, Literal, Self, TypeVar
from uuid import UUID

from ninja import Schema
from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, model_validator

from sessions.models import Cues, Mode, Origin, State
from sessions.planning.session_form import CHECK_EVERY_MIN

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
    has_checks: bool = Field(description="Its tones come in short attention checks.")
    state: State
    origin: Origin
    origin_label: str = Field(description="Show it beside the figures. Empty for a real meeting.")
    provenance: str
    agenda: str
    created_at: datetime
    starts_at: datetime | None = Field(description="The time that it is scheduled for.")
    length_min: int
    follows_clock: bool
    series_id: UUID | None = Field(description="The same for every week of a series.")
    event_id: UUID | None = Field(description="The event of which it is a talk.")
    track: str
    speaker: str
    condition: str
    started_s: float | None = Field(description="Unix time.")
    ended_s: float | None = Field(description="Unix time.")
    marked_baseline_s: tuple[float, float] | None = Field(description="Seconds from the start.")
    settled: bool = Field(description="Ended, with everything stored and scored.")
    join_url: str = Field(description="The page for participants.")


class CheckOut(Schema):
    cue_s: float = Field(description="When the cue sounds, in Unix time.")
    end_s: float = Field(description="When the tones are over, in Unix time.")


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


class Checks(Strict):
    """Tones come in short attention checks, and not all the time."""

    every_min: int | None = Field(
        None,
        ge=CHECK_EVERY_MIN[0],
        le=CHECK_EVERY_MIN[1],
        description="If null, a check begins only when it is asked for.",
    )


class SessionIn(Strict):
    title: str
    cohort: UUID
    mode: Mode = Mode.ATTEND
    agenda: str = Field("", description="One item a line.")
    tones: Literal["quiet", "paper"] | Tones = "quiet"
    checks: Checks | None = None
    starts_at: AwareDatetime | None = None
    length_min: int | None = None
    time_zone: str = Field("", description="Where a series keeps its time, such as Europe/Berlin.")
    is_weekly: bool = False
    condition: str = Field("", description="If given, only the people who have it are invited.")
    follows_clock: bool = Field(False, description="It starts and ends at its planned times.")
    cues: Cues = Field(Cues.BROWSER, description="With `screen`, the session has checks.")
    target_codes: list[Code] = []
    standard_codes: list[Code] = []

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if self.cues == Cues.SCREEN and self.tones != "quiet":
            raise ValueError("checks on the screen have a fixed pace, so leave out tones")
        if (self.checks or self.cues == Cues.SCREEN) and self.mode == Mode.DUAL_TASK:
            raise ValueError("a check asks people to count, so it cannot be a dual task")
        if self.cues == Cues.MARKERS and (self.checks or self.mode == Mode.SPEECH):
            raise ValueError("a marker stream works only with continuous tones")
        return self

    def as_form_data(self) -> dict[str, Any]:
        data = self.model_dump(mode="json", exclude={"checks"})
        checks = "screen_checks" if self.cues == Cues.SCREEN else self.checks and "checks"
        if self.mode == Mode.SPEECH:
            data |= {"method": f"speech_{checks}" if checks else "speech", "mode": ""}
        elif checks:
            data["method"] = checks
        data["check_every_min"] = self.checks and self.checks.every_min
        tones = data.pop("tones")
        data |= {"preset": tones} if isinstance(tones, str) else {"preset": "custom", **tones}
        return {k: ",".join(map(str, v)) if isinstance(v, list) else v for k, v in data.items()}


class SessionChange(Strict):
    """What is left out stays as it is. The times can change only until someone has joined."""

    title: str = ""
    agenda: str = ""
    track: str = ""
    speaker: str = ""
    starts_at: AwareDatetime | None = None
    length_min: int | None = None
    follows_clock: bool = False


class LinkOut(BaseModel):
    url: str = Field(description="It is given only this once.")


class BaselineIn(Strict):
    stretch_s: tuple[float, float] | None = Field(
        None, description="From and to, in seconds from the start. Null for the opening minutes."
    )


class MarkerSources(BaseModel):
    sources: list[int] = Field(description="The bridges that have sent this session's codes.")
    in_use: int | None = Field(description="The one whose markers count for everyone.")


class MarkerSourceIn(Strict):
    source: int
