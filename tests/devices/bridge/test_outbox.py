import numpy as np

from devices import protocol
from devices.bridge.outbox import Outbox
from devices.bridge.sample_runs import Run
from devices.bridge.source import Headset, Marker


def frames(outbox):
    return [protocol.decode_frame(parcel.data) for parcel in outbox.unsent]


def test_an_event_stays_on_its_sample_while_the_offset_is_refined():
    outbox, rng = Outbox(Headset(("Cz",), 1000)), np.random.default_rng(0)
    expected = []
    for first in range(0, 20000, 100):
        stamps_s = 1.8e9 + np.arange(first, first + 100) / 1000
        run = Run(first, stamps_s[0], 0.001, stamps_s, np.zeros((100, 1), "f4"))
        outbox.add([run], [Marker(stamps_s[i], "t") for i in (0, 99)], 3 + rng.normal(0, 0.05))
        expected += [first, first + 99]

    sent = frames(outbox)
    onsets_s = [event.onset_s for frame in sent[1::2] for event in frame.events]
    for onset_s, sample in zip(onsets_s, expected, strict=True):
        for frame in sent[::2][max(0, sample // 100 - 1) : sample // 100 + 2]:
            assert frame.first_sample + round((onset_s - frame.start_s) / frame.period_s) == sample


def test_the_largest_headset_and_a_flood_of_markers_fit_the_protocols_limits():
    headset = Headset(tuple(map(str, range(128))), 4096)
    outbox = Outbox(headset)
    run = Run(0, 10.0, 1 / 4096, np.zeros(9000), np.zeros((9000, 128), "f4"))
    outbox.add([run], [Marker(10.0, "t")] * 450, 0)

    *sample_frames, a, b, c = frames(outbox)
    for frame in sample_frames:
        protocol.check_frame(frame, headset.hello(outbox.stream), 20)
    assert sum(len(frame.samples) for frame in sample_frames) == 9000
    assert len(a.events + b.events + c.events) == 450
