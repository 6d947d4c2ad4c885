"""What `train`, `evaluate`, `learn` and `compare` take as recordings."""

from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from acquisition.markers import UNLABELLED_CUE
from acquisition.readers import read_recording
from acquisition.recording import Recording
from calibration.errors import CalibrationError

if TYPE_CHECKING:
    import mne

File: TypeAlias = str | PathLike[str]
Source: TypeAlias = "File | Recording | mne.io.BaseRaw | mne.BaseEpochs"
Sources: TypeAlias = "Source | Iterable[Source]"


def as_recordings(sources: Sources) -> list[Recording]:
    """One source or several, each as a `Recording`."""
    # These can be iterated too, but over letters, keys, rows or epochs.
    is_one = isinstance(sources, str | bytes | Mapping) or hasattr(sources, "shape")
    if isinstance(sources, Iterable) and not (is_one or _is_mne(sources)):
        return [_as_recording(each, number) for number, each in enumerate(sources, start=1)]
    return [_as_recording(sources, 1)]


def with_true_labels(recordings: Sources, files: File | Iterable[File]) -> list[Recording]:
    """Give a competition's unlabelled cues (783) their classes.

    Parameters
    ----------
    recordings : path, Recording, MNE Raw or Epochs, or a list of them
        Those that have no unlabelled cue stay as they are.
    files : path or list of paths
        One for each recording that has unlabelled cues, in the same order: a ``.mat`` with
        ``classlabel``, or text with a number a line. 1 to 4 are left, right, feet and tongue.
        With no file at all, nothing changes.

    Returns
    -------
    list of Recording
        The recordings, with the markers 769 to 772 in place of 783.

    Examples
    --------
    >>> runs = with_true_labels(["A01T.gdf", "A01E.gdf"], "A01E.mat")  # doctest: +SKIP
    """
    from acquisition.readers.true_labels import labelled

    found = as_recordings(recordings)
    paths = [Path(files)] if isinstance(files, str | PathLike) else list(map(Path, files))
    if not paths:
        return found
    wanting = [i for i, r in enumerate(found) if any(m.text == UNLABELLED_CUE for m in r.markers)]
    if len(paths) != len(wanting):
        names = ", ".join(found[index].path.name for index in wanting) or "none of the recordings"
        raise CalibrationError(
            f"{len(paths)} file(s) of true labels were given, and there are unlabelled cues "
            f"({UNLABELLED_CUE}) in {names}. Give --true-labels once for each recording that has "
            "such cues, in the same order."
        )
    for index, path in zip(wanting, paths, strict=True):
        found[index] = labelled(found[index], path)
    return found


def _as_recording(source: object, number: int) -> Recording:
    if isinstance(source, Recording):
        return source
    if isinstance(source, str | PathLike):
        return read_recording(Path(source))
    if _is_mne(source):
        from acquisition.readers.mne_objects import from_mne

        return from_mne(source, f"{type(source).__name__} {number}")
    raise CalibrationError(
        f"An object of type {type(source).__name__} is not a recording. Give a file's path, a "
        "Recording, an MNE Raw or Epochs, or a list of them. Put an array of trials into "
        "mne.EpochsArray, or save it with numpy.savez('trials.npz', X=X, y=y, sfreq=250)."
    )


def _is_mne(source: object) -> bool:
    """Told without importing MNE, which takes a second."""
    return any(
        kind.__module__.startswith("mne.") and kind.__name__ in ("BaseRaw", "BaseEpochs")
        for kind in type(source).__mro__
    )
