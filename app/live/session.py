"""One connected amplifier, the three outlets, and the runs made with them. No Qt here."""

import threading
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from acquisition.lsl.description import StreamDescription
from acquisition.lsl.discovery import StreamSummary, StreamWatcher, find_amplifier
from acquisition.lsl.library import now
from acquisition.lsl.listener import MarkerListener
from acquisition.lsl.outlets import COMMANDS, CUES, DECISIONS, Outlets
from acquisition.lsl.receiver import Receiver, StreamStatus
from acquisition.notices import Notices
from app.errors import AppError
from app.live.plan import AnyActivity, HoldReason, Plan, Rig
from app.live.run import Run


class Session:
    """A connected amplifier. Make one with `Session.connect`, in a `with` block.

    One run goes on at a time. Acquisition, recording and decoding each have a thread, and none
    of them waits for the caller.

    Parameters
    ----------
    stream, wait, cancel
        As for `connect`, which also finds the stream.

    Attributes
    ----------
    run : Run or None
        The latest.

    Examples
    --------
    >>> with Session.connect() as session:
    ...     run = session.start(FeedbackPlan("me.mibci", duration=10))
    ...     for decision in run.decisions():
    ...         print(decision.label, decision.command)
    """

    def __init__(
        self, stream: StreamSummary, wait: float = 5.0, cancel: threading.Event | None = None
    ) -> None:
        self._notices = Notices()
        self.run: Run[Any] | None = None
        with ExitStack() as parts:
            self._outlets = Outlets()
            parts.callback(self._outlets.close)
            watcher = StreamWatcher()
            parts.callback(watcher.close)
            listener = MarkerListener(watcher, _is_foreign_markers, self._record_foreign)
            parts.callback(listener.close)
            self.receiver = Receiver(stream, watcher, self._notices, wait, cancel)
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
        """Connect to an LSL stream, which takes a second or two.

        Parameters
        ----------
        stream : str, optional
            Its name or source id. By default the only EEG stream there is.
        labels : sequence of str, optional
            The names of all its channels, in order.
        is_eeg : sequence of bool, optional
            For each channel, whether it is EEG.
        wait : float
            Seconds to wait for the stream to appear, and again for it to send.
        cancel : threading.Event, optional
            Set it to give up waiting.

        Returns
        -------
        session : Session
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
        return self.receiver.description

    @property
    def status(self) -> StreamStatus:
        """Live, stalled, refused or failed, with a sentence to show."""
        return self.receiver.status

    @property
    def measured_rate(self) -> float | None:
        """Samples delivered per second lately; None in the first seconds and after a stall."""
        return self.receiver.measured_rate

    @property
    def sample_count(self) -> int:
        """Samples received so far."""
        return self.receiver.ring.count

    @property
    def cues_uid(self) -> str:
        """The LSL uid of this session's `mibci-cues`."""
        return self._outlets.cues_uid

    def latest(self, seconds: float) -> NDArray[np.floating]:
        """A copy of the newest samples, 30 s at most: (n_times, n_channels), EEG in microvolts."""
        return self.receiver.ring.latest(round(seconds * self.description.rate)).samples

    def relabel(
        self, labels: Sequence[str] | None = None, is_eeg: Sequence[bool] | None = None
    ) -> None:
        """Name every channel, or say which are EEG, between runs. None: as the stream has it."""
        self._require_idle()
        self.receiver.relabel(labels, is_eeg)

    def take_notices(self) -> list[str]:
        """What stream, recorder and decoder have had to say since the last call."""
        return self._notices.take()

    def mark(self, text: str, timestamp: float | None = None) -> None:
        """Stamp a marker (by default now), record it if a run is on, and send it on mibci-cues."""
        timestamp = now() if timestamp is None else timestamp
        if (run := self.run) is not None:
            run.hear(text, timestamp)
        self._outlets.send_cue(text, timestamp)

    def start(
        self, plan: Plan[AnyActivity], cancel: threading.Event | None = None
    ) -> Run[AnyActivity]:
        """Check the plan, the signal and the disk, and then begin the run.

        Parameters
        ----------
        plan : BaselinePlan, CalibrationPlan or FeedbackPlan
        cancel : threading.Event, optional
            Setting it stops the run. Unlike `Run.stop`, that is safe in a signal handler.

        Returns
        -------
        run : Run
            It is already going on.
        """
        if not isinstance(plan, Plan):
            raise AppError('A run needs a plan, as in session.start(FeedbackPlan("me.mibci")).')
        self._require_idle()
        rig = Rig(self.receiver, self._outlets, self._notices, self.mark)
        self.run = run = Run(plan, rig, cancel)
        run.begin()
        return run

    def close(self) -> None:
        """Finish any run and its recording, and end every thread. Closing twice is harmless."""
        self.receiver.close()
        if self.run is not None:
            self.run.stop()
            self.run.wait()
        self._parts.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _require_idle(self) -> None:
        if self.run is not None and self.run.hold is HoldReason.STOPPED:
            self.run.wait()  # it is only closing its files
        if self.run is not None and not self.run.finished:
            raise AppError("A run is in progress. Stop it first.")

    def _record_foreign(self, stream: StreamSummary, text: str, timestamp: float) -> None:
        if (run := self.run) is not None:
            run.hear_foreign(stream.name, text, self.receiver.marker_time(stream.name, timestamp))


def _is_foreign_markers(stream: StreamSummary) -> bool:
    return stream.is_markers and stream.name not in (CUES, COMMANDS, DECISIONS)
