"""`cbci bench exchange`: the peak memory of import and export, against the number of people."""

import json
import os
import shutil
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile
from typing import Any

import click

from cbci_web.commands.options import json_option

_COHORT, _ADMINISTRATOR, _ANALYST = "Benchmark", "administrator@example.org", "analyst@example.org"
_EXPORTS = ("bids", "scores")
_TONE_EVERY_S = 0.7


@click.command()
@click.option(
    "--people",
    "sizes",
    multiple=True,
    default=(5, 50),
    show_default=True,
    type=click.IntRange(1, 250),
    help="Repeat it for each size.",
)
@click.option("--seconds", default=300, show_default=True, type=click.IntRange(60, 7200))
@json_option
def command(sizes: tuple[int, ...], seconds: int, as_json: bool) -> None:
    """Measure the peak memory of `cbci import` and `cbci export`, each in a process of its own.

    Every person is a copy of one simulated recording: 8 channels at 250 Hz, --seconds long.
    """
    with TemporaryDirectory(prefix="cbci-") as scratch:
        folder = Path(scratch)
        # A child's peak starts from its parent's, so this process must stay small.
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            pool.submit(_prepare, folder, seconds).result()
        rows = [_measure(folder, people) for people in sorted(set(sizes))]
    if as_json:
        click.echo(json.dumps({"simulated": True, "seconds": seconds, "sizes": rows}))
        return
    steps = ("import", *_EXPORTS)
    click.echo(f"Peak memory and time, with {seconds} s of simulated EEG a person")
    click.echo("People" + "".join(f"{step:>20}" for step in steps))
    for row in rows:
        cells = ("{peak_mib:.0f} MiB, {took_s:.1f} s".format(**row[step]) for step in steps)
        click.echo(f"{row['people']:>6}" + "".join(f"{cell:>20}" for cell in cells))


def write_recording(path: Path, seconds: int, seed: int = 0) -> None:
    """A CSV file of someone simulated who attends to every fourth tone: code 2 among 1s."""
    import numpy as np

    from devices.bridge.simulator import SimulatedPerson

    person = SimulatedPerson(seed)
    rate_hz = person.headset.rate_hz
    times_s = np.arange(round(seconds * rate_hz)) / rate_hz
    markers = np.zeros(len(times_s))
    for number, onset_s in enumerate(np.arange(1, seconds - 1, _TONE_EVERY_S)):
        is_target = number % 4 == 3
        person.hear(float(onset_s), 1000, is_target)
        markers[round(onset_s * rate_hz)] = 1 + is_target
    table = np.column_stack([times_s, person.render(0, len(times_s)), markers])
    header = ",".join(["time", *person.headset.channels, "marker"])
    np.savetxt(path, table, "%.3f", ",", header=header, comments="")


def _prepare(folder: Path, seconds: int) -> None:
    import django
    from django.core.management import call_command

    write_recording(folder / "person.csv", seconds)
    environment = _environment(folder)
    os.environ.clear()
    os.environ.update(environment)
    django.setup()
    call_command("migrate", verbosity=0, skip_checks=True)
    from participants.models import Cohort, Role, User

    User.objects.create_user(_ADMINISTRATOR, Role.ADMINISTRATOR, None)
    analyst = User.objects.create_user(_ANALYST, Role.ANALYST, None)
    analyst.cohorts.add(Cohort.objects.create(name=_COHORT, min_group_size=3))


def _environment(folder: Path) -> dict[str, str]:
    """Nothing in it leads to a real installation."""
    kept = {
        name: value
        for name, value in os.environ.items()
        if name not in ("DATABASE_URL", "REDIS_URL") and not name.startswith("CBCI_")
    }
    own = {"CBCI_DATA_DIR": str(folder / "data"), "DJANGO_SETTINGS_MODULE": "cbci_web.settings"}
    return {"OPENBLAS_NUM_THREADS": "1", **kept, **own}


def _measure(folder: Path, people: int) -> dict[str, Any]:
    click.echo(f"Measuring {people} people", err=True)
    files = [shutil.copy(folder / "person.csv", folder / f"p{n}.csv") for n in range(people)]
    options = [
        *("--cohort", _COHORT, "--administrator", _ADMINISTRATOR, "--basis", "Simulated"),
        *("--research", "--simulated", "--target", "2", "--standard", "1", "--json"),
    ]
    output, cost = _cbci(folder, "import", *map(str, files), *options)
    session, row = json.loads(output)["session"], {"people": people, "import": cost}
    for what in _EXPORTS:
        file = folder / what
        _, cost = _cbci(
            folder, "export", session, what, f"--analyst={_ANALYST}", f"--output={file}"
        )
        row[what] = {**cost, "bytes": file.stat().st_size}
    return row


def _cbci(folder: Path, *arguments: str) -> tuple[str, dict[str, float]]:
    """The command's output, and its peak resident memory as the system counted it."""
    began = time.perf_counter()
    with TemporaryFile("w+") as output, TemporaryFile("w+") as errors:
        line = [sys.executable, "-P", "-m", "cbci_web", *arguments]
        with subprocess.Popen(
            line, env=_environment(folder), stdout=output, stderr=errors
        ) as child:
            _, status, usage = os.wait4(child.pid, 0)
        output.seek(0)
        errors.seek(0)
        if status:
            raise click.ClickException(f"cbci {arguments[0]} failed: {errors.read()[-500:]}")
        peak_mib = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
        return output.read(), {"peak_mib": peak_mib, "took_s": time.perf_counter() - began}
