"""A finished simulated session, with its raw EEG, epochs, calibrations and estimates."""

from cbci_web.audiences.history import ScriptedItem, write_session
from tests.support.people import make_participant


def stored_session(cohort, people=5, length_s=80, title="Stored session", agenda=None, **options):
    """`people` is a count, or the participants, whose consent decides what is kept.

    Everyone attends to the first of two agenda items and nobody to the second. Headsets differ,
    and of four or more people one (the seventh, or else the last) has no P300. `options` are
    `mode`, `days_ago` and `has_ignore_block`.
    """
    if isinstance(people, int):
        people = [make_participant(cohort, name=f"Person {n + 1}") for n in range(people)]
    agenda = agenda or [
        ScriptedItem("Opening", length_s / 2, 1.0),
        ScriptedItem("Budget", length_s / 2, 0.0),
    ]
    return write_session(cohort, people, title, agenda, **options)
