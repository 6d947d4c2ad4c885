"""A baseline in progress: its steps on a thread, and one recording."""

import threading
import time
from collections.abc import Callable
from pathlib import Path

from acquisition.lsl.library import now
from acquisition.lsl.receiver import Receiver, StreamState
from acquisition.markers import BASELINE_END, EYES_CLOSED
from acquisition.notices import Notices
from app.errors import explain
from app.live.computer import FALLING, RISING, display_awake, play_chime
from app.live.writer import RunWriter
from calibration.cueing.baseline import Baseline, BaselineStep

NO_SOUND = "This computer played no sound. Tell the participant when to open their eyes."
_WATCH_SECONDS = 0.05
_TAIL_SECONDS = 0.5  # for the samples under the last marker to arrive


class BaselineRun:
    """Made by `Session.start_baseline`. Every method but `wait` returns at once.

    It keeps to the clock even while the signal is gone: nobody is left waiting with closed eyes.
    """

    def __init__(
        self,
        baseline: Baseline,
        receiver: Receiver,
        recording: RunWriter,
        mark: Callable[[str], None],
        notices: Notices,
    ) -> None:
        self.baseline = baseline
        self.step: BaselineStep | None = baseline.steps[0]  # None once it is over
        self.closed_eyes = False  # whether it got as far as that
        self.error: str | None = None  # why it ended early or is not whole, if not by `stop`
        self._receiver, self._recording = receiver, recording
        self._mark, self._notices = mark, notices
        self._began, self._broken_at = now(), receiver.broken_at
        self._stop = threading.Event()
        self._chimes: list[threading.Thread] = []
        self._thread = threading.Thread(target=self._run, name="mibci-baseline", daemon=True)
        self._thread.start()

    @property
    def path(self) -> Path:
        return self._recording.path

    @property
    def seconds_left(self) -> float:
        return max(0.0, self._began + self.baseline.total_seconds - now())

    @property
    def finished(self) -> bool:
        """Whether it has ended and its file is closed."""
        return not self._thread.is_alive()

    def stop(self) -> None:
        """End early and keep what is there."""
        self._stop.set()

    def wait(self, timeout: float | None = None) -> bool:
        """Block until `finished`, and return whether it is."""
        self._thread.join(timeout)
        return self.finished

    @display_awake()
    def _run(self) -> None:
        try:
            for step in self.baseline.steps:
                if not self._stop.is_set():
                    self._take(step)
        except Exception as error:  # the operator must hear of it, and the file be finished
            self.error = f"The baseline has stopped. {explain(error)}"
        self.step = None
        if self.closed_eyes:
            self._chime(RISING)
        is_broken = self._receiver.broken_at != self._broken_at
        if is_broken or (self._receiver.status.state is not StreamState.LIVE):
            self.error = self.error or "The baseline lacks part of its signal. Record it again."
        time.sleep(_TAIL_SECONDS)
        self._recording.finish()
        self._recording.wait()
        self.error = self._recording.error or self.error
        for chime in self._chimes:
            chime.join()

    def _take(self, step: BaselineStep) -> None:
        self.step, deadline = step, now() + step.seconds
        if step.counts:
            self._mark(step.eyes)
        elif step.eyes == EYES_CLOSED:
            self.closed_eyes = True
            self._chime(FALLING)
        while now() < deadline and not self._stop.wait(min(_WATCH_SECONDS, deadline - now())):
            if self._recording.error or self._receiver.status.state is StreamState.FAILED:
                self.stop()
        if step.counts:
            self._mark(BASELINE_END)

    def _chime(self, notes: tuple[float, ...]) -> None:
        def play() -> None:
            if not play_chime(notes) and notes is FALLING:
                self._notices.post(NO_SOUND)

        self._chimes.append(threading.Thread(target=play, name="mibci-chime", daemon=True))
        self._chimes[-1].start()
