"""`cbci bench shards`: what a meeting that is too large for one machine costs its live workers."""

import json

import click

from cbci_web.commands.options import json_option
from cbci_web.commands.stacks import private_stack

_WORDS = {
    "shard_cores": "With tones, a shard uses {:.3f} cores",
    "probe_fusing_s": "Fusing a probe of the whole group takes {:.2f} s",
    "speech_shard_s": "A step of speech takes a shard {:.2f} s",
    "speech_fusing_s": "Fusing a step of the whole group takes {:.2f} s",
}


@click.command()
@click.option("--people", type=click.IntRange(3, 100_000), default=10_000, show_default=True)
@click.option("--shard-size", type=click.IntRange(3, 1000), default=250, show_default=True)
@click.option("--seconds", type=click.IntRange(8, 600), default=40, show_default=True)
@json_option
def command(people: int, shard_size: int, seconds: int, as_json: bool) -> None:
    """Time one shard, and the fusing of a large group, without sockets."""
    with private_stack():
        from cbci_web.benchmarks import shard_costs

        session = shard_costs.seated(shard_size)
        costs = [
            shard_costs.shard_cores(session, seconds),
            shard_costs.probe_fusing_s(session, people),
            *shard_costs.speech_step_s(shard_size, people),
        ]
    report = dict(zip(_WORDS, costs, strict=True))
    lines = (words.format(report[key]) for key, words in _WORDS.items())
    click.echo(json.dumps({"simulated": True, **report}) if as_json else "\n".join(lines))
