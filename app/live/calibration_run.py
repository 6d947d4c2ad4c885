"""A calibration in progress: the scheduler on a thread, and one recording for each run."""

import threading
from collections.abc import Callable, Mapping
from pathlib import Path

from acquisition.lsl.library import now
from acquisition.lsl.receiver import Receiver, StreamState
from acquisition.notices import Notices
from app.errors import explain
from app.live.computer import display_awake
from app.live.feedback_run import FeedbackRun
from app.live.guards import require_real_time, require_true_rate
from app.live.writer import RunWriter
from calibration.cueing.protocol import Protocol
from calibration.cueing.scheduler import Phase, Scheduler, SchedulerState
from calibration.scoring.learning_curve import LearningCurve
from decoders import Decision

WATCH_SECONDS = 0.02

Part = RunWriter | FeedbackRun  # one run; in a learning calibration it is decoded too


class CalibrationRun:
    """Made by `Session.start_calibration`. Every method but `wait` returns at once.

    It pauses while the signal is gone, and repeats a trial that a stall or a gap has broken.
    """

    def __init__(
        self,
        protocol: Protocol,
        receiver: Receiver,
        record: Callable[[Part | None], Part],
        mark: Callable[[str, float], None],
        notices: Notices,
        wait_for_display: bool,
        done: Mapping[str, int] | None,
    ) -> None:
        self.protocol = protocol
        self.error: str | None = None  # why it ended early, if not by `stop`
        self._receiver, self._record, self._notices = receiver, record, notices
        self._scheduler = Scheduler(
            protocol, now(), mark, wait_for_display=wait_for_display, done=done
        )
        self._recordings = [record(None)]
        self._broken_at = receiver.broken_at
        self._has_signal = True
        self._changed = threading.Condition()
        self._thread = threading.Thread(target=self._run, name="mibci-calibration", daemon=True)
        self._thread.start()

    @property
    def state(self) -> SchedulerState:
        """What to draw now."""
        with self._changed:
            return self._scheduler.state(now())

    @property
    def paths(self) -> list[Path]:
        """The recordings so far, one for each run. They are complete once `finished`."""
        return [recording.path for recording in self._recordings]

    @property
    def finished(self) -> bool:
        """Whether it has ended and its files are closed."""
        return not self._thread.is_alive()

    @property
    def curve(self) -> LearningCurve | None:
        """The trials predicted so far, in all runs; None in a calibration that does not learn."""
        part = self._recordings[-1]
        return part.teacher.curve if isinstance(part, FeedbackRun) and part.teacher else None

    def take_decisions(self) -> list[Decision]:
        """Those since the last call; none in a calibration that does not learn."""
        part = self._recordings[-1]
        return part.take_decisions() if isinstance(part, FeedbackRun) else []

    def cue_drawn(self) -> None:
        """Call when the cue of Phase.CUE has been painted; it is stamped now. Else harmless."""
        self._tell(self._scheduler.cue_drawn)

    def pause(self) -> None:
        """Hold. A trial in its imagery is voided, and comes again."""
        self._tell(self._scheduler.pause)

    def resume(self) -> None:
        """Carry on, or cut a break short."""
        self._tell(self._scheduler.resume)

    def redo(self) -> None:
        """Void the running trial, or else the latest. It comes again."""
        self._tell(self._scheduler.redo)

    def stop(self) -> None:
        """End early and keep what is there."""
        self._tell(self._scheduler.stop)

    def wait(self, timeout: float | None = None) -> bool:
        """Block until `finished`, and return whether it is."""
        self._thread.join(timeout)
        return self.finished

    def _tell(self, action: Callable[[float], None]) -> None:
        with self._changed:
            action(now())
            self._changed.notify()

    @display_awake()
    def _run(self) -> None:
        scheduler = self._scheduler
        try:
            while scheduler.phase is not Phase.DONE:
                with self._changed:
                    self._changed.wait(min(WATCH_SECONDS, max(0.0, scheduler.deadline - now())))
                    self._follow_signal()
                    if not scheduler.state(now()).trials_done:
                        require_true_rate(self._receiver)
                    if scheduler.phase is Phase.CROSS:
                        require_real_time(self._receiver)
                    scheduler.advance(now())
                    self._follow_runs(scheduler.state(now()))
        except Exception as error:  # the operator must hear of it, and the file be finished
            self.error = f"The calibration has stopped. {explain(error)}"
            self._notices.post(self.error)
            self.stop()
        for recording in self._recordings:
            recording.finish()
            recording.wait()
            self.error = self.error or recording.error

    def _follow_signal(self) -> None:
        status, broken_at = self._receiver.status, self._receiver.broken_at
        is_live = status.state is StreamState.LIVE
        if broken_at != self._broken_at or (self._has_signal and not is_live):
            self._scheduler.signal_lost(now(), since=broken_at)
            self._broken_at, self._has_signal = broken_at, False
        if is_live and not self._has_signal:
            self._scheduler.signal_back(now())
            self._has_signal = True
        if status.state is StreamState.FAILED:
            self.error = status.message
        if self.error or self._recordings[-1].error:
            self._scheduler.stop(now())

    def _follow_runs(self, state: SchedulerState) -> None:
        # Breaks are not recorded: people talk and stretch in them.
        if state.phase is Phase.BREAK:
            self._recordings[-1].finish()
        elif state.run > len(self._recordings) and state.phase is not Phase.DONE:
            self._recordings[-1].finish()
            self._recordings.append(self._record(self._recordings[-1]))
