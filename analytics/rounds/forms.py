"""What a host chooses for a round."""

from collections.abc import Sequence
from pathlib import PurePath
from typing import Any

import numpy as np
from django import forms
from django.core.exceptions import ValidationError
from django.db import transaction

from analytics.rounds import designs
from analytics.rounds.designs import Picture
from sessions.models import Calibration, Round, Session
from sessions.models.round_plan import RoundPlan
from sessions.rounds import pictures, transitions

SEARCH_QUESTION = "Is there a red vertical bar?"
FEWEST_OPTIONS, MOST_OPTIONS = 2, 12
LONGEST_OPTION = 40
YES_OR_NO = ("Yes", "No")


class RoundForm(forms.Form):
    is_decision = False
    title: str
    template_name: str

    def __init__(self, session: Session, data: Any = None, files: Any = None) -> None:
        super().__init__(data, files)
        self.session = session
        made = Calibration.objects.filter(entrant__round__session=session)
        kinds = set(made.values_list("entrant__round__kind", flat=True).distinct())
        if any((kind == Round.Kind.DECISION) == self.is_decision for kind in kinds):
            self.initial["practice"] = 0

    def save(self) -> Round:
        raise NotImplementedError


class OptionsField(forms.CharField):
    def __init__(self) -> None:
        super().__init__(
            required=False,
            max_length=1000,
            widget=forms.Textarea({"rows": 5}),
            help_text=f"One on each line, from {FEWEST_OPTIONS} to {MOST_OPTIONS}.",
        )


def _options(text: str) -> list[str]:
    options = list(dict.fromkeys(filter(None, (line.strip() for line in text.splitlines()))))
    if not FEWEST_OPTIONS <= len(options) <= MOST_OPTIONS:
        raise ValidationError(f"Give {FEWEST_OPTIONS} to {MOST_OPTIONS} different options.")
    if max(map(len, options)) > LONGEST_OPTION:
        raise ValidationError(f"An option has at most {LONGEST_OPTION} characters.")
    return options


class QuestionForm(RoundForm):
    """A typed question, which people answer by tapping."""

    title, template_name = "New question", "analytics/rounds/forms/question.html"

    question = forms.CharField(max_length=200, widget=forms.TextInput({"autofocus": True}))
    answers = forms.ChoiceField(
        widget=forms.RadioSelect,
        initial="yes_or_no",
        choices=[("yes_or_no", "Yes or no"), ("options", "A poll with my own options")],
    )
    options = OptionsField()

    def clean_options(self) -> Sequence[str]:
        if self.cleaned_data.get("answers") != "options":
            return YES_OR_NO
        return _options(self.cleaned_data["options"])

    def save(self) -> Round:
        plan = RoundPlan(tap_options=self.cleaned_data["options"])
        return transitions.invite(self.session, Round.Kind.TAP, self.cleaned_data["question"], plan)


class ChoiceForm(RoundForm):
    title, template_name = "New headset poll", "analytics/rounds/forms/choice.html"

    question = forms.CharField(max_length=200)
    kind = forms.ChoiceField(
        label="What to find out",
        widget=forms.RadioSelect,
        initial=Round.Kind.POLL,
        choices=[
            (Round.Kind.POLL, "A poll: how the group divides. People can also tap their answer"),
            (Round.Kind.SHARED, "A shared choice: the one that all want. It stops when sure"),
        ],
    )
    board = forms.ChoiceField(
        choices=[
            ("options", "My own options"),
            ("pictograms", "Pictograms, 3 × 3"),
            ("alphabet", "Alphabet, 6 × 6"),
            ("hiragana", "Hiragana, 6 × 10"),
        ]
    )
    options = OptionsField()
    timing = forms.ChoiceField(
        label="Flashing",
        choices=[(name, timing.label) for name, timing in designs.TIMINGS.items()],
        help_text="Fast flashing can bring on seizures and migraine. Everyone is warned and asked.",
    )
    practice = forms.TypedChoiceField(
        label="Practice first",
        coerce=int,
        initial=3,
        choices=[(3, "Short: watch 3 options"), (8, "Full: watch 8 options"), (0, "None")],
        help_text="The practice shows each person’s response. One in a session is enough.",
    )
    repetitions = forms.IntegerField(
        initial=10,
        min_value=1,
        max_value=15,
        help_text="How often each row and column flashes. More is slower but surer.",
    )

    def clean_options(self) -> list[str]:
        if self.cleaned_data.get("board") != "options":
            return []
        return _options(self.cleaned_data["options"])

    def save(self) -> Round:
        chosen = self.cleaned_data
        timing = designs.TIMINGS[chosen["timing"]]
        board = designs.make_board(chosen["board"], timing, chosen["options"])
        plan = designs.choice_plan(
            board, timing, chosen["repetitions"], chosen["practice"], np.random.default_rng()
        )
        if chosen["kind"] == Round.Kind.POLL:
            plan = plan.model_copy(update={"tap_options": board.cells})
        return transitions.invite(self.session, chosen["kind"], chosen["question"], plan)


