"""`cbci bench confidence`: how long one person's confidence model takes to train."""

import json
import statistics
import time

import click

from cbci_web.commands.options import json_option

_TRIALS_AT_ONCE = 8


@click.command()
@click.option("--trials", default=320, show_default=True, type=click.IntRange(40, 2000))
@click.option("--channels", default=64, show_default=True, type=click.IntRange(1, 256))
@click.option("--rate-hz", default=2048, show_default=True, type=click.IntRange(100, 4096))
@click.option("--repeats", default=3, show_default=True, type=click.IntRange(1, 20))
@json_option
def command(trials: int, channels: int, rate_hz: int, repeats: int, as_json: bool) -> None:
    """Time training on simulated EEG, from raw windows to a model.

    The defaults are the size of Valeriani, Poli and Cinel's experiment.
    """
    runs = [_train(trials, channels, rate_hz) for _ in range(repeats)]
    cut_s, fit_s = map(statistics.median, zip(*runs, strict=True))
    result = {
        "simulated": True,
        "trials": trials,
        "channels": channels,
        "rate_hz": rate_hz,
        "cut_s": cut_s,
        "fit_s": fit_s,
        "training_s": cut_s + fit_s,
    }
    summary = (
        "{trials} simulated trials, {channels} channels, {rate_hz} Hz: {training_s:.2f} s "
        "({cut_s:.2f} s to cut epochs, {fit_s:.2f} s to fit)."
    )
    click.echo(json.dumps(result) if as_json else summary.format(**result))


def _train(trials: int, channels: int, rate_hz: int) -> tuple[float, float]:
    """Seconds to cut and to fit. One batch of raw noise is cut over and over, to spare memory."""
    import numpy as np

    from analytics.science.rounds import responses
    from analytics.science.rounds.confidence import ConfidenceModel

    rng = np.random.default_rng(0)
    stimulus_uv, response_uv = (
        rng.normal(
            0, 10, (_TRIALS_AT_ONCE, channels + 1, sum(responses.window_samples(w, rate_hz)))
        )
        for w in (responses.STIMULUS_WINDOW_S, responses.RESPONSE_WINDOW_S)
    )
    time_s = rng.lognormal(0, 0.25, trials)
    batches = np.split(time_s, range(_TRIALS_AT_ONCE, trials, _TRIALS_AT_ONCE))

    start = time.perf_counter()
    parts = [
        responses.cut_responses(
            own, stimulus_uv[: len(own)], response_uv[: len(own)], rate_hz, eye_row=channels
        )
        for own in batches
    ]
    cut = time.perf_counter()
    ConfidenceModel.fit(responses.Responses.join(parts), np.arange(trials) % 5 > 0)
    return cut - start, time.perf_counter() - cut
