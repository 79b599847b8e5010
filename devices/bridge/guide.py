"""The questions that lead a newcomer to a source."""

import sys
from collections.abc import Sequence

import click

from devices.bridge import bluetooth, board_faults, lsl
from devices.bridge.boards import board_name
from devices.bridge.choice import Choice
from devices.bridge.source import SourceError

BOARDS = {
    "Muse 2": "muse_2",
    "Muse S": "muse_s",
    "Muse S Athena": "muse_s_athena",
    "Muse 2016": "muse_2016",
    "OpenBCI Cyton": "cyton",
    "OpenBCI Cyton with Daisy": "cyton_daisy",
    "OpenBCI Ganglion": "ganglion_native",
    "Unicorn": "unicorn",
}
NEED_A_PORT = ("cyton", "cyton_daisy")
OTHER_BOARD = "Another headset that BrainFlow supports"
LSL = "A headset whose own program is already streaming (LSL)"
SIMULATED = "No headset: send simulated EEG"
NOT_MINE = "None of these"


def choose_source() -> Choice:
    answer = _pick("Which headset do you have?", [*BOARDS, OTHER_BOARD, LSL, SIMULATED])
    if answer == SIMULATED:
        return Choice(kind="simulate")
    if answer == LSL:
        return Choice(kind="lsl")
    board = BOARDS.get(answer) or click.prompt("Its BrainFlow name or number")
    options = {}
    if board in NEED_A_PORT:
        question = f"The dongle's port, such as {board_faults.example_port()}"
        likely = next(iter(board_faults.dongle_ports()), None)
        options["serial_port"] = click.prompt(question, default=likely)
    elif answer == OTHER_BOARD and (port := click.prompt("Its serial port, if any", default="")):
        options["serial_port"] = port
    return Choice(kind="brainflow", name=board, options=options)


def identify(choice: Choice) -> Choice:
    """Narrow a choice to one headset, so that neither this run nor a later one takes another."""
    if choice.kind == "lsl":
        return _identify_stream(choice)
    if choice.kind == "brainflow":
        return _identify_board(choice)
    return choice


def _identify_stream(choice: Choice) -> Choice:
    if choice.options:
        return choice
    click.echo("Looking for LSL streams.")
    streams = lsl.find_streams()
    if choice.name:
        stream = lsl.only_match(streams, choice.name)
        click.echo(f"Found {stream}.")
    else:
        stream = _choose_stream([stream for stream in streams if stream.is_eeg])
    return choice.model_copy(update={"name": stream.name, "options": stream.origin(streams)})


def _choose_stream(streams: list[lsl.Stream]) -> lsl.Stream:
    """Ask even if there is one stream: on a shared network it may be somebody else's."""
    if not streams:
        raise SourceError(
            "No EEG stream was found. Start the headset's own program first, "
            "and turn on its LSL output."
        )
    described = {str(stream): stream for stream in streams}
    return described[_pick("Which stream is yours?", list(described))]


def _identify_board(choice: Choice) -> Choice:
    if choice.options.get("mac_address") or choice.options.get("serial_number"):
        return choice
    board = board_name(choice.name)
    if board in bluetooth.NAME_STARTS:
        name = _choose_headset(board)
    elif board.startswith("muse") and _can_ask():
        # These go through a dongle of their own, whose search the bridge cannot see.
        name = click.prompt("Your headset's Bluetooth name, such as Muse-1A2B").strip()
    else:
        return choice
    return choice.model_copy(update={"options": {**choice.options, "serial_number": name}})


def _choose_headset(board: str) -> str:
    """Ask even if there is one in range: the person's own may be off, and a neighbour's on."""
    click.echo("Looking for headsets in range.")
    names = bluetooth.names_in_range(board)
    if len(names) == 1 and not _can_ask():
        click.echo(f"Found {names[0]}.")
        return names[0]
    question = "Which one is yours? A Muse's name ends like the serial number printed on it."
    name = _pick(question, [*names, NOT_MINE]) if names else NOT_MINE
    if name == NOT_MINE:
        raise SourceError(
            "Your headset was not found. Switch it on, close any app that is connected to it, "
            "and try again."
        )
    if names.count(name) > 1:
        raise SourceError(f"Several headsets are named {name}. Give yours with --mac-address.")
    return name


def _can_ask() -> bool:
    return sys.stdin.isatty()


def _pick(question: str, answers: Sequence[str]) -> str:
    click.echo(question)
    for number, answer in enumerate(answers, 1):
        click.echo(f"  {number}. {answer}")
    picked: int = click.prompt("Type its number", type=click.IntRange(1, len(answers)))
    return answers[picked - 1]
