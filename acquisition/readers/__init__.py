"""Reads a recording in any supported format, known by its content and not by its name."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from acquisition.errors import AcquisitionError, HoldsEpochsError, PlainMatlabError
from acquisition.limits import check_signal, check_size
from acquisition.readers.formats import Format, detect_format
from acquisition.recording import Recording

if TYPE_CHECKING:
    from acquisition.readers.assembly import Contents


def read_recording(
    path: str | Path,
    *,
    marker_streams: Sequence[str] = (),
    rate: float | None = None,
    true_labels: str | Path | None = None,
) -> Recording:
    """Read a recording, or a file of cut trials.

    Parameters
    ----------
    path : str or Path
        XDF, BCI2000, OpenViBE, a text table, or EEG in any format that MNE reads. Cut trials
        may be in an ``.npz``, a ``.mat``, an MNE ``-epo.fif`` or an epoched EEGLAB ``.set``.
    marker_streams : sequence of str
        The names of the XDF marker streams to use. By default all are merged.
    rate : float, optional
        The sampling rate in hertz. It overrules the file's, with a warning. Markers stay on their
        samples.
    true_labels : str or Path, optional
        A file with the classes of a competition's unlabelled cues (783): a ``.mat`` with
        ``classlabel``, or text with a number a line. 1 to 4 are left, right, feet and tongue.

    Returns
    -------
    Recording
        Every channel, with the EEG in microvolts, and the markers.

    Raises
    ------
    AcquisitionError
        If a file cannot be used. The message gives the cause and the remedy.

    Examples
    --------
    >>> from acquisition import read_recording, simulate_recording
    >>> _ = simulate_recording(trials_per_class=1, channel_count=3, path="run.xdf")
    >>> read_recording("run.xdf").rate
    250.0
    """
    path = Path(path)
    try:
        if rate is not None:
            check_signal(1, rate)
        file_format = detect_format(path)
        check_size(path.stat().st_size)
        recording = _read(path, file_format, marker_streams, rate)
    except AcquisitionError as error:
        raise type(error)(f"Cannot read {path}. {error}") from error
    except OSError as error:
        raise AcquisitionError(
            f"Cannot read {path}. {error.strerror or error}. Check the disk and the permissions."
        ) from error
    except MemoryError:
        raise AcquisitionError(
            f"Cannot read {path}. It does not fit in memory. Split it into runs."
        ) from None
    if true_labels is not None:
        from acquisition.readers.true_labels import labelled

        recording = labelled(recording, Path(true_labels))
    if rate is None:
        return recording
    from acquisition.readers.assembly import at_given_rate

    return at_given_rate(recording, rate)


def _read(
    path: Path, file_format: Format, marker_streams: Sequence[str], rate: float | None
) -> Recording:
    # Each reader loads its own heavy libraries, so only the one that is needed is imported.
    if file_format is Format.XDF:
        from acquisition.readers.xdf import read_xdf

        return read_xdf(path, marker_streams)
    if marker_streams:
        raise AcquisitionError("Only XDF files have marker streams to choose from. Name none.")
    from acquisition.readers.assembly import assemble
    from acquisition.readers.bids import apply_sidecars

    if file_format is Format.TEXT:
        from acquisition.readers.text import read_text

        contents = read_text(path, rate)
    elif file_format is Format.BCI2000:
        from acquisition.readers.bci2000 import read_bci2000

        contents = read_bci2000(path)
    elif file_format is Format.OPENVIBE:
        from acquisition.readers.openvibe_stream import read_openvibe_stream

        contents = read_openvibe_stream(path)
    elif file_format is Format.NUMPY:
        from acquisition.readers.cut.arrays import read_numpy_trials

        contents = read_numpy_trials(path, rate)
    else:
        contents = _continuous_or_cut(path, file_format, rate)
    if contents.cut is None:  # the times in BIDS's tables are those of a continuous recording
        apply_sidecars(path, contents)
    return assemble(path, contents)


def _continuous_or_cut(path: Path, file_format: Format, rate: float | None) -> "Contents":
    from acquisition.readers.cut.arrays import holds_plain_trials, read_matlab_trials
    from acquisition.readers.cut.epochs import read_epochs
    from acquisition.readers.mne_formats import read_with_mne

    try:
        return read_with_mne(path, file_format)
    except PlainMatlabError:
        return read_matlab_trials(path, rate)
    except AcquisitionError as error:
        if file_format is Format.MATLAB and holds_plain_trials(path):
            return read_matlab_trials(path, rate)
        if isinstance(error, HoldsEpochsError) and file_format in (Format.FIF, Format.MATLAB):
            return read_epochs(path, file_format)
        raise
