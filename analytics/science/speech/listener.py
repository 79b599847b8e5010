"""Everything that is remembered about one person, and its stored form.

Version 2 is the byte 2, the length of a JSON list of channel names as a little-endian uint16, that
list, the arrays of `_layout` in order, as little-endian float32 or complex64, and then one bit for
each step from step 0, which is 1 if they were heard in it.
"""

import json
import math
import struct
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from analytics.science.array_types import Flags, Floats
from analytics.science.speech.decoder import LONGEST_DELAY_S, Shares
from analytics.science.speech.delay_changes import SHIFTS
from analytics.science.speech.spectra import HZ, KNOTS_HZ, Spectra, pairs

FOLDS = 4
_HEAD = struct.Struct("<BH")
_VERSION = 2
_Reals = NDArray[np.float32]
_Spectra = NDArray[np.complex64]


@cache
def _layout(channels: int) -> dict[str, tuple[str, tuple[int, ...]]]:
    return {
        "background": ("<f4", (len(KNOTS_HZ), channels, channels)),
        "background_steps": ("<f4", (channels, channels)),
        "learned": ("<c8", (channels, len(HZ))),
        "learned_s": ("<f4", (channels,)),
        "aligned": ("<c8", (channels, len(HZ))),
        "opening": ("<c8", (FOLDS, channels, len(HZ))),
        "opening_s": ("<f4", (FOLDS, channels)),
        "opening_worth_s": ("<f4", (channels,)),
        "response": ("<c8", (channels, len(HZ))),
        "response_onsets": ("<f4", (len(HZ),)),
        "response_s": ("<f4", (channels,)),
        "shift_odds": ("<f4", (len(SHIFTS),)),
        "delay": ("<f4", ()),
        "drifting": ("<f4", ()),
        "reference": ("<f4", ()),
        "opening_discount": ("<f4", ()),
        "standing": ("<f4", (5,)),
    }


