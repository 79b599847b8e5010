"""Small arrays as bytes, for storage.

Version 1 is the byte 1, the number of rows as a little-endian uint16 (0 for a vector), and then
the values as little-endian float32. Epochs and traces lie on `science.p300.epochs.TIMES_S`.
"""

import struct
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

_HEAD = struct.Struct("<BH")
_VERSION = 1


def pack(array: ArrayLike) -> bytes:
    values = np.asarray(array, dtype="<f4")
    return _HEAD.pack(_VERSION, len(values) if values.ndim == 2 else 0) + values.tobytes()


def unpack(data: bytes | memoryview) -> NDArray[np.float32]:
    version, rows = _HEAD.unpack_from(data)
    if version != _VERSION:
        raise ValueError(f"This version reads array format {_VERSION}, not {version}.")
    values = np.frombuffer(data, "<f4", offset=_HEAD.size)
    return values.reshape(rows, -1) if rows else values


def stack(vectors: Sequence[bytes]) -> NDArray[np.float32]:
    """Unpack vectors of one length into the rows of one array."""
    length = len(unpack(vectors[0]))
    if not all(data.startswith(vectors[0][: _HEAD.size]) for data in vectors):
        raise ValueError("These arrays differ in their format or their shape.")
    values = b"".join(data[_HEAD.size :] for data in vectors)
    return np.frombuffer(values, "<f4").reshape(len(vectors), length)
