"""Write two simulated audiences and captions for the tutorial: `simulate_groups.py FOLDER`."""

import io
import sys
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

from devices.bridge.simulator import SimulatedPerson
from sessions import schedule

PEOPLE, RUN_S, RATE_HZ = 12, 240, 100
CHANNELS = "Fz", "Cz", "Pz"
CAPTIONS = """WEBVTT

00:00.000 --> 01:30.000
<v Host>Welcome. Here is what the product does.

01:30.000 --> 02:40.000
<v Sales>Now the prices, line by line.

02:40.000 --> 03:55.000
<v Host>Last, a story from a customer.
"""
PRICES_S = 90, 160


def run(person: SimulatedPerson, number: int, drifts: bool) -> str:
    """Return one run as CSV. Someone who `drifts` does not attend during the prices."""
    start_s, codes, table = number * RUN_S, {}, io.StringIO()
    protocol = schedule.Protocol(seed=number, interval_s=0.7, group_size=4)
    for tone in schedule.tones_between(protocol, 0, RUN_S - 2):
        sample, is_away = round(tone.offset_s * RATE_HZ), PRICES_S[0] < tone.offset_s < PRICES_S[1]
        attends = tone.is_target and not (drifts and is_away)
        person.hear(start_s + sample / RATE_HZ, tone.pitch_hz, attended=attends)
        codes[sample] = tone.code
    print("time", *(f"{name} (uV)" for name in CHANNELS), "marker", sep=",", file=table)
    for sample, row in enumerate(person.render(start_s, RUN_S * RATE_HZ).tolist()):
        cells = (f"{uv:.1f}" for uv in row)
        print(sample / RATE_HZ, *cells, codes.get(sample, ""), sep=",", file=table)
    return table.getvalue()


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "talk.vtt").write_text(CAPTIONS)
    for first, (name, drifting) in zip((0, PEOPLE), (("a", 9), ("b", 1)), strict=True):
        with ZipFile(path := folder / f"version-{name}.zip", "w", ZIP_DEFLATED) as archive:
            for seat in range(PEOPLE):
                person = SimulatedPerson(
                    first + seat, channels=CHANNELS, rate_hz=RATE_HZ, p300_uv=14
                )
                for number in (1, 2):
                    table = run(person, number, drifts=number == 2 and seat < drifting)
                    archive.writestr(f"simulated-{name}{seat + 1}/run{number}.csv", table)
        print(f"Wrote {path}, which is simulated EEG.")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
