"""Several strings of bytes as one, for states that are kept between probes."""

_LENGTH_BYTES = 4


def join_parts(*parts: bytes) -> bytes:
    return b"".join(piece for part in parts for piece in (len(part).to_bytes(_LENGTH_BYTES), part))


def split_parts(data: bytes, count: int) -> list[bytes]:
    """Undo `join_parts`. Raise ValueError unless the data is exactly `count` parts."""
    parts, end = [], 0
    for _ in range(count):
        start = end + _LENGTH_BYTES
        end = start + int.from_bytes(data[end:start])
        parts.append(data[start:end])
    if end != len(data):
        raise ValueError(f"{len(data)} bytes are not a state of {count} parts")
    return parts
