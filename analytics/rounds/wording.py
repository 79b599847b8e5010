"""A round's result in plain words, for hosts and participants."""

from django.template.defaultfilters import pluralize

from analytics.rounds.stored_result import LeftOut, Option, Result, Tally, Trial

# As for the gauge's verdict on the majority.
SURE_ENOUGH = 0.8
_MOST_NAMED = 3
_REASONS = {
    "left": "left the round",
    "silent": "gave no answer in time",
    "unclear_practice": "showed no clear response to the flashes in the practice",
    "poor_signal": "had a poor signal during the flashes",
    "no_eeg": "had too little EEG reach the server, as when a connection or the server is down",
    "guests_apart": "could not be counted, because members need a group of their own beside guests",
}


def headline(result: Result) -> str:
    """Return the result as one line. Tapped answers and headsets each keep their own part."""
    tapped = tap_headline(result.taps) if result.taps and result.taps.counts else ""
    read = stimulus_headline(result)
    if tapped and read:
        return f"Tapped: {tapped}. By headset: {read}"
    if result.is_faint and not tapped:
        return "No result: the responses were too faint"
    return tapped or read or "No result: too few people could be counted"


def tap_headline(taps: Tally) -> str:
    most = max(option.count for option in taps.counts)
    leaders = [f"“{option.label}”" for option in taps.counts if option.count == most]
    if len(leaders) == 1:
        return f"{most} of {taps.people} chose {leaders[0]}"
    if len(leaders) > _MOST_NAMED:
        return f"A tie between {len(leaders)} answers"
    return f"A tie between {', '.join(leaders[:-1])} and {leaders[-1]}"


def stimulus_headline(result: Result) -> str:
    """Return what the flashes or the pictures gave, or an empty string if they gave nothing."""
    if not result.options:
        return _of_trials(result)
    if result.options[0].share is not None:
        return _of_poll(result.options, result.is_clear)
    best = result.options[0].label
    return f"The group chose “{best}”" if result.is_clear else "No clear choice"


def answer(trial: Trial) -> str:
    """Return the group's answer to one picture, or an empty string if too few answered."""
    if trial.weighted is None:
        return ""
    return "A tie" if trial.weighted.tied else "Yes" if trial.weighted.yes else "No"


def said_yes(trial: Trial) -> str:
    """Return how many people answered yes, such as "4 of 6"."""
    if trial.majority is None:
        return ""
    return f"{round(trial.majority.yes_share * trial.people)} of {trial.people}"


def left_out(counts: LeftOut) -> str:
    """Return a sentence on why people were left out, or an empty string if nobody was."""
    reasons = [
        f"{count} {pluralize(count, 'person,people')} {_REASONS[name]}"
        for name, count in counts
        if count
    ]
    return f"Left out: {'; '.join(reasons)}." if reasons else ""


def _of_poll(options: list[Option], is_clear: bool) -> str:
    best, second = sorted(options, key=lambda option: -option.chance)[:2]
    if not is_clear:
        return "No clear answer"
    if best.chance >= SURE_ENOUGH:
        return f"“{best.label}” leads, with about {best.share:.0%}"
    if best.chance + second.chance >= SURE_ENOUGH:
        return f"Too close to call between “{best.label}” and “{second.label}”"
    return "No answer has a clear lead"


def _of_trials(result: Result) -> str:
    decided = [trial for trial in result.trials if trial.weighted]
    if not decided:
        return ""
    if (marked := result.marked)["trials"]:
        right, trials = marked["weighted"], marked["trials"]
        return f"The group was right {right} time{pluralize(right)} out of {trials}"
    answers = [answer(trial) for trial in decided]
    if len(answers) > 1:
        return f"The group said yes to {answers.count('Yes')} of {len(answers)} pictures"
    return (
        "A tie between yes and no"
        if answers == ["A tie"]
        else f"The group said {answers[0].lower()}"
    )
