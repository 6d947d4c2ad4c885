"""One connected amplifier, the three outlets, and the runs made with them. No Qt here."""

import json
import threading
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from acquisition.lsl.description import StreamDescription
from acquisition.lsl.discovery import StreamSummary, StreamWatcher, find_amplifier
from acquisition.lsl.library import now
from acquisition.lsl.listener import MarkerListener
from acquisition.lsl.outlets import COMMANDS, CUES, DECISIONS, Outlets
from acquisition.lsl.receiver import Receiver, StreamState, StreamStatus
from acquisition.notices import Notices
from acquisition.recording import JournalEntry
from app.errors import AppError
from app.journal.writing import Journal
from app.live.baseline_run import BaselineRun
from app.live.calibration_run import CalibrationRun
from app.live.feedback_run import FeedbackRun
from app.live.guards import require_usable_signal
from app.live.trials import Teacher, TrialScorer
from app.live.writer import RunWriter, bytes_per_second
from app.study.models import StoredModel, model_metadata, store_start
from app.study.participants import origin_metadata
from app.study.paths import DEFAULT_OUTPUT, Destination
from calibration.cueing.baseline import Baseline
from calibration.cueing.protocol import Protocol
from calibration.learning import blank_model
from calibration.learning_record import start_metadata
from calibration.options import TrainingOptions
from calibration.scoring.trial_results import TrialResult
from calibration.trials import DEFAULT_INTERVAL
from decoders import Learner, Model, OnlineDecoder

FEEDBACK_ROOM_SECONDS = 600  # a feedback run has no set length; the disk must hold this much


