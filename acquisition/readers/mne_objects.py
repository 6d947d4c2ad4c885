"""An MNE `Raw` or `Epochs` in memory, read just as its file would be."""

from pathlib import Path

import mne

from acquisition.errors import AcquisitionError
from acquisition.readers.assembly import assemble
from acquisition.readers.cut.epochs import epochs_contents
from acquisition.readers.formats import Format
from acquisition.readers.mne_formats import raw_contents
from acquisition.recording import Recording

# By MNE's class, the formats whose units, triggers or annotations need rules of their own.
_FORMATS = {
    "RawEDF": Format.EDF,
    "RawBDF": Format.BDF,
    "RawGDF": Format.GDF,
    "RawBrainVision": Format.BRAINVISION,
    "RawEEGLAB": Format.MATLAB,
    "RawCNT": Format.NEUROSCAN,
    "RawEGI": Format.EGI,
    "RawMff": Format.MFF,
}


def from_mne(source: "mne.io.BaseRaw | mne.BaseEpochs", name: str) -> Recording:
    """`source` is left as it is. `name` stands for its file's, if it came from none."""
    is_raw = isinstance(source, mne.io.BaseRaw)
    given = source.filenames if is_raw else [getattr(source, "filename", None)]
    files = [Path(file) for file in given if file]
    # PhysioNet's cues depend on the name of the run, so a Raw of several runs keeps them all.
    path = files[0].with_stem("+".join(file.stem for file in files)) if files else Path(name)
    try:
        with mne.use_log_level("error"):
            if not is_raw:
                return assemble(path, epochs_contents(source))
            file_format = _FORMATS.get(type(source).__name__, Format.FIF)
            return assemble(path, raw_contents(source, file_format))
    except AcquisitionError as error:
        raise AcquisitionError(f"Cannot use {path.name}. {error}") from error
