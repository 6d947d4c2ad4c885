"""Recordings as the operator has set them up, and the training set that they make."""

import json
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from acquisition.errors import AcquisitionError
from acquisition.lsl.description import StreamDescription
from acquisition.readers import read_recording
from acquisition.recording import Marker, Recording
from app.errors import AppError
from app.settings import ChannelSetup
from calibration.cueing.protocol import Protocol
from calibration.cues import Cue, find_cues, in_usual_order
from calibration.errors import CalibrationError
from calibration.options import TrainingOptions
from calibration.training import Progress
from calibration.trials import finished_cues, own_interval
from decoders.model import ClassMarkers


@dataclass(frozen=True)
class FileSetup:
    """What the operator has said of a file. None leaves it as the file has it."""

    cues: ClassMarkers | None = None
    channels: ChannelSetup | None = None

    def apply(self, recording: Recording) -> Recording:
        if self.channels is None:
            return recording
        return recording.with_labels(self.channels.labels, self.channels.is_eeg)

    def find_cues(self, recording: Recording) -> list[Cue]:
        try:
            return find_cues(recording, self.cues)
        except CalibrationError:
            return []


@dataclass(frozen=True)
class RunFile:
    """A member of the training set. It holds no samples, so a long list costs no memory."""

    path: Path
    setup: FileSetup = FileSetup()
    trials: Counter[str] = field(default_factory=Counter)
    labels: tuple[str, ...] = ()
    rate: float = 0.0
    given_rate: float | None = None  # only this may be passed on: it overrules the timestamps

    @classmethod
    def of(cls, recording: Recording, setup: FileSetup) -> "RunFile":
        cues = finished_cues(recording, setup.find_cues(recording), own_interval(recording))
        trials = Counter(cue.name for cue in cues)
        labels = setup.apply(recording).labels
        return cls(
            recording.path.resolve(), setup, trials, labels, recording.rate, recording.given_rate
        )


def readable_runs(paths: Iterable[Path]) -> list[RunFile]:
    """Those of mibci's own runs that hold a trial. A run that was killed as it began has none."""
    files = []
    for path in paths:
        with suppress(AcquisitionError):
            files.append(RunFile.of(read_recording(path), FileSetup()))
    return [file for file in files if file.trials]


def require_same_cap(files: Iterable[RunFile], stream: StreamDescription) -> None:
    """Refuse now what training would refuse after the participant has done the work."""
    for file in files:
        if (file.labels, file.rate) != (stream.labels, stream.rate):
            raise AppError(
                f"{stream.name} has other channels or another rate than {file.path.name}. Restore "
                "the amplifier's settings and channel names, or calibrate without that run."
            )


def inherited_setup(recording: Recording, others: Iterable[RunFile]) -> FileSetup:
    """What was said of one run by another program holds for the like runs in its folder."""
    kind = (recording.path.resolve().parent, len(recording.labels), recording.rate)
    siblings = [f.setup for f in others if (f.path.parent, len(f.labels), f.rate) == kind]
    setup = next((setup for setup in siblings if setup != FileSetup()), FileSetup())
    if recording.metadata:
        return FileSetup()
    # Cues that are recognised stand: PhysioNet's T1 is the left hand in one run, both in the next.
    return replace(setup, cues=None) if FileSetup().find_cues(recording) else setup


def count_trials(files: Iterable[RunFile]) -> Counter[str]:
    return sum((file.trials for file in files), Counter())


def trials_towards(protocol: Protocol, files: Iterable[RunFile]) -> Counter[str]:
    """How many of the trials that the protocol asks for, by class, these runs already hold."""
    have = count_trials(files)
    return Counter({name: min(have[name], protocol.trials_per_class) for name in protocol.classes})


def describe_trials(trials: Counter[str]) -> str:
    return ", ".join(f"{trials[name]} {name}" for name in in_usual_order(trials))


def read_for_training(
    files: Sequence[RunFile], options: TrainingOptions, progress: Progress
) -> tuple[list[Recording], TrainingOptions]:
    """The recordings, and `options` with the cues that the operator has assigned."""
    cues = files[0].setup.cues
    same_cues = all(file.setup.cues == cues for file in files)
    recordings = []
    for file in files:
        progress(0.0, f"Reading {file.path.name}")
        recording = file.setup.apply(read_recording(file.path, rate=file.given_rate))
        recordings.append(recording if same_cues else _with_named_cues(recording, file.setup))
    return recordings, replace(options, cues=cues if same_cues else None)


def _with_named_cues(recording: Recording, setup: FileSetup) -> Recording:
    """Training takes one set of cues, so files that differ get class names as markers."""
    if setup.cues is None:
        return recording
    cues = [cue for cue in setup.find_cues(recording) if not cue.rejected]
    return replace(
        recording,
        markers=tuple(Marker(cue.sample, cue.name) for cue in cues),
        metadata={**recording.metadata, "classes": json.dumps(list(setup.cues))},
    )
