import pytest
from django.core.exceptions import ValidationError
from django.urls import reverse

from analytics.summary import two_groups
from cbci_web.audiences.history import ScriptedItem, write_session
from participants.models import Purpose
from tests.support.people import client_for, make_participant
from tests.support.reviews import hear, sentences


def version(cohort, title, share, others=(), length_s=60, **options):
    people = [*(make_participant(cohort) for _ in range(8)), *others]
    agenda = [
        ScriptedItem("Clip", options.pop("clip_s", 40), 0.95),
        ScriptedItem("Pitch", length_s, share),
    ]
    return write_session(cohort, people, title, agenda, **options)


def test_two_versions_differ_where_they_were_made_to_and_the_downloads_say_so(
    cohort, analyst, redis
):
    both, declining = make_participant(cohort), make_participant(cohort, [Purpose.LIVE])
    a, b = version(cohort, "=Old", 0.05, [both, declining]), version(cohort, "New", 0.95, [both])

    def get(**more):
        return client_for(analyst).get(reverse("two-groups"), {"a": a.pk, "b": b.pk, **more})

    compared = get().context["compared"]
    _, clip, pitch = (row.difference for row in compared.rows)
    assert (clip.excludes_zero, pitch.low > 0.3) == (False, True)
    assert (pitch.people <= 16, compared.in_both) == (True, 1)
    table = get(**{"as": "csv"}).getvalue().decode().splitlines()
    assert (table[3][:6], table[3].endswith(",'=Old,New,Simulated")) == ("Pitch,", True)
    assert "B was higher than A" in get(**{"as": "report"}).getvalue().decode()

    same = write_session(
        cohort,
        [own.participant for own in b.attendances.all()],
        "Again",
        [ScriptedItem("Clip", 20, 1)],
    )
    with pytest.raises(ValidationError, match="were not in the other"):
        two_groups.compare(b, same)


def test_speech_is_compared_only_if_both_baselines_heard_the_same_sound(cohort, redis, monkeypatch):
    monkeypatch.setattr("time.time", lambda: 1_790_000_000.0)
    a, b = (
        version(cohort, "Talk", share, mode="speech", clip_s=170, length_s=90)
        for share in (0.05, 1)
    )

    assert two_groups.compare(a, b).rows[2].difference.low > 0.2

    b.loudness.all().delete()
    with pytest.raises(ValidationError, match="no longer stored"):
        two_groups.compare(a, b)
    hear(b, sentences(260)[0])
    with pytest.raises(ValidationError, match="did not hear the same sound"):
        two_groups.compare(a, b)


def test_the_planner_needs_no_data_and_asks_for_more_people_for_a_smaller_difference(host):
    def invited(points, headsets="top"):
        asked = {"points": points, "checks": 4, "headsets": headsets}
        return client_for(host).get(reverse("group-sizes"), asked).context["sizes"][1]["invited"]

    assert invited(40) < invited(20) < invited(20, "muse") < invited(10)
