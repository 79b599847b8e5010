"""The host's pages for setting up and running rounds."""

from uuid import UUID

from django import forms
from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import Http404, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.http import require_http_methods, require_POST

from analytics.rounds import results
from analytics.rounds.forms import QuestionForm, RoundForm
from sessions.rounds import prepared, transitions
from sessions.viewers import ViewerRequest, to_run

_MOVES = {"start": transitions.start, "close": results.close, "cancel": transitions.cancel}


@to_run
@require_http_methods(["GET", "POST"])
def new(request: ViewerRequest, pk: UUID, form_class: type[RoundForm]) -> HttpResponse:
    session = request.viewer.session
    form = form_class(session, *((request.POST, request.FILES) if request.method == "POST" else ()))
    if form.is_valid():
        try:
            if isinstance(form, QuestionForm) and ("later" in request.POST or session.is_scheduled):
                prepared.add(session, form.cleaned_data["question"], form.cleaned_data["options"])
            else:
                form.save()
        except ValidationError as error:
            form.add_error(None, error)
        else:
            return _to_console(pk)
    return render(request, "analytics/rounds/new.html", {"session": session, "form": form})


@to_run
@require_POST
def move(request: ViewerRequest, pk: UUID) -> HttpResponse:
    """A button names its round, so a stale page cannot start or cancel the next one."""
    session = request.viewer.session
    if (to := _MOVES.get(request.POST.get("move", ""))) is None:
        raise Http404
    round_ = transitions.rounds_of(session.pk).first()
    try:
        if round_ and str(round_.pk) == request.POST.get("round"):
            to(round_)
    except ValidationError as error:
        messages.error(request, error.messages[0])
        return redirect("console", pk)
    return _to_console(pk)


@to_run
@require_POST
def ask_prepared(request: ViewerRequest, pk: UUID) -> HttpResponse:
    """Ask a question that was written beforehand, or with `delete` drop it."""
    session = request.viewer.session
    try:
        number = forms.IntegerField(max_value=2**31).clean(request.POST.get("question"))
        if "delete" in request.POST:
            session.prepared_questions.filter(pk=number).delete()
        else:
            prepared.ask(session, number)
    except ValidationError as error:
        messages.error(request, error.messages[0])
        return redirect("console", pk)
    return _to_console(pk)


def _to_console(session_id: UUID) -> HttpResponse:
    return redirect(f"{reverse('console', args=[session_id])}#rounds")
