"""What `train`, `evaluate`, `learn` and `compare` take as recordings."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path

from acquisition.readers import read_recording
from acquisition.recording import Recording

Source = str | PathLike[str] | Recording
Sources = Source | Sequence[Source]


def as_recordings(sources: Sources) -> list[Recording]:
    """One source or several, each as a `Recording`."""
    given = [sources] if isinstance(sources, str | PathLike | Recording) else sources
    return [each if isinstance(each, Recording) else read_recording(Path(each)) for each in given]
