"""What Django's storage lacks: syncing, and folders."""

import errno
import os
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import PurePosixPath

from django.core.files.storage import FileSystemStorage, default_storage
from django.db import transaction


def sync(names: Iterable[str], are_first: bool = True) -> None:
    """Return once these files would outlive a power cut. A bucket has promised that already.

    `are_first` says that their folders may be new too.
    """
    if not isinstance(default_storage, FileSystemStorage):
        return
    paths: dict[str, None] = {}
    for name in names:
        parts = name.split("/")
        for depth in range(len(parts), -1 if are_first else len(parts) - 2, -1):
            paths["/".join([str(default_storage.location), *parts[:depth]])] = None
    for path in paths:
        with suppress(FileNotFoundError):  # Its owner has just withdrawn.
            descriptor = os.open(path, os.O_RDONLY)
            try:
                os.fsync(descriptor)
                if sys.platform == "linux":  # It is seldom read again, so its memory can be reused.
                    os.posix_fadvise(descriptor, 0, 0, os.POSIX_FADV_DONTNEED)
            finally:
                os.close(descriptor)


def listing(folder: str) -> tuple[list[str], list[str]]:
    """Return the folders and the files in a folder, which need not exist."""
    try:
        return default_storage.listdir(folder)
    except FileNotFoundError:
        return [], []


def delete_with_rows(folder: str) -> None:
    """Delete a folder in the transaction that deletes its rows.

    The files go first, so that a storage that is down leaves the rows for another try.
    """
    delete_folder(folder)
    # A worker may be writing one more just now.
    transaction.on_commit(lambda: delete_folder(folder), robust=True)


def discard(name: str) -> None:
    """Delete a file that got no row. If its owner was erased, the folders made for it go too."""
    default_storage.delete(name)
    with suppress(OSError):  # The folder holds other files.
        for folder in PurePosixPath(name).parents[:-2]:
            default_storage.delete(str(folder))


def delete_folder(name: str) -> None:
    folders, files = listing(name)
    for folder in folders:
        delete_folder(f"{name}/{folder}")
    for file in files:
        default_storage.delete(f"{name}/{file}")
    try:
        default_storage.delete(name)
    except OSError as error:
        if error.errno != errno.ENOTEMPTY:
            raise
        delete_folder(name)  # A worker has written one more file meanwhile.
