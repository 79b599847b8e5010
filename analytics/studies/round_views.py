"""The analyst's tab of a session's finished rounds, with the studies that they offer."""

from dataclasses import dataclass
from typing import Any
from uuid import UUID

from django.core.files.storage import default_storage
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_http_methods

from analytics import jobs, research
from analytics.figures.versions import Figures
from analytics.models import Job
from analytics.rounds.stored_result import Result
from analytics.studies import catalogue, stored_rounds, tasks
from analytics.studies.forms import StudyForm
from participants.access import StaffRequest, staff_only
from participants.models import Role
from sessions.access import session_to_study
from sessions.models import Round, Session


@dataclass(frozen=True)
class RoundOffer:
    """A study of one round, or of a table. The form's prefix tells offers apart."""

    name: str
    form: StudyForm
    round: Round | None = None

    @property
    def study(self) -> catalogue.Study:
        return catalogue.STUDIES[self.name]

    @property
    def people(self) -> list[UUID]:
        found = research.entrants(self.round) if self.round else None
        return (
            [] if found is None else list(found.values_list("attendance__participant", flat=True))
        )


@staff_only(Role.ANALYST)
@require_http_methods(["GET", "POST"])
def page(request: StaffRequest, pk: UUID) -> HttpResponse:
    session = session_to_study(request.user, pk)
    shown = Figures.for_research(session)
    rounds = [
        (round_, result, _offer(request, session, round_, result))
        for round_, result in shown.rounds
    ]
    table = RoundOffer("trials", _form(request, session, "trials", "table"))
    for offer in [table, *(offer for _, _, offer in rounds if offer)]:
        if offer.form.is_valid():
            try:
                return redirect("study", _start(request, session, offer).pk)
            except jobs.JobError as error:
                offer.form.add_error(None, str(error))
    context = {"session": session, "rounds": rounds, "table": table, "shown": shown}
    return render(request, "analytics/rounds/stored.html", context)


def _offer(
    request: StaffRequest, session: Session, round_: Round, result: Result
) -> RoundOffer | None:
    if round_.is_decision and stored_rounds.known_trials(round_):
        return RoundOffer("decisions", _form(request, session, "decisions", round_.pk.hex), round_)
    if round_.kind != Round.Kind.SHARED or not result.options:
        return None
    form = _form(request, session, "choice", round_.pk.hex)
    field: Any = form.fields["cell"]
    field.choices = sorted((option.cell, option.label) for option in result.options)
    field.initial = result.options[0].cell
    return RoundOffer("choice", form, round_)


def _form(request: StaffRequest, session: Session, name: str, prefix: str) -> StudyForm:
    is_sent = request.POST.get("offer") == prefix
    form = catalogue.STUDIES[name].form(session, request.POST if is_sent else None, prefix)
    if is_sent:
        form.files = request.FILES
    return form


def _start(request: StaffRequest, session: Session, offer: RoundOffer) -> Job:
    chosen = dict(offer.form.cleaned_data)
    upload = chosen.pop("table", None)
    if offer.round:
        chosen |= {"round": str(offer.round.pk), "about": f"Round: {offer.round.question}"}
    else:
        chosen["about"] = f"Table: {upload.name}"
    settings = {"format": catalogue.FORMAT, "study": offer.name, **chosen}
    title = offer.study.title
    job = jobs.create(catalogue.KIND, title, request.user, session, settings, offer.people)
    if upload:
        default_storage.save(stored_rounds.table_name(job), upload)
    jobs.queue(job, tasks.run_study)
    return job
