import pytest

from analytics.rounds import wording
from analytics.rounds.stored_result import Result
from sessions.models.round_plan import RoundPlan


def poll(*chances, is_clear=True):
    options = [
        {"cell": n, "label": "ABC"[n], "chance": chance, "share": 0.6 - n / 5}
        for n, chance in enumerate(chances)
    ]
    return {"options": options, "is_clear": is_clear}


def tapped(*counts):
    options = [{"label": "ABCD"[n], "count": count} for n, count in enumerate(counts)]
    return {"taps": {"people": sum(counts), "counts": options}}


def trial(yes, truth=None, tied=False):
    decision = {"yes": yes, "yes_share": 0.8, "tied": tied, "voters": 5, "time_s": 1}
    return {"label": "A", "people": 5, "truth": truth, "weighted": decision, "majority": decision}


@pytest.mark.parametrize(
    ("stored", "headline"),
    [
        (poll(0.9, 0.1, 0), "“A” leads, with about 60%"),
        (poll(0.5, 0.4, 0.1), "Too close to call between “A” and “B”"),
        (poll(0.4, 0.3, 0.3), "No answer has a clear lead"),
        (poll(0.9, 0.1, 0, is_clear=False), "No clear answer"),
        ({"options": [{"cell": 0, "label": "A", "chance": 0.6}]}, "No clear choice"),
        (tapped(1, 4), "4 of 5 chose “B”"),
        (tapped(2, 1, 2), "A tie between “A” and “C”"),
        (tapped(2, 2, 2, 2), "A tie between 4 answers"),
        ({"trials": [trial(False)]}, "The group said no"),
        ({"trials": [trial(True, tied=True)]}, "A tie between yes and no"),
        ({"trials": [trial(True), trial(False)]}, "The group said yes to 1 of 2 pictures"),
        (
            {"trials": [trial(True, True), trial(True, False)]},
            "The group was right 1 time out of 2",
        ),
        ({"is_faint": True}, "No result: the responses were too faint"),
    ],
)
def test_a_headline_claims_no_more_than_the_result(stored, headline):
    assert wording.headline(Result.model_validate({"people": 5, **stored})) == headline


def test_a_first_version_plan_and_result_still_open():
    flash = {"number": 0, "offset_s": 5, "duration_s": 2, "is_practice": False}
    plan = RoundPlan.model_validate({"version": 1, "stimuli": [flash], "pictures": []})
    result = Result.model_validate({"version": 1, "people": 5, **poll(0.9, 0.1)})

    assert (plan.length_s, plan.tap_options) == (7, ())
    assert wording.headline(result.held_to(5)) == "“A” leads, with about 60%"
    assert wording.left_out(result.left_out) == ""
