"""The host chooses a speech session's baseline, on the console or on the summary."""

from uuid import UUID

from django import forms
from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import HttpResponse
from django.shortcuts import render
from django.views.decorators.http import require_POST

from analytics.speech import baseline
from sessions.models import Session
from sessions.viewers import ViewerRequest, to_run

_NOT_TIMES = "Give two times from the session’s start, such as 4:05 and 7:30."


class BaselineForm(forms.Form):
    """It asks for the last minutes, for the time from `start` to `end`, or else for the opening."""

    last_min = forms.IntegerField(min_value=1, max_value=60, required=False)
    start = forms.DurationField(required=False)
    end = forms.DurationField(required=False)

    def apply(self, session: Session) -> None:
        """Change the baseline, or raise ValidationError."""
        if "last_min" in self.errors:
            raise ValidationError("Give a whole number of minutes, from 1 to 60.")
        start, end = self.cleaned_data.get("start"), self.cleaned_data.get("end")
        if self.errors or (start is None) != (end is None):
            raise ValidationError(_NOT_TIMES)
        if start is not None and end is not None:
            baseline.mark(session, start.total_seconds(), end.total_seconds())
        elif minutes := self.cleaned_data["last_min"]:
            baseline.mark_latest(session, 60 * minutes)
        else:
            baseline.use_opening(session)


@to_run
@require_POST
def choose(request: ViewerRequest, pk: UUID) -> HttpResponse:
    session, problem = request.viewer.session, ""
    try:
        BaselineForm(request.POST).apply(session)
    except ValidationError as error:
        problem = error.messages[0]
    context = {"session": session, "problem": problem, "asked": request.POST}
    response = render(request, "sessions/speech/baseline.html", context)
    if not (problem or session.is_open):
        messages.success(request, "The summary now uses the baseline that you chose.")
        response["HX-Refresh"] = "true"
    return response
