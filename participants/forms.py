from typing import Any, ClassVar

from django import forms
from django.contrib.auth.forms import AuthenticationForm
from django.contrib.auth.password_validation import validate_password
from django.template.defaultfilters import pluralize

from participants import roster, starting_form
from participants.models import Cohort, Participant, Purpose, Role, User
from participants.models.people import SMALLEST_GROUP
from participants.stale_forms import StaleCheck

PASSWORD_HELP = "At least 12 characters, and not a common password."

_ROLES = (
    (Role.HOST, "Host: runs meetings, and sees group figures only"),
    (Role.ANALYST, "Analyst: studies stored sessions, by pseudonym"),
    (Role.ADMINISTRATOR, "Administrator: manages people in every cohort, and sees no EEG"),
)


class SignInForm(AuthenticationForm):
    def get_invalid_login_error(self) -> forms.ValidationError:
        return forms.ValidationError("That email and password do not match an account.")


class EmailForm(forms.Form):
    email = forms.EmailField()


class NewPasswordForm(forms.Form):
    password = forms.CharField(
        strip=False,
        validators=[validate_password],
        help_text=PASSWORD_HELP,
        widget=forms.PasswordInput({"autocomplete": "new-password"}),
    )
    password_again = forms.CharField(
        strip=False, widget=forms.PasswordInput({"autocomplete": "new-password"})
    )

    def clean_password_again(self) -> None:
        typed = self.cleaned_data["password_again"]
        if self.cleaned_data.get("password", typed) != typed:
            raise forms.ValidationError("The two passwords differ.")


class ChangePasswordForm(NewPasswordForm):
    current_password = forms.CharField(
        strip=False, widget=forms.PasswordInput({"autocomplete": "current-password"})
    )
    field_order = ("current_password",)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["password"].label = "New password"
        self.fields["password_again"].label = "New password again"


class NewAccountForm(forms.Form):
    name = forms.CharField(max_length=200)
    email = forms.EmailField(max_length=254)

    def clean_email(self) -> str:
        email: str = self.cleaned_data["email"].lower()
        if User.objects.filter(email__iexact=email).exists():
            raise forms.ValidationError("There is already an account with this email.")
        return email


class FirstRunForm(NewPasswordForm, NewAccountForm):
    pass


class AccessForm(forms.Form):
    role = forms.MultipleChoiceField(
        label="Roles",
        choices=_ROLES,
        initial=[Role.HOST],
        widget=forms.CheckboxSelectMultiple,
        error_messages={"required": "Tick at least one role."},
        help_text="An analyst who also holds another role can tell whose data they study. They "
        "get individual data only from cohorts whose settings allow that.",
    )
    cohorts = forms.ModelMultipleChoiceField(
        Cohort.objects.all(),
        required=False,
        widget=forms.CheckboxSelectMultiple,
        help_text="Hosts and analysts see only the cohorts that are ticked.",
    )

    def account(self) -> dict[str, Any]:
        """The valid form, as arguments for `staff.add` or `staff.change`."""
        return {"roles" if key == "role" else key: v for key, v in self.cleaned_data.items()}


class InvitationForm(AccessForm, NewAccountForm):
    pass


class StaffForm(StaleCheck, AccessForm):
    name = forms.CharField(max_length=200, required=False)
    is_active = forms.BooleanField(
        label="May sign in", required=False, help_text="Untick this to close the account."
    )
    field_order = ("name",)


