"""The variables of a NumPy or MATLAB file, as arrays of numbers or of text. No pickle is loaded."""

import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from acquisition.errors import AcquisitionError
from acquisition.limits import check_size

Variables = dict[str, np.ndarray]  # a structure's field is named like "Info.srate"


def numpy_variables(path: Path) -> Variables:
    try:
        with zipfile.ZipFile(path) as archive:
            check_size(sum(member.file_size for member in archive.infolist()))
        with np.load(path, allow_pickle=False) as file:
            return dict(_flattened("", {name: _member(file, name) for name in file.files}))
    except (AcquisitionError, MemoryError):
        raise
    except Exception as error:  # zipfile, zlib and NumPy each have errors of their own
        raise AcquisitionError(
            f"It is a NumPy file that is damaged ({str(error)[:200]}). Save or copy it again."
        ) from error


def _member(file: Any, name: str) -> object:
    try:
        return file[name]
    except ValueError as error:
        if "allow_pickle" not in str(error):
            raise
        raise AcquisitionError(
            f"Its array '{name[:60]}' holds Python objects. They are stored as a pickle, which "
            "could run code, so mibci does not load them. Save only numbers and text, as with "
            "y.astype(str), and trials of one length."
        ) from None


def matlab_variables(path: Path) -> Variables:
    """Of any version of MATLAB. Axes of length 1 are dropped."""
    import h5py
    from pymatreader import read_mat

    try:
        if h5py.is_hdf5(path):  # its arrays may be packed without limit
            sizes: list[int] = []
            with h5py.File(path, "r") as file:
                file.visititems(lambda _, item: sizes.append(getattr(item, "nbytes", 0)))
            check_size(sum(sizes))
        with warnings.catch_warnings(action="ignore"):  # of objects, which are passed over
            found = read_mat(path)
        return dict(_flattened("", {k: v for k, v in found.items() if not k.startswith("__")}))
    except (AcquisitionError, MemoryError):
        raise
    except Exception as error:  # the parsers fail with any type of error
        raise AcquisitionError(
            f"It is a MATLAB file whose variables cannot be read ({str(error)[:200]}). "
            "In MATLAB, save plain arrays, and no objects, in a new file."
        ) from error


def has_matlab_objects(path: Path) -> bool:
    """MATLAB keeps the contents of objects in a "subsystem", whose form it has not published."""
    import h5py

    if h5py.is_hdf5(path):
        with h5py.File(path, "r") as file:
            return "#subsystem#" in file
    with path.open("rb") as file:
        return bool(file.read(124)[116:].strip(b" \0"))  # the subsystem's place


def _flattened(name: str, value: object) -> Iterator[tuple[str, np.ndarray]]:
    if isinstance(value, dict):
        for key in sorted(value):
            yield from _flattened(f"{name}.{key}" if name else key, value[key])
    elif (array := _as_array(value)) is not None:
        yield name, array
    elif isinstance(value, list) and value and all(isinstance(cell, dict) for cell in value):
        fields = {key: [cell.get(key) for cell in value] for key in value[0]}
        yield from _flattened(name, fields)


def _as_array(value: object) -> np.ndarray | None:
    """Cells of one shape are stacked, and an empty cell among single values is a missing one."""
    if isinstance(value, np.ndarray) and value.dtype == object:
        value = value.tolist()
    if isinstance(value, list):
        cells = [_as_array(cell) for cell in value]
        full = [cell for cell in cells if cell is not None]
        if len({cell.shape for cell in full}) != 1 or (full[0].ndim and len(full) < len(cells)):
            return None
        value = [np.nan if cell is None else cell for cell in cells]
    array = np.asarray(value)
    if array.dtype.kind == "S":
        array = np.strings.decode(array, "utf-8", "replace")
    return array if array.size and array.dtype.kind in "biufU" else None
