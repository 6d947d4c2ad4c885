"""Gets MNE to open a file, also one that is misnamed or trips over a gap in MNE's readers."""

import os
import re
import shutil
import struct
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path

import mne
import numpy as np

from acquisition.errors import AcquisitionError, PlainMatlabError
from acquisition.limits import MAX_HEADER_BYTES, check_signal
from acquisition.readers.formats import Format
from acquisition.readers.packing import is_gzip

# The extension that MNE insists on, for the formats that are known by their content.
_EXTENSIONS = {
    Format.EDF: ".edf",
    Format.BDF: ".bdf",
    Format.GDF: ".gdf",
    Format.FIF: ".fif",
    Format.BRAINVISION: ".vhdr",
    Format.MATLAB: ".set",
    Format.ANT: ".cnt",
}
# What MNE needs for a format, and does not install.
_PACKAGES = {
    Format.ANT: ("antio",),
    Format.CURRY: ("curryreader", "pandas"),
    Format.MFF: ("mffpy",),
    Format.MEF: ("pymef",),
}
_GDF_BLOCK = 256
_GDF_EMPTY_EVENT_TABLE = bytes([1]) + bytes(7)


@contextmanager
def opened_raw(path: Path, file_format: Format) -> Iterator["mne.io.BaseRaw"]:
    """The recording, to be read inside the block: it may come from a temporary copy."""
    if missing := [name for name in _PACKAGES.get(file_format, ()) if not find_spec(name)]:
        raise AcquisitionError(
            f"It is in the format {file_format.value}, for which MNE needs more than mibci "
            f"installs. Run `pip install {' '.join(missing)}`, or export the recording as EDF."
        )
    with scratch_folder() as folder:
        yield _open(path, file_format, folder)


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """A place for the copies that MNE needs. MNE prints nothing while it exists."""
    scratch = tempfile.TemporaryDirectory(prefix="mibci-", ignore_cleanup_errors=True)
    with scratch as folder, mne.use_log_level("error"):
        yield Path(folder)


def _open(path: Path, file_format: Format, folder: Path) -> "mne.io.BaseRaw":
    if file_format is Format.MATLAB and (raw := _open_unless_eeglab(path)) is not None:
        return raw
    source = well_named(path, file_format, folder)
    match file_format:
        case Format.EDF | Format.BDF:
            try:
                return mne.io.read_raw(source)
            except Exception:  # the standard asks for UTF-8, which older programs do not write
                return mne.io.read_raw(source, encoding="latin1")
        case Format.GDF:
            check_signal(_gdf_channel_count(path), 1)  # MNE would first list them all
            try:
                return mne.io.read_raw_gdf(source)
            except (IndexError, AssertionError):
                return mne.io.read_raw_gdf(_plain_gdf(path, folder / "plain.gdf"))
        case Format.BRAINVISION:
            parts = {key: part for key, part in brainvision_parts(path).items() if part}
            return mne.io.read_raw_brainvision(source, overrides=parts)
        case Format.NEUROSCAN:
            return _open_neuroscan(source)
        case Format.NICOLET:
            return mne.io.read_raw_nicolet(source, ch_type="eeg")
    readers = {
        Format.ANT: mne.io.read_raw_ant,
        Format.CURRY: mne.io.read_raw_curry,
        Format.EGI: mne.io.read_raw_egi,
        Format.BLACKROCK: mne.io.read_raw_nsx,
    }
    return readers.get(file_format, mne.io.read_raw)(source)


def well_named(path: Path, file_format: Format, folder: Path) -> Path:
    """MNE goes by the extension, so a misnamed file is read from a copy in `folder`."""
    if file_format not in _EXTENSIONS or path.suffix == ".ahdr":
        return path
    extension = _EXTENSIONS[file_format] + ".gz" * is_gzip(path)
    if path.name.endswith(extension):
        return path
    if file_format is Format.MATLAB and (part := path.with_suffix(".fdt")).is_file():
        shutil.copyfile(part, folder / part.name)
    return shutil.copyfile(path, folder / (path.stem + extension))