class CohortForm(forms.ModelForm):  # type: ignore[type-arg]
    class Meta:
        model = Cohort
        fields = (
            "name",
            "min_group_size",
            "retention_days",
            "allows_guests",
            "most_guests",
            "allows_linking",
        )
        help_texts: ClassVar = {
            "min_group_size": "The gauge shows no figure for a smaller group. "
            f"Choose {SMALLEST_GROUP} or more. Raising it deletes analysts’ earlier results and "
            "prepared archives.",
            "retention_days": "Older EEG, calibrations and scores are deleted. Group figures stay.",
            "allows_guests": "They need no personal link from you. Each guest answers the consent "
            "form, and has the same rights as anyone else. Guests never count towards the minimum "
            "group size of the people on your list.",
            "allows_linking": "Such a person can link people to their data, and the consent form "
            "will say so. Without this, they get no individual data from this cohort.",
        }

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["most_guests"].required = False

    def clean_most_guests(self) -> int:
        most: int | None = self.cleaned_data["most_guests"]
        return self.instance.most_guests if most is None else most

    def clean_name(self) -> str:
        name = roster.tidy(self.cleaned_data["name"])
        if Cohort.objects.exclude(pk=self.instance.pk).filter(name__iexact=name).exists():
            raise forms.ValidationError("Another cohort has this name.")
        return name


class CohortSettingsForm(StaleCheck, CohortForm):
    """Asks once more before a shorter period, as a slip of the finger would delete EEG."""

    def clean(self) -> None:
        super().clean()
        before = self.initial["retention_days"]
        days = self.cleaned_data.get("retention_days", before)
        if days < before:
            label = f"Delete individual data older than {days} day{pluralize(days)}, for good"
            self.fields["confirm"] = forms.BooleanField(label=label, required=False)
            if not self.data.get("confirm"):
                self.add_error("confirm", "Tick this to shorten the period.")


class ParticipantForm(StaleCheck, forms.ModelForm):  # type: ignore[type-arg]
    class Meta:
        model = Participant
        fields = ("name", "email", "condition")
        help_texts: ClassVar = {"email": "Optional. Personal links and invitations go here."}

    def clean_email(self) -> str:
        email: str = self.cleaned_data["email"].lower()
        others = self.instance.cohort.participants.exclude(pk=self.instance.pk)
        if email and others.filter(email__iexact=email).exists():
            raise forms.ValidationError("Someone in this cohort already has this email.")
        return email


class RosterForm(forms.Form):
    file = forms.FileField(
        help_text=f"CSV or xlsx, up to {roster.MAX_BYTES // 1_000_000} MB and "
        f"{roster.MAX_PEOPLE:,} people.",
        widget=forms.FileInput({"accept": ".csv,.tsv,.txt,.xlsx"}),
    )

    def clean_file(self) -> roster.Roster:
        try:
            self.file_bytes: bytes = self.cleaned_data["file"].read(roster.MAX_BYTES + 1)
            return roster.read(self.file_bytes)
        except roster.RosterError as error:
            raise forms.ValidationError(str(error)) from error


class _TextField(forms.CharField):
    def to_python(self, value: Any) -> str:
        return (super().to_python(value) or "").replace("\r\n", "\n")


def _paragraphs(
    label: object, rows: int = 3, max_length: int = 2_000, **options: Any
) -> forms.Field:
    widget = forms.Textarea({"rows": rows})
    return _TextField(label=str(label), max_length=max_length, widget=widget, **options)


class WordingForm(StaleCheck, forms.Form):
    text = _paragraphs("Information", rows=16, max_length=20_000)
    live_text = _paragraphs(Purpose.LIVE.label)
    keep_raw_text = _paragraphs(Purpose.KEEP_RAW.label)
    research_text = _paragraphs(Purpose.RESEARCH.label)
    cohort_use_text = _paragraphs(
        Purpose.COHORT.label,
        required=False,
        help_text="If you leave this empty, nobody is asked, and every newcomer has to calibrate.",
    )

    def __init__(self, data: Any, published: dict[str, str]) -> None:
        # A purpose that the published form lacks is offered in the starting form's words.
        offered = {name: text or starting_form.WORDING[name] for name, text in published.items()}
        super().__init__(data, initial=offered)
        self._published = published

    def stored(self, field: forms.BoundField) -> str:
        return self._published[field.name]

    def describe_change(self, field: forms.BoundField) -> str:
        return "A newer version changed this part. It is shown below: copy what you want to keep."
