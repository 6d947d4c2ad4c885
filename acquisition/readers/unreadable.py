"""Names the files that mibci cannot read for what they are, and says how to convert them."""

import re
from pathlib import Path

from acquisition.errors import AcquisitionError

UNKNOWN_FORMAT = (
    "It is not a recording in a format that mibci knows. Export it from the program that made it "
    "as XDF, EDF, BDF, GDF, FIF or BrainVision, or as a CSV table with a column for each channel."
)
AS_TABLE = "a CSV table with a column for each channel"

_EXPORT = "Export it as EDF from the program that recorded it."
_SPREADSHEET = f"a spreadsheet. Save the sheet as {AS_TABLE}."
_NUMPY = (
    "a single NumPy array. Save cut trials with numpy.savez('trials.npz', X=X, y=y, sfreq=250). "
    f"Write a continuous recording as {AS_TABLE}, with numpy.savetxt."
)
_BY_START = {
    rb"\x93NUMPY": _NUMPY,
    rb"PK\x03\x04.{26}(\[Content_Types|_rels/|docProps/|xl/|mimetypeapp)": _SPREADSHEET,
    rb"\xd0\xcf\x11\xe0": _SPREADSHEET,
    rb"\x89HDF": f"an HDF5 file, as g.Recorder and NWB write. Export it as EDF, or as {AS_TABLE}.",
    rb"PAR1|ARROW1": f"a Parquet or Arrow table. Write {AS_TABLE}, with pandas' to_csv.",
    rb"\x80[\x02-\x05][\x95}\]c(]": f"a Python pickle, which could run code. Write {AS_TABLE}.",
    rb"\* MICROMED": f"a Micromed recording. {_EXPORT}",
    rb"POLY SAMPLE FILE": f"a TMSi Poly5 recording. {_EXPORT}",
    rb"RIFF.{4}WAVE": f"a sound file. If it holds EEG, write that as {AS_TABLE}.",
    rb"%PDF": "a PDF document. Ask for the recording itself, as EDF.",
    rb"\s*(\{\s*\"|\[\s*[\[{])": f"a JSON file. If it holds EEG, write that as {AS_TABLE}.",
    rb"PK\x03\x04|7z\xbc\xaf|Rar!|BZh\d|\xfd7zXZ": "an archive. Unpack it first.",
}
_BY_EXTENSION = {
    ".mibci": "a model, not a recording. Give it where a command asks for MODEL.",
    ".muse": "a MuseLab recording. Convert it to CSV with muse-player, or record with muse-lsl.",
    ".e": f"a Nicolet recording in the maker's own format. {_EXPORT}",
    ".erd": f"a Natus recording. {_EXPORT}",
    ".acq": f"a BIOPAC recording. {_EXPORT}",
    ".snirf": "a recording of near-infrared light, not of EEG. Give the EEG's own file.",
    ".vmrk": "the markers of a BrainVision recording. Open the .vhdr file that belongs to it.",
    ".fdt": "the samples of an EEGLAB dataset. Open the .set file that belongs to it.",
}


def refuse_if_known(path: Path, head: bytes) -> None:
    """Raise AcquisitionError if the name or the first bytes show a kind that cannot be read."""
    by_start = (what for start, what in _BY_START.items() if re.match(start, head, re.DOTALL))
    if what := _BY_EXTENSION.get(path.suffix.lower()) or next(by_start, None):
        raise AcquisitionError(f"It is {what}")