@dataclass(frozen=True, eq=False)
class Listener:
    """One person's sums. Nothing of theirs is kept anywhere else, so dropping this erases them.

    - `background` is the mean covariance of their EEG, over `background_steps`.
    - `learned` is the cross-spectrum of all that they were taught from, and `aligned` is the same,
      whitened and with their delay taken out. It is their share of the pool.
    - `opening` is the part of `learned` that is their baseline, in folds. `opening_worth_s` is its
      length times the group's level at the time, which is below 1 only for a latecomer.
    - `response` is aligned by the delay that was known before each step, so noise cannot shape it.
    - `shift_odds` are the odds that their own delay has changed by each shift.
    - `drifting` is the chance that they do not follow just now.
    - `reference` is what their decoder last gave for each second of their opening.
    - `opening_discount` is the part of the opening that their decoder leaves out, because they
      seem not to have followed it.
    - `standing` says whether they are in the level, and what they gave of late: see `members`.
    - `heard` holds one bit for each step, so that a reanalysis can use the same steps.

    The engine works on many people at once. In what `stack` returns, every array has them as its
    first axis.
    """

    channels: tuple[str, ...]
    heard: NDArray[np.uint8]
    background: _Reals
    background_steps: _Reals
    learned: _Spectra
    learned_s: _Reals
    aligned: _Spectra
    opening: _Spectra
    opening_s: _Reals
    opening_worth_s: _Reals
    response: _Spectra
    response_onsets: _Reals
    response_s: _Reals
    shift_odds: _Reals
    delay: _Reals
    drifting: _Reals
    reference: _Reals
    opening_discount: _Reals
    standing: _Reals

    @classmethod
    def new(cls, channels: tuple[str, ...]) -> Self:
        """Somebody of whom nothing is known."""
        zeros = {name: np.zeros(shape, of) for name, (of, shape) in _layout(len(channels)).items()}
        return cls(channels, np.zeros(0, np.uint8), **zeros)

    @classmethod
    def stack(cls, alike: Sequence[Self]) -> Self:
        """People of one kind as one."""
        channels, longest = alike[0].channels, max(len(one.heard) for one in alike)
        heard = np.zeros((len(alike), longest), np.uint8)
        for row, one in zip(heard, alike, strict=True):
            row[: len(one.heard)] = one.heard
        names = _layout(len(channels))
        return cls(channels, heard, *(np.array([vars(one)[n] for one in alike]) for n in names))

    def __getitem__(self, person: int) -> Self:
        """One person of a stack."""
        channels, *arrays = vars(self).values()
        return type(self)(channels, *(values[person, ...].copy() for values in arrays))

    @property
    def kind(self) -> tuple[str, ...]:
        """People of the same kind have the same channels, and learn from each other."""
        return tuple(name.casefold() for name in self.channels)

    @property
    def delay_s(self) -> float | None:
        """How long after the first source they hear the speech, or None before any of it."""
        return self.delay_after(0.0) if self.learned_s.any() else None

    def delay_after(self, offset_s: float) -> float:
        """How long after a source with this offset they hear it."""
        return delay_after(float(self.delay), offset_s)

    @property
    def taught(self) -> Spectra:
        """What their decoder is fitted to: `learned`, less the discounted part of the opening."""
        left_out = self.opening_discount[..., None, None] * self.opening.sum(axis=-3)
        return np.asarray(self.learned - left_out)

    @property
    def taught_s(self) -> Floats:
        """The speech behind `taught`, on each channel."""
        left_out_s = self.opening_discount[..., None] * self.opening_s.sum(axis=-2)
        return np.asarray((self.learned_s - left_out_s).clip(0), np.float64)

    @property
    def shares(self) -> Shares:
        """What other people learn from a stack."""
        return Shares(self.aligned, self.taught_s, self.delay.astype(np.float64))

    @property
    def heard_steps(self) -> set[int]:
        """The steps in which their EEG met speech."""
        return set(np.flatnonzero(np.unpackbits(self.heard)).tolist())

    def heard_in(self, step: int) -> Self:
        """A copy that has this step among its `heard_steps`."""
        heard = np.zeros((*self.delay.shape, max(self.heard.shape[-1], step // 8 + 1)), np.uint8)
        heard[..., : self.heard.shape[-1]] = self.heard
        heard[..., step // 8] |= 128 >> step % 8
        return replace(self, heard=heard)

    def changed(self, who: Flags | None = None, /, **arrays: Any) -> Self:
        """A copy with new arrays for everyone, or for `who`.

        They are rounded as they are stored, so that storing changes no result.
        """
        fields = vars(self).copy()
        for name, new in arrays.items():
            old = fields[name]
            fields[name] = np.asarray(new, old.dtype)
            if who is not None:
                fields[name] = np.where(who, fields[name].T, old.T).T
        return type(self)(**fields)

    def without_opening(self) -> Self:
        """A copy that keeps what was learned, and has no baseline."""
        names = ("opening", "opening_s", "opening_worth_s", "opening_discount")
        return self.changed(**{name: np.zeros_like(getattr(self, name)) for name in names})

    def without_channels(self, dropped: Flags) -> Self:
        """A copy of a stack that knows nothing of these channels, (people, channels)."""
        kept = ~dropped
        spectra, seconds = ("learned", "aligned", "response"), ("learned_s", "response_s")
        return self.changed(
            background=self.background * pairs(kept)[:, None],
            background_steps=self.background_steps * pairs(kept),
            opening=self.opening * kept[:, None, :, None],
            opening_s=self.opening_s * kept[:, None],
            opening_worth_s=self.opening_worth_s * kept,
            **{name: getattr(self, name) * kept[..., None] for name in spectra},
            **{name: getattr(self, name) * kept for name in seconds},
        )

    def to_bytes(self) -> bytes:
        """The stored form: about 20 kB for eight channels."""
        names = json.dumps(self.channels).encode()
        names += b" " * (-(_HEAD.size + len(names)) % 8)
        arrays = (getattr(self, name).tobytes() for name in _layout(len(self.channels)))
        return b"".join([_HEAD.pack(_VERSION, len(names)), names, *arrays, self.heard.tobytes()])

    @classmethod
    def from_bytes(cls, data: bytes | memoryview) -> Self:
        """Read what `to_bytes` wrote. Raises ValueError for another version, or if it is cut."""
        if len(data) < _HEAD.size:
            raise ValueError(f"A stored listener cannot be {len(data)} bytes long.")
        version, length = _HEAD.unpack_from(data)
        if version != _VERSION:
            raise ValueError(f"This version reads listener format {_VERSION}, not {version}.")
        offset = _HEAD.size + length
        channels = tuple(json.loads(bytes(data[_HEAD.size : offset])))
        arrays = {}
        for name, (of, shape) in _layout(len(channels)).items():
            arrays[name] = np.frombuffer(data, of, math.prod(shape), offset).reshape(shape)
            offset += arrays[name].nbytes
        return cls(channels, np.frombuffer(bytes(data[offset:]), np.uint8), **arrays)


def delay_after(delay_s: float, offset_s: float) -> float:
    """How long after a source with this offset someone with this delay hears it."""
    return min(max(delay_s + offset_s, 0.0), LONGEST_DELAY_S)