class Session:
    """Make one with `Session.connect`, and close it or use it in a `with` block.

    Only `connect` and `close` block. One run goes on at a time. Acquisition, recording and
    decoding each have a thread, and none of them waits for the caller.
    """

    def __init__(
        self, stream: StreamSummary, wait: float = 5.0, cancel: threading.Event | None = None
    ) -> None:
        self._notices = Notices()
        self.protocol_metadata: Mapping[str, str] = {}  # goes into each recording from now on
        self.protocol_entries: Sequence[JournalEntry] = ()  # likewise, into its journal
        self._run: BaselineRun | CalibrationRun | FeedbackRun | None = None
        self._recording: RunWriter | None = None
        self._scorer: TrialScorer | None = None
        self._takes_foreign_cues = False
        with ExitStack() as parts:
            self._outlets = Outlets()
            parts.callback(self._outlets.close)
            watcher = StreamWatcher()
            parts.callback(watcher.close)
            listener = MarkerListener(watcher, _is_foreign_markers, self._record_foreign)
            parts.callback(listener.close)
            self._receiver = Receiver(stream, watcher, self._notices, wait, cancel)
            self._parts = parts.pop_all()

    @classmethod
    def connect(
        cls,
        stream: str | StreamSummary | None = None,
        labels: Sequence[str] | None = None,
        is_eeg: Sequence[bool] | None = None,
        *,
        wait: float = 5.0,
        cancel: threading.Event | None = None,
    ) -> Self:
        """Connect to a stream, given by name or summary, or to the only EEG stream there is.

        Takes a second or two, and up to `wait` seconds more each for the stream to appear and
        for it to send, unless `cancel` is set. For `labels` and `is_eeg`, see `relabel`.
        """
        if not isinstance(stream, StreamSummary):
            stream = find_amplifier(stream, wait, cancel)
        session = cls(stream, max(wait, 3.0), cancel)
        with ExitStack() as on_error:
            on_error.enter_context(session)
            session.relabel(labels, is_eeg)
            on_error.pop_all()
        return session

    @property
    def description(self) -> StreamDescription:
        """The amplifier's name, rate, labels, is_eeg and source_id."""
        return self._receiver.description

    @property
    def status(self) -> StreamStatus:
        """Live, stalled, refused or failed, with a sentence to show."""
        return self._receiver.status

    @property
    def measured_rate(self) -> float | None:
        """Samples delivered per second lately; None in the first seconds and after a stall."""
        return self._receiver.measured_rate

    @property
    def sample_count(self) -> int:
        """Samples received so far."""
        return self._receiver.ring.count

    @property
    def cues_uid(self) -> str:
        """The LSL uid of this session's `mibci-cues`."""
        return self._outlets.cues_uid

    @property
    def log(self) -> Journal | None:
        """Takes notes, event marks and views. None while nothing is recorded, as in a break."""
        recording = self._recording
        return recording.log if recording is not None and recording.is_taking else None

    def latest(self, seconds: float) -> NDArray[np.floating]:
        """A copy of the newest samples, 30 s at most: (n_times, n_channels), EEG in microvolts."""
        return self._receiver.ring.latest(round(seconds * self.description.rate)).samples

    def relabel(
        self, labels: Sequence[str] | None = None, is_eeg: Sequence[bool] | None = None
    ) -> None:
        """Name every channel, or say which are EEG, between runs. None: as the stream has it."""
        self._require_idle()
        self._receiver.relabel(labels, is_eeg)

    def take_notices(self) -> list[str]:
        """What stream, recorder and decoder have had to say since the last call."""
        return self._notices.take()

    def mark(self, text: str, timestamp: float | None = None) -> None:
        """Stamp a marker (by default now), record it if a run is on, and send it on mibci-cues."""
        timestamp = now() if timestamp is None else timestamp
        if self._recording is not None:
            self._recording.mark(text, timestamp)
        if (log := self.log) is not None:
            log.hear(text)
        if self._scorer is not None:
            self._scorer.hear(text, timestamp)
        self._outlets.send_cue(text, timestamp)

    def start_calibration(
        self,
        protocol: Protocol,
        output: Path = DEFAULT_OUTPUT,
        participant: str = "01",
        *,
        session: str | None = None,
        wait_for_display: bool = False,
        done: Mapping[str, int] | None = None,
        learn_from: Model | None = None,
    ) -> CalibrationRun:
        """Check the signal and the disk, then begin cueing and recording.

        With `wait_for_display`, the view must call the run's `cue_drawn` after painting a cue.
        `done` counts, by class, trials that an interrupted calibration already holds.
        With `learn_from`, such as `blank_model`, it decodes and learns as the trials come.
        """
        destination = self._prepare(output, participant, session, 1.5 * protocol.total_seconds)
        self._takes_foreign_cues = False

        def record(before: RunWriter | FeedbackRun | None) -> RunWriter | FeedbackRun:
            path = destination.next_recording("calibration")
            if learn_from is None:
                return self._record(
                    path, "calibration", self.sample_count, protocol.classes, protocol.trial
                )
            if not isinstance(before, FeedbackRun) or before.teacher is None:
                return self._decode(path, "calibration", StoredModel(learn_from), learn=True)
            before.wait()
            start = before.learnt or StoredModel(before.model)
            return self._decode(path, "calibration", start, True, before.teacher.curve.trials)

        self._run = CalibrationRun(
            protocol, self._receiver, record, self.mark, self._notices, wait_for_display, done
        )
        return self._run

    def start_baseline(
        self,
        baseline: Baseline,
        output: Path = DEFAULT_OUTPUT,
        participant: str = "01",
        *,
        session: str | None = None,
    ) -> BaselineRun:
        """Check the signal and the disk, then record rest with eyes open and closed."""
        destination = self._prepare(output, participant, session, baseline.total_seconds)
        self._takes_foreign_cues = False
        path = destination.next_recording("baseline")
        recording = self._record(path, "baseline", self.sample_count, (), DEFAULT_INTERVAL)
        self._run = BaselineRun(baseline, self._receiver, recording, self.mark, self._notices)
        return self._run

    def blank_model(self, protocol: Protocol, options: TrainingOptions) -> Model:
        """A model that knows nothing yet, on the electrodes that are working now."""
        found, working = self.description, require_usable_signal(self._receiver)
        return blank_model(
            found.labels, working, found.rate, protocol.classes, protocol.trial, options
        )

    def start_feedback(
        self,
        model: Model,
        output: Path = DEFAULT_OUTPUT,
        participant: str = "01",
        *,
        session: str | None = None,
        learn: bool = False,
        model_path: Path | None = None,
    ) -> FeedbackRun:
        """Check the model's fit, the signal and the disk, then begin decoding and recording.

        With `learn`, it learns the trials that `mark` cues, and saves a new model at the end.
        `model_path` is the file of `model`, which the recording then refers to.
        """
        model.check_rate(self.description.rate)
        model.columns(self.description.labels)
        destination = self._prepare(output, participant, session, FEEDBACK_ROOM_SECONDS)
        self._takes_foreign_cues = not learn
        path = destination.next_recording("feedback")
        self._run = self._decode(path, "feedback", StoredModel(model, model_path), learn)
        return self._run

    def close(self) -> None:
        """Finish any run and its recording, and end every thread. Closing twice is harmless."""
        self._receiver.close()
        if self._run is not None:
            self._run.stop()
            self._run.wait()
        self._parts.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _require_idle(self) -> None:
        # The short wait lets a run that has just been stopped close its file.
        if self._run is not None and not self._run.wait(0.5):
            raise AppError("A run is in progress. Stop it first.")

    def _prepare(
        self, output: Path, participant: str, session: str | None, seconds: float
    ) -> Destination:
        self._require_idle()
        if self.status.state in (StreamState.REFUSED, StreamState.FAILED):
            raise AppError(self.status.message)
        require_usable_signal(self._receiver)
        destination = Destination.choose(output, participant, session)
        destination.prepare(seconds * bytes_per_second(self.description, self._receiver.ring))
        return destination

    def _decode(
        self,
        path: Path,
        task: str,
        first: StoredModel,
        learn: bool,
        earlier: Sequence[TrialResult] = (),
    ) -> FeedbackRun:
        model, found = first.model, self.description
        online = (Learner if learn else OnlineDecoder)(model, found.labels, found.rate)
        first = store_start(first, path) if learn else first
        more = model_metadata(first) | (start_metadata(model, first.path, path) if learn else {})
        self._outlets.announce_classes(model.classes)
        start = self.sample_count
        recording = self._record(path, task, start, model.classes, model.trial, **more)
        if isinstance(online, Learner):
            self._scorer = Teacher(online, recording.note, str(path), earlier)
        else:
            self._scorer = TrialScorer(model, str(path))
        parts = self._receiver, start, recording, self._outlets, self._notices
        return FeedbackRun(online, *parts, self._scorer, for_calibration=task == "calibration")

    def _record(
        self,
        path: Path,
        task: str,
        start: int,
        classes: Sequence[str],
        trial: Sequence[float],
        **more: str,
    ) -> RunWriter:
        self._scorer = None
        metadata = {
            "task": task,
            "classes": json.dumps(list(classes)),
            "trial": json.dumps(list(trial)),
            **self.protocol_metadata,
            **origin_metadata(path, self.description.is_simulated),
            **more,
        }
        ring = self._receiver.ring
        self._recording = RunWriter(path, self.description, ring, start, metadata, self._notices)
        for entry in self.protocol_entries:
            self._recording.log.add(entry)
        return self._recording

    def _record_foreign(self, stream: StreamSummary, text: str, timestamp: float) -> None:
        if self._recording is not None:
            # Another program's "left" must not pass for a cue that will be learnt from.
            text = text if self._takes_foreign_cues else f"{stream.name}: {text}"
            self._recording.mark_foreign(text, self._receiver.marker_time(stream.name, timestamp))


def _is_foreign_markers(stream: StreamSummary) -> bool:
    return stream.is_markers and stream.name not in (CUES, COMMANDS, DECISIONS)
