"""The simulated head of a participant who has no headset. It does all that their page asks."""

from collections.abc import Iterable

from devices.bridge.simulator import SimulatedPerson, SimulatedSource
from devices.protocol import Stimulus

# Clear enough for the shortest calibration, so that nobody waits long to try the meeting.
_P300_UV = 14.0


class StandIn(SimulatedSource):
    """A source that is also a `Perceiver`."""

    def __init__(self) -> None:
        super().__init__(SimulatedPerson(seed=0, p300_uv=_P300_UV))

    def perceive(self, stimuli: Iterable[Stimulus], offset_s: float = 0.0) -> None:
        for stimulus in stimuli:
            onset_s = stimulus.onset_s - offset_s
            if stimulus.pitch_hz is None:
                self.person.see(onset_s, stimulus.is_attended)
            else:
                self.person.hear(onset_s, stimulus.pitch_hz, stimulus.is_attended)
