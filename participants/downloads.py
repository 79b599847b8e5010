"""Downloads of any size, sent in bounded memory."""

import codecs
import io
from collections.abc import AsyncIterator, Generator, Iterable, Iterator
from tempfile import TemporaryFile
from zipfile import ZIP_DEFLATED, ZipFile

from asgiref.sync import sync_to_async
from django.core.files import File
from django.core.files.storage import default_storage
from django.core.handlers.asgi import ASGIRequest
from django.http import HttpRequest, StreamingHttpResponse
from django.utils.http import content_disposition_header

from participants.spreadsheets import csv_lines

Files = Iterable[tuple[str, Iterable[bytes]]]

_BLOCK_BYTES = 256 * 1024


def attachment(
    request: HttpRequest, filename: str, chunks: Iterable[bytes], content_type: str
) -> StreamingHttpResponse:
    """A response that reads `chunks` as it sends them. They may use the ORM and the storage."""
    blocks = _blocks(chunks)
    # Django reads the whole of an iterator into memory when it is not the server's own kind.
    content = _in_thread(blocks) if isinstance(request, ASGIRequest) else blocks
    disposition = content_disposition_header(True, " ".join(filename.split()))
    return StreamingHttpResponse(
        content, content_type=content_type, headers={"Content-Disposition": disposition}
    )


def as_csv(rows: Iterable[Iterable[object]]) -> Iterator[bytes]:
    """CSV that a spreadsheet opens safely, with its accents intact."""
    return codecs.iterencode(csv_lines(rows), "utf-8-sig")


def as_zip(files: Files) -> Iterator[bytes]:
    """A zip archive of (name, chunks) pairs, written as it is read."""
    pipe = _Pipe()
    # Compressing takes much of the time, so it uses the quickest level.
    with ZipFile(pipe, "w", ZIP_DEFLATED, compresslevel=1) as archive:
        for name, chunks in files:
            with archive.open(name, "w", force_zip64=True) as member:
                for chunk in chunks:
                    member.write(chunk)
                    yield pipe.take()
    yield pipe.take()


def store_zip(name: str, files: Files) -> tuple[str, int]:
    """Write a zip archive to the storage, and return its name there and its size."""
    with TemporaryFile() as file:
        file.writelines(as_zip(files))
        size = file.tell()
        file.seek(0)
        return default_storage.save(name, File(file)), size


def stored(name: str) -> Iterator[bytes]:
    with default_storage.open(name) as file:
        yield from file.chunks()


class _Pipe(io.BytesIO):
    """Cannot tell its position, so that `ZipFile` never goes back over what was sent."""

    def tell(self) -> int:
        raise io.UnsupportedOperation

    def take(self) -> bytes:
        written = self.getvalue()
        self.seek(0)
        self.truncate()
        return written


def _blocks(chunks: Iterable[bytes]) -> Generator[bytes, None, None]:
    """Joins small chunks, as each one sent costs a change of thread."""
    block = bytearray()
    for chunk in chunks:
        block += chunk
        if len(block) >= _BLOCK_BYTES:
            yield bytes(block)
            block.clear()
    yield bytes(block)


async def _in_thread(blocks: Generator[bytes, None, None]) -> AsyncIterator[bytes]:
    read = sync_to_async(lambda: next(blocks, None))
    try:
        while (block := await read()) is not None:
            yield block
    finally:
        await sync_to_async(blocks.close)()
