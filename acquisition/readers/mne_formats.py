"""EDF, BDF, GDF, FIF, BrainVision, EEGLAB and the makers' formats, through MNE."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import mne
import numpy as np

from acquisition.channel_kinds import is_trigger
from acquisition.errors import AcquisitionError, HoldsEpochsError
from acquisition.limits import check_markers, check_signal, check_size
from acquisition.markers import marker_text
from acquisition.readers.annotations import annotate
from acquisition.readers.assembly import CUT_SHORT, Contents
from acquisition.readers.formats import Format
from acquisition.readers.mne_opening import brainvision_parts, opened_raw

_BLOCK_VALUES = 2**21
_VOLTAGES = {"eeg", "eog", "emg", "ecg"}
_BIOSEMI_TRIGGER_BITS = 0xFFFF  # the bits above report the battery and the electrodes' range
_EEGLAB_BOUNDARY = "-99"  # where the types of the events are numbers
_EDF_FAMILY = (Format.EDF, Format.BDF, Format.GDF)
_SELF_CONTAINED = (*_EDF_FAMILY, Format.NEUROSCAN, Format.EGI)
_EPOCHED = re.compile("no raw data|number of trials|segmented|epoch", re.IGNORECASE)


def read_with_mne(path: Path, file_format: Format) -> Contents:
    warnings = _edf_warnings(path) if file_format in (Format.EDF, Format.BDF) else []
    if file_format is Format.BRAINVISION and not brainvision_parts(path)["marker_fname"]:
        warnings.append(
            f"Its file of markers, {path.stem}.vmrk, is missing. Put it into the same folder."
        )
    with explaining_failure(path, file_format), opened_raw(path, file_format) as raw:
        if file_format in _SELF_CONTAINED and raw.n_times > path.stat().st_size:
            raise AcquisitionError(
                "Its header promises more samples than the file has bytes. Copy it again."
            )
        contents = raw_contents(raw, file_format)
    contents.warnings += warnings
    return contents


@contextmanager
def explaining_failure(path: Path, file_format: Format) -> Iterator[None]:
    """Turns whatever MNE raises into an AcquisitionError."""
    try:
        yield
    except (AcquisitionError, MemoryError):
        raise
    except FileNotFoundError as error:
        raise AcquisitionError(
            f"A file that belongs to it is missing ({error}). Keep a recording's files in one "
            "folder, under the names they were saved with."
        ) from error
    except Exception as error:  # MNE's parsers fail with any type of error
        raise _why_not(path, file_format, error) from error


def _why_not(path: Path, file_format: Format, error: Exception) -> AcquisitionError:
    """MNE's failure does not show whether the file or the reader is at fault."""
    reason = " ".join(str(error).replace(str(path), path.name).split())
    if _EPOCHED.search(reason.replace(f"{path.stem}.", "")):
        return HoldsEpochsError(
            f"It is in the format {file_format.value}, but holds epochs or other results that "
            "mibci cannot read. Give the continuous recording that they were made from."
        )
    return AcquisitionError(
        f"It is in the format {file_format.value}, but MNE cannot read it "
        f"({reason[:200] or type(error).__name__}). If the program that made it opens it, export "
        "it there as EDF or BrainVision. If not, copy it again."
    )


def _edf_warnings(path: Path) -> list[str]:
    """What the header shows and MNE passes over."""
    with path.open("rb") as file:
        header = file.read(256).replace(b"\0", b" ")
        try:
            n_records, n_signals = int(float(header[236:244])), int(header[252:256])
            file.seek(256 + 216 * n_signals)
            per_record = sum(int(file.read(8).strip(b"\0")) for _ in range(n_signals))
        except (ValueError, OverflowError, OSError):
            raise AcquisitionError("Its EDF or BDF header is damaged. Copy it again.") from None
    whole_size = 256 * (1 + n_signals) + n_records * per_record * (3 if header[0] == 255 else 2)
    warnings = [CUT_SHORT] if n_records < 0 or path.stat().st_size < whole_size else []
    if header[195:197] == b"+D":
        warnings.append(
            "The file may have pauses (EDF+D) but is read as continuous, so cues after a pause "
            "would be misplaced. If it was paused, export each part by itself."
        )
    return warnings


