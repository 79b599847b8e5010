"""`cbci bench scoring`: filtering, epoching and scoring one probe, against MNE and pyRiemann."""

import json
import time
from collections.abc import Callable
from statistics import median
from typing import Any

import click

from cbci_web.commands.options import json_option

_ROUNDS = 5


@click.command()
@click.option("--people", type=click.IntRange(1, 5000), default=500, show_default=True)
@json_option
def command(people: int, as_json: bool) -> None:
    """From each person's raw window to their score, both ways in turn, on one thread."""
    import numpy as np
    from threadpoolctl import threadpool_limits

    from cbci_web.benchmarks.crowd import Tape

    tape = Tape()
    windows = np.resize(tape.windows(), (people, *tape.windows().shape[1:]))
    with threadpool_limits(1):
        ways = _ours(tape, windows), _theirs(tape, windows)
        timings = [[_milliseconds(way) for way in ways] for _ in range(_ROUNDS + 1)][1:]
    ours_ms, theirs_ms = (round(median(column), 1) for column in zip(*timings, strict=True))
    ratio = round(theirs_ms / ours_ms, 1)
    figures = {"people": people, "ours_ms": ours_ms, "mne_pyriemann_ms": theirs_ms, "ratio": ratio}
    words = (
        f"{people} simulated people: {ours_ms} ms, against {theirs_ms} ms ({ratio} times as long)"
    )
    click.echo(json.dumps(figures) if as_json else words)


def _milliseconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return 1000 * (time.perf_counter() - began)


def _ours(tape: Any, windows: Any) -> Callable[[], object]:
    """As in the live path: all who share a headset at once, each with their own detector."""
    from analytics.science.p300.calibration import Calibration
    from analytics.science.p300.epochs import cut_epochs
    from analytics.science.p300.scorer import Scorer

    fitted = tape.fit().to_dict()
    scorers = [scorer for _ in windows if (scorer := Calibration.from_dict(fitted).scorer())]
    return lambda: Scorer.stack(scorers).score(cut_epochs(windows, tape.headset.rate_hz))


def _theirs(tape: Any, windows: Any) -> Callable[[], object]:
    """An IIR filter, which is MNE's quicker kind, then xDAWN covariances and the tangent space."""
    try:
        from pyriemann.estimation import XdawnCovariances
        from pyriemann.tangentspace import TangentSpace
    except ImportError:
        raise click.ClickException("This needs pyRiemann: pip install pyriemann") from None
    import mne
    import numpy as np
    from sklearn.linear_model import LogisticRegression
    from sklearn.pipeline import make_pipeline

    from analytics.science.p300.epochs import BAND_HZ, window_samples

    mne.set_log_level("error")
    info = mne.create_info(list(tape.headset.channels), tape.headset.rate_hz, "eeg")
    events = np.array([[window_samples(info["sfreq"])[0], 0, 1]])

    def epoch(window: Any) -> Any:
        raw = mne.io.RawArray(window * 1e-6, info).filter(*BAND_HZ, method="iir")
        return mne.Epochs(raw, events, tmin=-0.1, tmax=0.8, decim=5, preload=True).get_data() * 1e6

    model = make_pipeline(
        XdawnCovariances(2, estimator="oas"), TangentSpace(), LogisticRegression()
    )
    model.fit(np.concatenate(list(map(epoch, tape.windows()))), list(tape.tones.values()))
    return lambda: [model.decision_function(epoch(window)) for window in windows]
