"""The figures in docs/privacy.md on what a host can guess about one person."""

from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

from analytics.science.evaluation.absences import (
    ABSENCES,
    MOVES,
    Exposure,
    measure_absence,
    measure_check_absence,
    measure_move,
)
from analytics.science.evaluation.accuracy import read_people
from analytics.science.evaluation.short_calibrations import short_calibrations
from analytics.science.evaluation.speech import absences as speech
from analytics.science.evaluation.speech.accuracy import load_listening

# The constants of the splice and of the blur were chosen on seed 0.
_SEED = 1
_PLAIN = "leaves", "joins"


class Case(NamedTuple):
    figure: str
    person: str
    others: int


def measure(folder: Path, twins: int) -> dict[Case, dict[int, Exposure]]:
    """Return the exposure in each case, by the number of channels."""
    found: dict[Case, dict[int, Exposure]] = defaultdict(dict)
    spellers = read_people(folder, "speller-8ch")
    for count, channels in ((2, ["Cz", "Pz"]), (8, None)):
        scores = [person.held_out(channels)[1] for person in spellers]
        models = [c for person in spellers for c in short_calibrations(person.trials(channels))]
        for name, absence in ABSENCES.items():
            for others in (12, 50) if name in _PLAIN or "gain" in name else (12,):
                exposure = measure_absence(scores, others, absence, twins, _SEED)
                found[Case("Share", name, others)][count] = exposure
        for name in _PLAIN:
            exposure = measure_check_absence(models, 12, name == "joins", twins, _SEED)
            found[Case("Check", name, 12)][count] = exposure
        for name in MOVES:
            found[Case("Talk", name, 12)][count] = measure_move(models, 12, name, twins, _SEED)
    for count in (4, 8):
        source = load_listening(folder, f"{count}ch")
        for name in _PLAIN:
            exposure = speech.measure_absence(source, name == "joins", twins // 6)
            found[Case("Speech", name, len(source.people) - 1)][count] = exposure
    return found