def raw_contents(raw: "mne.io.BaseRaw", file_format: Format) -> Contents:
    rate, n_times, types = float(raw.info["sfreq"]), int(raw.n_times), raw.get_channel_types()
    check_signal(len(types), rate)
    check_size(8 * n_times * len(types))
    check_markers(len(raw.annotations))
    if file_format in _EDF_FAMILY and not raw.preload:
        raw = _with_whole_triggers(raw, file_format)

    samples = np.empty((n_times, len(types)))
    block = _BLOCK_VALUES // len(types)
    for start in range(0, n_times, block):
        stop = min(start + block, n_times)
        samples[start:stop] = raw.get_data(start=start, stop=stop).T
    volts = _volts_per_unit(raw, file_format)
    for column, (label, kind) in enumerate(zip(raw.ch_names, types, strict=True)):
        if kind == "stim" and file_format is Format.BDF:
            samples[:, column] = samples[:, column].astype(int) & _BIOSEMI_TRIGGER_BITS
        elif kind == "stim" and file_format in _EDF_FAMILY:
            samples[:, column] = np.rint(samples[:, column])
        elif kind in _VOLTAGES and is_trigger(label):
            samples[:, column] = _as_codes(samples[:, column], volts[column])

    contents = Contents(samples, rate, rate, (), (), ())
    describe_channels(contents, raw.info)
    if "eeg" in types:
        contents.conversion = volts[types.index("eeg")]
    notes = _notes(raw, file_format)
    annotate(contents, notes)
    # MNE gives each kind of EGI event as annotations, and again as a channel of zeros and ones.
    contents.markers_are_final = file_format in (Format.EGI, Format.MFF) and bool(notes)
    return contents


def _with_whole_triggers(raw: "mne.io.BaseRaw", file_format: Format) -> "mne.io.BaseRaw":
    """A copy that neither smears a slower trigger channel nor rounds a code of 0.999 down.

    MNE holds the values of the slower channels in this list of its own, and truncates the others'.
    """
    raw = raw.copy()
    for file in raw._raw_extras:
        counts = file["n_samps"][file["sel"]]
        slower = np.flatnonzero(counts < file["max_samp"])
        held = [index for index in slower if is_trigger(file["ch_names"][index])]
        bitwise = file["stim_channel_idxs"] if file_format is Format.BDF else ()
        file["stim_channel_idxs"] = [*held, *bitwise]
    return raw


def describe_channels(contents: Contents, info: "mne.Info") -> None:
    """Give `contents` the names, types, units and bad marks of MNE's channels."""
    contents.labels, contents.types = info["ch_names"], info.get_channel_types()
    contents.units = ["V" if kind in _VOLTAGES else None for kind in contents.types]
    contents.bad_channels = [i for i, name in enumerate(contents.labels) if name in info["bads"]]


def _notes(raw: "mne.io.BaseRaw", file_format: Format) -> list[tuple[float, float, str]]:
    notes = raw.annotations
    prefix = "Comment/" if file_format is Format.BRAINVISION else ""
    texts = [text.removeprefix(prefix) for text in notes.description]
    if file_format is Format.MATLAB:
        texts = ["boundary" if marker_text(text) == _EEGLAB_BOUNDARY else text for text in texts]
    return [
        (float(onset - raw.first_time), float(np.nan_to_num(duration)), text)
        for onset, duration, text in zip(notes.onset, notes.duration, texts, strict=True)
        if not (file_format is Format.NEUROSCAN and text == "0")  # an entry with no stimulus
    ]


def _volts_per_unit(raw: "mne.io.BaseRaw", file_format: Format) -> list[float]:
    """What MNE multiplied each channel by, for the unit that the file declares."""
    count = len(raw.ch_names)
    if file_format in _EDF_FAMILY:
        factors = raw._raw_extras[0].get("units", ())  # MNE has no public word on this
        return list(map(float, factors)) if len(factors) == count else [1.0] * count
    if file_format is Format.BRAINVISION:
        return [float(channel["range"]) for channel in raw.info["chs"]]
    is_in_volts = file_format in (Format.FIF, Format.EXIMIA) or isinstance(raw, mne.io.RawArray)
    return [1.0 if is_in_volts else 1e-6] * count


def _as_codes(channel: np.ndarray, volts_per_unit: float) -> np.ndarray:
    """The whole numbers in a trigger channel (n_times,) that MNE took for a voltage."""
    for values in (channel / volts_per_unit, channel * 1e6):
        codes = np.rint(values)
        # EDF stores 16 bits over any range, so codes come back a little off.
        if codes.any() and not (np.abs(values - codes) > 0.3).any():
            return codes
    return channel
