"""Which source a person chose, in a form that can be remembered."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Literal

from pydantic import BaseModel

from devices.bridge.boards import BoardSource
from devices.bridge.lsl import LslSource
from devices.bridge.source import Source, SourceError
from devices.bridge.stand_in import StandIn


class Choice(BaseModel, frozen=True):
    """`name` is that of the LSL stream or the board, or the file's path.

    `options` are BrainFlow's parameters, or where an LSL stream comes from (`Stream.origin`).
    """

    kind: Literal["lsl", "brainflow", "file", "simulate"]
    name: str = ""
    markers: str | None = None
    options: dict[str, str] = {}


@contextmanager
def open_source(choice: Choice) -> Iterator[Source]:
    """Raise `SourceError` now if the source cannot be used. Nothing is captured yet."""
    match choice.kind:
        case "lsl":
            yield LslSource(choice.name, choice.markers, origin=choice.options)
        case "brainflow":
            with closing(BoardSource(choice.name, choice.options)) as source:
                yield source
        case "file":
            yield _file_source(choice.name)
        case "simulate":
            yield StandIn()


def _file_source(path: str) -> Source:
    """The file readers need MNE and SciPy, so the bridge's own package comes without them."""
    try:
        from devices.bridge.playback import play_file
    except ModuleNotFoundError:
        raise SourceError(
            "cbci-bridge is too small to read recordings. To play a file, install the server's "
            "package, cbci-web, and run `cbci bridge` with the same options."
        ) from None
    return play_file(path)
