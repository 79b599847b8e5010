"""Load fields from a MATLAB 7.3 file, which is HDF5, in the form that SciPy gives older ones."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from devices.formats.limits import MAX_VALUES
from devices.formats.recording import FormatError


def load(path: str, fields: Sequence[str], lists: Mapping[str, Sequence[str]]) -> dict[str, Any]:
    """`lists` names the arrays of structs that are wanted, each with its wanted keys."""
    import h5py

    with h5py.File(path, "r") as file:
        eeg = _member(file, "EEG") or file
        found = {name: _value(_member(eeg, name)) for name in fields}
        for name, keys in lists.items():
            if isinstance(struct := _member(eeg, name), h5py.Group):
                columns = {key: _column(_member(struct, key)) for key in keys if key in struct}
                rows = zip(*columns.values(), strict=True)
                found[name] = [dict(zip(columns, row, strict=True)) for row in rows]
            elif struct is not None and h5py.check_ref_dtype(struct.dtype):  # A cell of structs.
                cells = (file[reference] for reference in _array(struct).ravel())
                found[name] = [{key: _value(_member(cell, key)) for key in keys} for cell in cells]
        return found


def _member(group: Any, name: str) -> Any:
    import h5py

    link = group.get(name, getlink=True)
    if link is not None and not isinstance(link, h5py.HardLink):
        raise FormatError("It links to other data.")
    return group.get(name)


def _column(dataset: Any) -> list[Any]:
    """A struct array keeps references to its values, and a lone struct keeps the value itself."""
    import h5py

    if h5py.check_ref_dtype(dataset.dtype) is None:
        return [_value(dataset)]
    return [_value(dataset.file[reference]) for reference in _array(dataset).ravel()]


def _value(dataset: Any) -> Any:
    if not hasattr(dataset, "dtype") or dataset.attrs.get("MATLAB_empty"):
        return None
    values = _array(dataset)
    if dataset.attrs.get("MATLAB_class") in (b"char", "char"):
        return values.astype("<u2").tobytes().decode("utf-16-le")
    return values.item() if values.size == 1 else values.T  # MATLAB stores columns first.


def _array(dataset: Any) -> Any:
    if dataset.external or dataset.is_virtual or dataset.size > MAX_VALUES:
        raise FormatError("It is too large, or its samples lie in other files.")
    return np.asarray(dataset[()])
