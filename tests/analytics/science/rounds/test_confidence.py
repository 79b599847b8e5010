import json
from dataclasses import replace

import numpy as np
import pytest

from analytics.science.p300.validation import area_under_curve
from analytics.science.papers.decisions.groups import error_percent, pick_groups
from analytics.science.rounds.confidence import UNTRAINED_WEIGHT, ConfidenceModel
from analytics.science.rounds.responses import Responses
from devices.formats.trials import read_trials
from tests.support.voters import simulate_voter


def simulated(channels=8, gain=2.0, trials=400, seed=0):
    return simulate_voter(np.random.default_rng(seed), trials, channels, gain)[0]


def held_out_auc(responses, correct):
    model = ConfidenceModel.fit(responses.take(slice(200)), correct[:200])
    weights = model.weights(responses.take(slice(200, None)))
    return area_under_curve(weights[correct[200:]], weights[~correct[200:]])


@pytest.mark.parametrize("channels", [1, 2, 4, 64])
def test_eeg_adds_to_response_time_with_any_number_of_channels(channels):
    voter = simulated(channels)
    alone = held_out_auc(Responses(voter.responses.response_time_s), voter.correct)
    assert 0.5 < alone < 0.8 < held_out_auc(voter.responses, voter.correct)


def test_a_dead_channel_and_some_gaps_are_worked_round():
    voter = simulated()
    voter.responses.stimulus_uv[:, 3] = voter.responses.response_uv[:, 3] = np.nan
    voter.responses.stimulus_uv[::20] = voter.responses.response_uv[::20] = np.nan
    assert held_out_auc(voter.responses, voter.correct) > 0.85


def test_a_trial_without_eeg_counts_by_its_response_time():
    voter = simulated()
    model = ConfidenceModel.fit(voter.responses, voter.correct)
    gap = np.full((2, 8, 24), np.nan)
    unplugged = Responses(np.array([0.5, 1.5]))
    quick, slow = model.weights(replace(unplugged, stimulus_uv=gap, response_uv=gap))
    assert quick > slow
    assert model.weights(unplugged).tolist() == [quick, slow]


def test_someone_whose_quick_answers_are_the_wrong_ones_is_learned_too():
    time_s = np.random.default_rng(0).lognormal(0, 0.3, 400)
    assert held_out_auc(Responses(time_s), time_s > 0.8) > 0.95


@pytest.mark.parametrize("errors", [0, 2, 40])
def test_training_with_one_outcome_falls_back_and_says_so(errors):
    responses = simulated(trials=40).responses
    model = ConfidenceModel.fit(responses, np.arange(40) >= errors)
    assert not model.learned
    assert model.inputs == ("response time",)
    assert "Too few" in model.note
    quick, slow = model.weights(Responses(np.array([0.7, 1.0])))
    assert quick > slow


def test_no_training_gives_the_untrained_weight():
    model = ConfidenceModel.fit(Responses(np.full(3, np.nan)), [True] * 3)
    assert model.weights(Responses(np.array([0.4]))) == pytest.approx([UNTRAINED_WEIGHT])


def test_weights_mean_the_same_with_and_without_a_headset():
    voter = simulated(64, trials=1000)
    for responses in (voter.responses, Responses(voter.responses.response_time_s)):
        model = ConfidenceModel.fit(responses.take(slice(320)), voter.correct[:320])
        f = -2.5 - np.log(model.weights(responses.take(slice(320, None))))
        assert (f.mean() + 1) / 2 == pytest.approx(0.2, abs=0.06)


def test_short_training_on_useless_eeg_is_no_worse_than_the_majority():
    voters = [simulated(32, gain=1.0, trials=600, seed=seed) for seed in range(10)]
    models = [ConfidenceModel.fit(v.responses.take(slice(40)), v.correct[:40]) for v in voters]
    weights = np.array([m.weights(v.responses) for m, v in zip(models, voters, strict=True)])
    votes = np.where([v.correct for v in voters], 1.0, -1.0)
    assert sum("EEG" in model.inputs for model in models) <= 3
    for size in (2, 3, 4, 5):
        groups = pick_groups(10, size, np.random.default_rng(0))
        weighted, plain = (error_percent(v[:, 40:], groups) for v in (votes * weights, votes))
        assert weighted.mean() < plain.mean() + (0.1 if size % 2 else -1)


def test_forty_real_training_trials_help_even_groups_and_do_not_harm_odd_ones(recordings):
    table = read_trials(recordings / "decisions/N200_rt_window_150_275.csv", "n200")
    rng, votes = np.random.default_rng(0), []
    for rows in table.people.values():
        responses = Responses(rows.response_time_s, measures=rows.eeg)
        model = ConfidenceModel.fit(responses.take(slice(40)), rows.correct[:40])
        later = rng.integers(40, len(responses), 3000)
        votes.append(np.where(rows.correct, 1, -1)[later] * model.weights(responses.take(later)))
    for size in (2, 3, 4, 5):
        groups = pick_groups(len(votes), size, rng)
        weighted, plain = (error_percent(v, groups) for v in (np.array(votes), np.sign(votes)))
        assert weighted.mean() < plain.mean() + (0.1 if size % 2 else -2)


def test_a_model_survives_json():
    voter = simulated()
    model = ConfidenceModel.fit(voter.responses, voter.correct)
    stored = json.loads(json.dumps(model.to_dict(), allow_nan=False))
    restored = ConfidenceModel.from_dict(stored)
    assert restored.weights(voter.responses) == pytest.approx(model.weights(voter.responses))
    with pytest.raises(ValueError, match="format 1, not 2"):
        ConfidenceModel.from_dict({**stored, "format": 2})
    with pytest.raises(ValueError, match="trained on 8"):
        restored.weights(simulated(4).responses)
