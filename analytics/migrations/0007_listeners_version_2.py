"""Rewrites stored listeners from version 1 to version 2, which reaches down to 1/3 Hz."""

import json
import math
import struct
from typing import Any

import numpy as np
from django.apps.registry import Apps
from django.db import migrations
from numpy.typing import NDArray

HEAD = struct.Struct("<BH")


def upgraded(data: bytes) -> bytes:
    _, length = HEAD.unpack_from(data)
    at = HEAD.size + length
    names = data[HEAD.size : at]
    channels = len(json.loads(names))

    def take(dtype: str, *shape: int) -> NDArray[Any]:
        nonlocal at
        values = np.frombuffer(data, dtype, math.prod(shape), at).reshape(shape)
        at += values.nbytes
        return values

    def spectra(*shape: int) -> NDArray[Any]:
        return np.insert(take("<c8", *shape, 35), 0, 0, axis=-1)

    arrays = [
        np.pad(take("<f4", 8, channels, channels), [(1, 0), (0, 0), (0, 0)], "edge"),  # background
        take("<f4", channels, channels),  # background_steps
        spectra(channels),  # learned
        take("<f4", channels),  # learned_s
        spectra(channels),  # aligned
        spectra(4, channels),  # opening
        take("<f4", 5, channels),  # opening_s and opening_worth_s
        spectra(channels),  # response
        np.pad(take("<f4", 35), (1, 0), "mean"),  # response_onsets
        take("<f4", channels),  # response_s
        take("<f4", 2, 190)[0],  # shift_odds, without the group's
        np.pad(take("<f4", 2), (0, 7)),  # delay, drifting, and the new fields
    ]
    return b"".join([HEAD.pack(2, length), names, *(own.tobytes() for own in arrays), data[at:]])


def upgrade_listeners(apps: Apps, schema_editor: object) -> None:
    decoders = apps.get_model("analytics", "SpeechDecoder").objects
    for pk in list(decoders.values_list("pk", flat=True)):
        row = decoders.filter(pk=pk)
        row.update(listener=upgraded(bytes(row.get().listener)))


class Migration(migrations.Migration):
    dependencies = [("analytics", "0006_sound_changed")]

    operations = [migrations.RunPython(upgrade_listeners)]
