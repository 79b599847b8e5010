"""Write two runs of one simulated person for the tutorial: `simulate_recording.py FOLDER`."""

import csv
import sys
from pathlib import Path

from devices.bridge.simulator import SimulatedPerson
from sessions import schedule

RUN_S = 200


def main(folder: Path) -> None:
    person = SimulatedPerson(seed=0)
    rate_hz = round(person.headset.rate_hz)
    folder.mkdir(parents=True, exist_ok=True)
    for run in (1, 2):
        start_s, codes = run * RUN_S, {}
        for tone in schedule.tones_between(schedule.Protocol(seed=run), 0, RUN_S - 2):
            sample = round(tone.offset_s * rate_hz)
            person.hear(start_s + sample / rate_hz, tone.pitch_hz, attended=tone.is_target)
            codes[sample] = tone.code
        samples_uv = person.render(start_s, RUN_S * rate_hz)
        with (path := folder / f"simulated-run{run}.csv").open("w", newline="") as file:
            writer = csv.writer(file)
            writer.writerow(
                ["time", *(f"{name} (uV)" for name in person.headset.channels), "marker"]
            )
            for sample, row in enumerate(samples_uv):
                writer.writerow([sample / rate_hz, *(f"{uv:.2f}" for uv in row), codes.get(sample)])
        print(f"Wrote {path}, which is simulated EEG.")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
