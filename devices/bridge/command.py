"""The bridge's command: `cbci bridge` beside the server, and `cbci-bridge` on its own.

The other modules are imported late, so that `--help` is quick.
"""

import re
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from devices.bridge.choice import Choice
    from devices.bridge.credentials import Remembered


@click.command(context_settings={"help_option_names": ["-h", "--help"]})
@click.option("--server", metavar="URL", help="The server's address, from the meeting's page.")
@click.option("--code", metavar="CODE", help="The one-time pairing code, from the same page.")
@click.option(
    "--token",
    metavar="TOKEN",
    envvar="CBCI_BRIDGE_TOKEN",
    show_envvar=True,
    help="A device's token, in place of pairing. It is not remembered.",
)
@click.option(
    "--lsl",
    metavar="[NAME]",
    is_flag=False,
    flag_value="",
    help="Read this LSL stream, or pick one from a list.",
)
@click.option("--markers", metavar="NAME", help="With --lsl: also send this marker stream.")
@click.option("--brainflow", metavar="BOARD", help="Read a BrainFlow board, by name or number.")
@click.option("--serial-port", metavar="PORT", help="With --brainflow: such as COM3.")
@click.option("--mac-address", metavar="MAC", help="With --brainflow: a Bluetooth address.")
@click.option(
    "--board-option",
    metavar="KEY=VALUE",
    multiple=True,
    help="With --brainflow: any other parameter, such as serial_number or ip_address.",
)
@click.option("--file", type=click.Path(path_type=Path), help="Play a recording at real speed.")
@click.option("--simulate", is_flag=True, help="Send simulated EEG.")
@click.option("--choose", is_flag=True, help="Ask which headset to use, though one is remembered.")
def command(
    server: str | None,
    code: str | None,
    token: str | None,
    lsl: str | None,
    markers: str | None,
    brainflow: str | None,
    serial_port: str | None,
    mac_address: str | None,
    board_option: tuple[str, ...],
    file: Path | None,
    simulate: bool,
    choose: bool,
) -> None:
    """Stream a headset, a file or a simulated person to a server.

    The first time, run the command that the meeting's page shows. After that, the command
    needs no options: it uses the same server and headset.
    """
    from devices.bridge.choice import Choice
    from devices.bridge.client import BridgeStopped
    from devices.bridge.credentials import PairingError
    from devices.bridge.source import SourceError

    options = _board_options(board_option, serial_port=serial_port, mac_address=mac_address)
    if markers and lsl is None:
        raise click.UsageError("--markers goes with --lsl.")
    if options and brainflow is None:
        raise click.UsageError("--serial-port, --mac-address and --board-option need --brainflow.")
    named = []
    if lsl is not None:
        named.append(Choice(kind="lsl", name=lsl, markers=markers))
    if brainflow is not None:
        named.append(Choice(kind="brainflow", name=brainflow, options=options))
    if file:
        named.append(Choice(kind="file", name=str(file.resolve())))
    if simulate:
        named.append(Choice(kind="simulate"))
    if len(named) + choose > 1:
        raise click.UsageError("Give one of --lsl, --brainflow, --file, --simulate and --choose.")
    try:
        _connect(server, code, token, named[0] if named else None, choose)
    except (SourceError, PairingError, BridgeStopped) as error:
        raise click.ClickException(str(error)) from None


def _connect(
    server: str | None, code: str | None, token: str | None, choice: "Choice | None", ask: bool
) -> None:
    from devices.bridge import credentials, guide, terminal
    from devices.bridge.choice import open_source
    from devices.bridge.source import SourceError

    remembered = None
    # A damaged file must not stand in the way of pairing again.
    with suppress(*([credentials.PairingError] if code or token else [])):
        remembered = credentials.recall()
    server = _server(server, remembered)
    keep = bool(code) or not token
    if not (code or token):
        if not remembered or remembered.server != server:
            raise click.ClickException(f"Not paired with {server}. Add --code, from its page.")
        token = remembered.token
    if not code and not re.fullmatch(credentials.TOKEN_PATTERN, token or ""):
        raise click.ClickException("The token holds spaces or other characters that none has.")

    # A new code may be for a new headset, and a trial with the simulator must not stick.
    if not (choice or ask or code) and remembered:
        choice = remembered.source
    choice = choice or guide.choose_source()
    try:
        choice = guide.identify(choice)
        click.echo("Opening the source.")
        with open_source(choice) as source:
            if code:
                token, code = credentials.pair(server, code), None
                click.echo(f"Paired with {server}.")
            assert token is not None
            if keep:
                try:
                    credentials.remember(
                        credentials.Remembered(server=server, token=token, source=choice)
                    )
                    click.echo(f"Next time, `{_own_name()}` is enough.")
                except credentials.PairingError as error:
                    click.echo(f"Warning: {error} Next time needs a new code.", err=True)
            terminal.stream(server, token, source)
    except SourceError as error:
        if code:
            raise SourceError(f"{error} The pairing code has not been used.") from None
        raise


def _server(given: str | None, remembered: "Remembered | None") -> str:
    from devices.bridge.address import clean_url, is_loopback

    if not (server := given or (remembered.server if remembered else None)):
        raise click.ClickException(
            "This computer is not paired yet. Run the command on the meeting's page: "
            f"{_own_name()} --server URL --code CODE"
        )
    try:
        server = clean_url(server)
    except ValueError as error:
        raise click.ClickException(str(error)) from None
    if server.startswith("http:") and not is_loopback(server):
        click.echo(
            f"Warning: {server} is not encrypted, so others on the network can read your EEG. "
            "Ask the host for an https address.",
            err=True,
        )
    return server


def _own_name() -> str:
    return click.get_current_context().command_path


def _board_options(pairs: tuple[str, ...], **named: str | None) -> dict[str, str]:
    options = {key: value for key, value in named.items() if value}
    for pair in pairs:
        key, equals, value = pair.partition("=")
        if not equals:
            raise click.UsageError(f"--board-option takes KEY=VALUE, not {pair!r}.")
        options[key.replace("-", "_")] = value
    return options