class _SeveralFiles(forms.FileInput):
    allow_multiple_selected = True


class PicturesField(forms.Field):
    def __init__(self, truth: bool | None, **options: Any) -> None:
        widget = _SeveralFiles({"accept": "image/jpeg,image/png,image/webp"})
        super().__init__(required=False, widget=widget, **options)
        self.truth = truth

    def to_python(self, value: Any) -> list[Picture]:
        if len(value or ()) > pictures.MOST:
            raise ValidationError(f"A round has at most {pictures.MOST} images.")
        return [
            Picture(PurePath(upload.name).stem[:60], pictures.reencode(upload), self.truth)
            for upload in value or ()
        ]


class DecisionForm(RoundForm):
    is_decision = True
    title, template_name = "New picture round", "analytics/rounds/forms/decision.html"

    stimuli = forms.ChoiceField(
        label="What people see",
        widget=forms.RadioSelect,
        initial="search",
        choices=[("search", f"A spotting game: “{SEARCH_QUESTION}”"), ("images", "My own images")],
    )
    trials = forms.IntegerField(
        label="Number of pictures",
        initial=10,
        min_value=1,
        max_value=160,
        help_text="Each is shown for 3 seconds.",
    )
    question = forms.CharField(
        required=False,
        max_length=200,
        help_text="The same question is asked of every image. People answer yes or no.",
    )
    images = PicturesField(
        None,
        label="Images to decide on",
        help_text=f"JPEG, PNG or WebP: at most {pictures.MOST} in all, {pictures.LARGEST_MIB} MiB "
        "each and 8 MiB together.",
    )
    yes_images = PicturesField(True, label="Practice images whose answer is yes")
    no_images = PicturesField(
        False,
        label="Practice images whose answer is no",
        help_text="If you give any, they take the place of the practice below.",
    )
    practice = forms.TypedChoiceField(
        label="Practice first",
        coerce=int,
        initial=20,
        choices=[(20, "Short: 20 pictures, 1 minute"), (80, "Full: 80, 4 minutes"), (0, "None")],
        help_text="The practice shows when a person is sure. Those answers count for more.",
    )
    fastest = forms.IntegerField(
        label="Count only the fastest",
        required=False,
        max_value=10_000,
        help_text="A number of answers, for a quicker decision. Leave it empty to count all.",
    )

    def clean_fastest(self) -> int | None:
        fastest: int | None = self.cleaned_data["fastest"]
        if fastest is not None and fastest < (least := self.session.cohort.min_group_size):
            raise ValidationError(f"Count at least {least}, so that nobody can be singled out.")
        return fastest

    def clean(self) -> None:
        if self.cleaned_data.get("stimuli") != "images" or self.errors:
            return
        if not self.cleaned_data["question"]:
            self.add_error("question", "Say what people should decide.")
        if len(self._pictures()) > pictures.MOST:
            self.add_error("images", f"A round has at most {pictures.MOST} images.")
        elif not self.cleaned_data["images"]:
            self.add_error(
                "images", "Choose at least one image. To ask without images, use New question."
            )

    def _pictures(self) -> list[Picture]:
        chosen = self.cleaned_data
        given = [*chosen["images"], *chosen["yes_images"], *chosen["no_images"]]
        return given if chosen["stimuli"] == "images" else []

    @transaction.atomic
    def save(self) -> Round:
        chosen, shown = self.cleaned_data, self._pictures()
        plan = designs.decision_plan(
            chosen["practice"], chosen["trials"], shown, chosen["fastest"], np.random.default_rng()
        )
        question = chosen["question"] if shown else SEARCH_QUESTION
        round_ = transitions.invite(self.session, Round.Kind.DECISION, question, plan)
        pictures.keep(round_, [picture.image for picture in shown])
        return round_