def brainvision_parts(path: Path) -> dict[str, Path | None]:
    """The files of samples and of markers: as the header names them, or else as it is named."""
    with path.open("rb") as file:
        header = file.read(MAX_HEADER_BYTES)

    def find(key: bytes, *extensions: str) -> Path | None:
        stated = re.findall(rb"(?im)^%b *= *([^\r\n\0]{1,200})" % key, header)[:1]
        names = [n.strip().decode(code, "replace") for n in stated for code in ("utf-8", "cp1252")]
        names += [path.stem + spelt for each in extensions for spelt in (each, each.upper())]
        return next(filter(os.path.isfile, map(path.absolute().parent.joinpath, names)), None)

    return {
        "data_fname": find(b"DataFile", ".eeg", ".dat", ".seg"),
        "marker_fname": find(b"MarkerFile", ".vmrk", ".amrk"),
    }


def _gdf_channel_count(path: Path) -> int:
    with path.open("rb") as file:
        header = file.read(_GDF_BLOCK)
    return int.from_bytes(header[252 : 254 if _is_gdf_2(header) else 256], "little")


def _is_gdf_2(header: bytes | bytearray) -> bool:
    return float(header[4:8]) >= 1.9


def _plain_gdf(path: Path, copy: Path) -> Path:
    """A copy with an event table and without GDF 2's third header. Both are optional in GDF."""
    with path.open("rb") as original, copy.open("wb") as file:
        header = bytearray(original.read(_GDF_BLOCK))
        if _is_gdf_2(header):
            (n_blocks,), n_channels = (
                struct.unpack_from("<H", header, 184),
                _gdf_channel_count(path),
            )
            struct.pack_into("<H", header, 184, 1 + n_channels)
            header += original.read(_GDF_BLOCK * n_channels)
            original.seek(_GDF_BLOCK * n_blocks)
        file.write(header)
        shutil.copyfileobj(original, file)
        file.write(_GDF_EMPTY_EVENT_TABLE)  # behind a real table, it is never reached
    return copy


def _open_neuroscan(path: Path) -> "mne.io.BaseRaw":
    """Many headers do not say whether a sample has 16 or 32 bits; the samples then do."""
    with suppress(RuntimeError):
        return mne.io.read_raw_cnt(path)
    with suppress(RuntimeError, ValueError):
        wide = mne.io.read_raw_cnt(path, data_format="int32")
        volts_per_count = np.array([channel["cal"] for channel in wide.info["chs"]])
        steps = np.abs(np.diff(wide.get_data(stop=min(1000, wide.n_times))))
        # Two 16-bit samples that are taken for one make it jump by multiples of 2**16.
        if np.median(steps.mean(axis=1) / volts_per_count) < 2**15:
            return wide
    return mne.io.read_raw_cnt(path, data_format="int16")


def _open_unless_eeglab(path: Path) -> "mne.io.BaseRaw | None":
    """A MATLAB file's FieldTrip recording, or None if it is EEGLAB's. Any other is refused."""
    variables = _matlab_variables(path)
    if {"srate", "nbchan"} <= set(variables) or variables.get("EEG") or variables.get("ALLEEG"):
        return None
    for name in [name for name, is_struct in variables.items() if is_struct][:8]:
        with suppress(Exception):  # any structure that is not FieldTrip's
            return mne.io.read_raw_fieldtrip(path, info=None, data_name=name)
    raise PlainMatlabError("It is no continuous EEGLAB or FieldTrip recording.")


def _matlab_variables(path: Path) -> dict[str, bool]:
    """Each variable's name, and whether it is a structure."""
    import h5py
    from scipy.io import loadmat, whosmat
    from scipy.io.matlab import MatlabOpaque

    if not h5py.is_hdf5(path):
        with suppress(TypeError):  # SciPy cannot list an object, but can load it
            return {name: kind == "struct" for name, _, kind in whosmat(path, appendmat=False)}
        with warnings.catch_warnings(action="ignore"):  # objects all have one name
            loaded = loadmat(path, appendmat=False)
        return {
            name: bool(value.dtype.names) and not isinstance(value, MatlabOpaque)
            for name, value in loaded.items()
            if isinstance(value, np.ndarray)
        }
    with h5py.File(path, "r") as file:
        return {name: isinstance(file[name], h5py.Group) for name in file if name[0] != "#"}
