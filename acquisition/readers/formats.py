"""Tells a file's format from its first bytes where it can, because extensions lie."""

import re
from enum import Enum
from pathlib import Path

from acquisition.errors import AcquisitionError
from acquisition.readers.packing import UNPACKING_ERRORS, is_compressed, is_gzip, open_unpacked
from acquisition.readers.unreadable import refuse_if_known
from acquisition.xdf_format import MAGIC


class Format(Enum):
    """The value is the format's name for the user."""

    XDF = "XDF"
    TEXT = "text"
    BCI2000 = "BCI2000"
    OPENVIBE = "OpenViBE"
    NUMPY = "NumPy"
    # MNE reads the rest.
    EDF = "EDF"
    BDF = "BDF"
    GDF = "GDF"
    FIF = "FIF"
    BRAINVISION = "BrainVision"
    MATLAB = "MATLAB"
    NEUROSCAN = "Neuroscan CNT"
    ANT = "ANT Neuro CNT"
    CURRY = "Curry"
    EGI = "EGI simple binary"
    MFF = "EGI MFF"
    NIHON_KOHDEN = "Nihon Kohden"
    NICOLET = "Nicolet"
    PERSYST = "Persyst"
    NEDF = "Neuroelectrics NEDF"
    EXIMIA = "Nexstim eXimia"
    BLACKROCK = "Blackrock NSx"
    MEF = "MEF3"
    KIT = "KIT"
    CTF = "CTF"


_SIGNATURES = {
    re.escape(MAGIC): Format.XDF,
    # By its first eight bytes alone, a table that starts with 0 would pass for EDF.
    rb"0 {7}([^\r\n]{248}|.{160}(\d\d\.\d\d\.\d\d){2})": Format.EDF,
    rb"\xffBIOSEMI": Format.BDF,
    rb"GDF \d": Format.GDF,
    rb"\x00\x00\x00\x64\x00\x00\x00\x1f": Format.FIF,
    rb"Brain ?Vision ": Format.BRAINVISION,
    rb"MATLAB \d": Format.MATLAB,
    rb"PK\x03\x04.{26}[^/\x00]+\.npy": Format.NUMPY,
    rb"BCI2000V=|HeaderLen=": Format.BCI2000,
    rb"\x1a\x45\xdf\xa3.{,16}OpenViBE": Format.OPENVIBE,
    rb"\x00\x40\xf5\x95\x05\xab\x36\x84\xc8\xd8": Format.OPENVIBE,  # early ones have no EBML header
    rb"Version 3\.0\x00": Format.NEUROSCAN,
    rb"RIFF.{4}CNT |RF64.{4,8}CNT ": Format.ANT,
    rb"(EEG-\d{4}|QI-403A|DAE-2100D)[A-Z ]+V\d\d\.\d\d": Format.NIHON_KOHDEN,
    rb"\x00\x00\x00[\x02-\x07]\x07[\xb0-\xff]\x00[\x01-\x0c]": Format.EGI,  # version, year, month
    rb"NEURALCD|NEURALSG|BRSMPGRP": Format.BLACKROCK,
}
# These have no signature.
_EXTENSIONS = {
    ".cdt": Format.CURRY,
    ".lay": Format.PERSYST,
    ".nedf": Format.NEDF,
    ".nxe": Format.EXIMIA,
    ".sqd": Format.KIT,
    ".con": Format.KIT,
}
# These have none either, and an extension that says little without the header file beside it.
_PAIRS = {(".dat", ".dap"): Format.CURRY, (".data", ".head"): Format.NICOLET}
_FOLDERS = {".mff": Format.MFF, ".mefd": Format.MEF, ".ds": Format.CTF}
# Formats in several files: the extension of a part, and that of the file to open.
_PARTS = [
    *((part, ".vhdr") for part in (".eeg", ".vmrk", ".dat")),
    *((part, ".dat") for part in (".dap", ".rs3", ".cef")),
    (".fdt", ".set"),
    (".dat", ".lay"),
    (".head", ".data"),
    (".info", ".easy"),
]
_SIGNED_EXTENSIONS = ".xdf .xdfz .edf .bdf .gdf .fif .fif.gz .vhdr .ahdr .set .mat .ov .cnt .eeg"
USUAL_EXTENSIONS = (
    *_SIGNED_EXTENSIONS.split(),
    *(".npz", ".raw", ".ns2", ".ns3", ".txt", ".csv", ".tsv", ".easy"),
    *_EXTENSIONS,
    *(extension for extension, _ in _PAIRS),
)


def detect_format(path: Path) -> Format:
    """The format of a file or folder. Whatever is not known is left to the text reader."""
    suffix = path.suffix.lower()
    if path.is_dir() and suffix in _FOLDERS:
        return _FOLDERS[suffix]
    if not path.is_file():
        problem = "It is a folder or a device." if path.exists() else "There is no such file."
        raise AcquisitionError(f"{problem} Give the path of a recording.")
    head = _head(path)
    if not head:
        raise AcquisitionError("It is empty. Check that the recording was started and saved.")
    signed = next(
        (kind for start, kind in _SIGNATURES.items() if re.match(start, head, re.S)), None
    )
    for part, main in _PARTS:
        if suffix == part and signed in (None, Format.BRAINVISION) and _has(path, main):
            raise AcquisitionError(
                f"It is one part of a recording. Open {path.with_suffix(main).name} instead."
            )
    unpackable = (Format.XDF, Format.FIF) if is_gzip(path) else (Format.XDF, None)
    if is_compressed(path) and signed not in unpackable:
        raise AcquisitionError("It is compressed, and neither XDF nor FIF. Unpack it first.")
    paired = (kind for (own, other), kind in _PAIRS.items() if suffix == own and _has(path, other))
    if found := signed or _EXTENSIONS.get(suffix) or next(paired, None):
        return found
    refuse_if_known(path, head)
    return Format.TEXT


def _has(path: Path, extension: str) -> bool:
    return path.with_suffix(extension).exists()


def _head(path: Path) -> bytes:
    try:
        with open_unpacked(path) as file:
            return file.read(256).removeprefix(b"\xef\xbb\xbf")
    except UNPACKING_ERRORS:
        if is_gzip(path):
            raise AcquisitionError("It is a damaged gzip file. Copy it again.") from None
    with path.open("rb") as file:  # two bytes can look like zlib's by chance
        return file.read(256)
