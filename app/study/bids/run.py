"""One run as EEG-BIDS: with the events of its journal, and nothing that tells of a person."""

import hashlib
import json
import re
import socket
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import mne_bids
import numpy as np

from acquisition.channel_kinds import TRIGGER_TYPE
from acquisition.markers import OWN_MARKERS, own_classes
from acquisition.mne_raw import description_of
from acquisition.quality import ChannelState, channel_states
from acquisition.readers import read_recording
from acquisition.readers.bids import OWN_KEY, OWN_VERSION
from acquisition.recording import Marker, Recording
from app.errors import AppError
from app.journal.header import names_foreign_streams, states_simulation
from app.journal.reading import RecordedRun
from app.journal.writing import ATTEMPT, MARK
from app.study.participants import StoredRun
from calibration.channels import DEAD_STATES
from calibration.learning_record import is_learning_run

_LARGEST = 1e30  # microvolts; beyond it, 32 bits cannot hold a sample
_TASKS = {
    "calibration": "Cued motor imagery, to calibrate a brain-computer interface.",
    "feedback": "Motor imagery with feedback, such as a cursor, an arrow or a race.",
    "baseline": "Rest with eyes open, then with eyes closed.",
}


def export_run(run: StoredRun, root: Path, warn: Callable[[str], None]) -> Path:
    """The run's `.vhdr`. One that is there already is left alone, with whatever was edited.

    Raises AcquisitionError for a run that cannot be read, and AppError for one that cannot go in.
    """
    place = mne_bids.BIDSPath(
        run.participant, run.session, run.task, run=f"{run.number:03d}", root=root, datatype="eeg"
    )
    header = place.copy().update(suffix="eeg", extension=".vhdr").fpath
    sidecar = header.with_suffix(".json")
    with run.path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    source = {"Started": run.header.started, "SourceSHA256": digest}
    before = _own_section(sidecar)
    is_whole = all(header.with_suffix(part).exists() for part in (".vhdr", ".vmrk", ".eeg"))
    if before.get("SourceSHA256") == digest and is_whole:
        return header
    # The same start with other content is a run that was still being recorded.
    if before.get("Started", run.header.started) != run.header.started:
        raise AppError("has the name of another run that is already there. Use a new folder")
    recording = with_journal_events(anonymous(read_recording(run.path)))
    if not any(recording.is_eeg):
        raise AppError("has no EEG channel")
    for text in recording.warnings:
        warn(f"{run.path.name}: {text}")
    with warnings.catch_warnings(action="ignore"):  # such as of a channel that has no unit
        _write_signal(recording, place, run.header.started)
    _describe(recording, sidecar, source)  # last, since it says that the run is complete
    return header


def _write_signal(recording: Recording, place: mne_bids.BIDSPath, started: float) -> None:
    samples = np.where(np.abs(recording.samples) < _LARGEST, recording.samples, np.nan)
    raw = replace(recording, samples=samples).to_mne()
    raw.set_montage(None)  # standard places would pass for measured ones
    raw.set_meas_date(datetime.fromtimestamp(started, UTC))
    mne_bids.write_raw_bids(
        raw, place, format="BrainVision", allow_preload=True, overwrite=True, verbose="error"
    )
    states = channel_states(recording.samples, recording.rate, recording.is_eeg)
    mne_bids.mark_channels(
        place,
        ch_names=list(recording.labels),
        # Bad are those that training leaves out, so that the export trains as the run does.
        status=["bad" if state in DEAD_STATES else "good" for state in states],
        descriptions=["n/a" if state is ChannelState.NOT_EEG else str(state) for state in states],
        verbose="error",
    )


def _describe(recording: Recording, sidecar: Path, source: dict[str, Any]) -> None:
    texts = sorted({marker.text for marker in recording.markers})
    task = _TASKS.get(recording.metadata.get("task", ""), "n/a")
    is_simulated = states_simulation(recording.metadata)
    content = json.loads(sidecar.read_bytes()) | {
        "TaskDescription": f"{task} The EEG is simulated." if is_simulated else task,
        "Manufacturer": "n/a",  # MNE-BIDS names the maker of the file format
        "RecordingType": "discontinuous" if recording.gaps else "continuous",
        OWN_KEY: {
            "Version": OWN_VERSION,
            "Metadata": dict(recording.metadata),
            "MeasuredRate": recording.measured_rate,
            "Markers": {description_of(t): t for t in texts if description_of(t) != t},
            **source,
        },
    }
    sidecar.write_text(f"{json.dumps(content, indent=4, ensure_ascii=False)}\n", encoding="utf-8")


def _own_section(sidecar: Path) -> dict[str, Any]:
    with suppress(FileNotFoundError, ValueError, KeyError, TypeError):
        return dict(json.loads(sidecar.read_bytes())[OWN_KEY])
    return {}


def with_journal_events(recording: Recording) -> Recording:
    """The run with its commands, outcomes and event marks among its markers.

    The operator's notes stay behind: they may name people. No text has a slash, since MNE would
    then take "command/left" for a trial of "left".
    """
    last = len(recording.samples) - 1
    events = [
        (d.sample - 1, f"command-{d.command}")
        for d in RecordedRun(recording).decisions
        if d.command
    ]
    for entry in recording.journal:
        with suppress(KeyError):
            if entry.kind == MARK:
                events.append((entry.sample, f"mark-{entry.details['number']}"))
            elif entry.kind == ATTEMPT:
                events.append((entry.sample, f"outcome-{entry.details['outcome']}"))
    added = [Marker(min(max(sample, 0), last), text) for sample, text in events]
    markers = sorted([*recording.markers, *added], key=lambda marker: marker.sample)
    return replace(recording, markers=tuple(markers))


_SHARED_METADATA = (
    "task",
    "classes",
    "trial",
    "simulated",
    "protocol",
    "decoder",
    "model_hash",
    "mibci_version",
)


def anonymous(recording: Recording) -> Recording:
    """The run without the names of other programs' streams or of this computer, or a path."""
    own = own_classes(recording.metadata) | OWN_MARKERS
    names_streams = names_foreign_streams(recording.metadata) or is_learning_run(recording)
    streams: dict[str, str] = {TRIGGER_TYPE: TRIGGER_TYPE}
    host = socket.gethostname()
    names = "|".join(map(re.escape, (host, host.partition(".")[0])))
    this_computer = re.compile(rf"(?<![a-z0-9])({names})(?![a-z0-9])", re.IGNORECASE)

    def shared(text: str) -> str:
        if text in own:
            return text
        stream, colon, rest = text.partition(": ")
        if colon and names_streams:
            text = f"{streams.setdefault(stream, f'stream{len(streams)}')}: {rest}"
        return this_computer.sub("computer", text) if host else text

    return replace(
        recording,
        markers=tuple(Marker(marker.sample, shared(marker.text)) for marker in recording.markers),
        metadata={k: v for k, v in recording.metadata.items() if k in _SHARED_METADATA},
    )
