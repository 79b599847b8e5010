"""Keeps a form that was open a while from silently undoing what was saved meanwhile."""

import hashlib
from typing import Any

from django import forms
from django.db.models import QuerySet

_INPUT = "opened_with"


class StaleCheck(forms.BaseForm):
    """A form that edits something stored. Its page carries a digest of each value that it showed.

    If a field's stored value has changed since, and the form would replace it, that field gets an
    error. What was typed stays, and sending the form again saves it.
    """

    is_stale = False

    @property
    def opened_with(self) -> str:
        """The hidden input. A template that places its fields by hand must place this too."""
        digests = " ".join(f"{field.name}:{_digest(self.stored(field))}" for field in self)
        return forms.HiddenInput().render(_INPUT, digests)

    def full_clean(self) -> None:
        super().full_clean()
        shown = dict(pair.partition(":")[::2] for pair in self.data.get(_INPUT, "").split())
        for field in (self[name] for name in self.fields if name in shown):
            stored = self.stored(field)
            if shown[field.name] != _digest(stored) and field.field.has_changed(stored, field.data):
                self.is_stale = True
                self.add_error(field.name, self.describe_change(field))
        if self.is_stale:
            self.add_error(
                None,
                "Nothing was saved, because someone changed this while your page was open. "
                "Check the marked fields, and then send the form again.",
            )

    def stored(self, field: forms.BoundField) -> Any:
        return field.initial

    def describe_change(self, field: forms.BoundField) -> str:
        return f"This was changed meanwhile. It is now {_in_words(field)}."


def _digest(value: Any) -> str:
    if isinstance(value, QuerySet):
        value = sorted(value.values_list("pk", flat=True))
    return hashlib.sha256(str(value).encode()).hexdigest()[:12]


def _in_words(field: forms.BoundField) -> str:
    value = field.initial
    if isinstance(value, bool):
        return "ticked" if value else "not ticked"
    values = value if isinstance(value, list | QuerySet) else [] if value is None else [value]
    text = ", ".join(map(str, values))
    return f"“{text}”" if text else "empty"
