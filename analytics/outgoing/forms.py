"""An administrator's forms for webhooks and for the sites that may frame an overlay."""

import re

from django import forms

from analytics.models import Framing
from analytics.outgoing import posting
from participants.models import Cohort
from participants.stale_forms import StaleCheck

MOST_SITES = 20
_NAME = r"[a-z0-9-]+"
_SITE = re.compile(
    rf"(https://(\*\.)?{_NAME}(\.{_NAME})+|https?://(localhost|127\.0\.0\.1))(:\d{{1,5}})?",
    re.ASCII,
)


class FramingForm(StaleCheck, forms.ModelForm[Framing]):
    meet_project = forms.RegexField(
        r"^[0-9]*$",
        label="Google Meet: your Cloud project’s number",
        help_text="Leave it empty if you do not use Meet.",
        error_messages={
            "invalid": "Give the project’s number, which has only digits, and not its ID."
        },
        max_length=20,
        required=False,
    )
    other_sites = forms.CharField(
        help_text="Write one on each line, such as https://events.example.org.",
        max_length=2000,
        required=False,
        widget=forms.Textarea({"rows": 3}),
    )

    class Meta:
        model = Framing
        fields = ("allows_teams", "allows_zoom", "meet_project", "other_sites")

    def clean_other_sites(self) -> str:
        sites = [site.rstrip("/") for site in self.cleaned_data["other_sites"].lower().split()]
        if wrong := next((site for site in sites if not _SITE.fullmatch(site)), None):
            raise forms.ValidationError(
                f"“{wrong}” is not a site. Give https:// and its name, with no path."
            )
        if len(sites) > MOST_SITES:
            raise forms.ValidationError(f"Give at most {MOST_SITES} sites.")
        return "\n".join(dict.fromkeys(sites))


class WebhookForm(forms.Form):
    cohort = forms.ModelChoiceField(Cohort.objects.filter(archived_at=None), empty_label=None)
    url = forms.CharField(label="Address", max_length=2000, widget=forms.URLInput)
    is_for_teams = forms.BooleanField(
        label="This is the address of a workflow in Teams", required=False
    )

    def clean_url(self) -> str:
        url: str = self.cleaned_data["url"]
        try:
            posting.addresses_of(url)
        except posting.PostError as error:
            raise forms.ValidationError(str(error)) from None
        return url
