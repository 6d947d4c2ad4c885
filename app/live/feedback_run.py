"""A feedback run in progress: the decoder on a thread, beside the recorder."""

import statistics
import threading
from collections import deque
from dataclasses import replace
from pathlib import Path

from acquisition.lsl.library import now
from acquisition.lsl.outlets import Outlets
from acquisition.lsl.receiver import Receiver, StreamState
from acquisition.notices import Notices, drain
from acquisition.ring import Chunk
from app.errors import AppError
from app.live.computer import display_awake, low_latency
from app.live.guards import require_true_rate
from app.live.trials import Teacher, TrialScorer
from app.live.writer import RunWriter
from app.outputs.switchboard import Switchboard
from app.study.models import StoredModel, store_learnt
from decoders import Decision, OnlineDecoder

BEHIND_SECONDS = 0.5  # a step that takes this long, and leaves this much waiting, is too slow
CATCH_UP_SECONDS = 10.0  # for how long windows may then be skipped
STALE_SECONDS = 2.0  # a command from signal older than this is no longer what the person wants
OPENING_SECONDS = 10.0  # a wrong rate this early ends the run; later it may be a passing fault
KEPT_DECISIONS = 4096  # about four minutes


class FeedbackRun:
    """Made by `Session.start_feedback`. Every method but `wait` returns at once.

    Decoder and recorder read the same ring from the same sample, so replaying `path` repeats the
    decisions, unless the decoder has had to skip windows, which it announces.
    """

    def __init__(
        self,
        online: OnlineDecoder,
        receiver: Receiver,
        start: int,
        recording: RunWriter,
        outlets: Outlets,
        notices: Notices,
        scorer: TrialScorer,
        for_calibration: bool = False,
    ) -> None:
        """It learns if `scorer` is a Teacher. In a calibration: no command, and no model saved."""
        self.model, self.log, self._scorer = online.model, recording.log, scorer
        self.teacher = scorer if isinstance(scorer, Teacher) else None
        self.log.trials = lambda: scorer.own_trials
        self.learnt: StoredModel | None = None  # once `finished`, if any trial was learnt
        self.holds_commands = False  # as in a pause; decoding and recording go on
        self._for_calibration = for_calibration
        self.outputs: Switchboard | None = None  # see `send_to`
        self._online, self._receiver, self._recording = online, receiver, recording
        self._outlets, self._notices = outlets, notices
        self._rate = receiver.description.rate
        self._reader = receiver.ring.reader(start)
        self._pushed = 0
        self._catch_up_until = 0.0
        self._failure: str | None = None
        self._stopped = False
        self._decisions: deque[Decision] = deque(maxlen=KEPT_DECISIONS)
        self._latencies: deque[float] = deque(maxlen=32)
        self._decided = threading.Event()
        self._thread = threading.Thread(target=self._run, name="mibci-decoder", daemon=True)
        self._let_close = recording.keep_open()
        self._thread.start()

    @property
    def path(self) -> Path:
        """The recording."""
        return self._recording.path

    @property
    def threshold(self) -> float:
        """The evidence, 0 to 1, that a command needs. It can be changed at any time."""
        return self._online.threshold

    @threshold.setter
    def threshold(self, value: float) -> None:
        self._online.threshold = value

    @property
    def latency(self) -> float | None:
        """Seconds from a window's last sample to its decision: the median of the last few."""
        recent = self._latencies.copy()
        return statistics.median(recent) if recent else None

    @property
    def seconds(self) -> float:
        """How much signal has been decoded."""
        return self._pushed / self._rate

    @property
    def error(self) -> str | None:
        """Why decoding or recording has ended early. Each goes on without the other."""
        status = self._receiver.status
        reception = status.message if status.state is StreamState.FAILED else None
        return self._failure or self._recording.error or reception

    @property
    def is_decoding(self) -> bool:
        """Whether more decisions can come."""
        return self._thread.is_alive() and self._receiver.status.state is not StreamState.FAILED

    @property
    def finished(self) -> bool:
        """Whether, after `stop`, the last decision is made and the file is closed."""
        return self._recording.finished and not self._thread.is_alive()

    def send_to(self, outputs: Switchboard | None) -> None:
        """Give decisions to these outputs from now on, and record what they send."""
        self.outputs = outputs
        if outputs is not None:
            outputs.record_in(self.log)

    def take_decisions(self, timeout: float = 0.0) -> list[Decision]:
        """The decisions since the last call, waiting up to `timeout` seconds for one."""
        if timeout:
            self._decided.wait(timeout)
        self._decided.clear()
        return drain(self._decisions)

    def stop(self) -> None:
        """End decoding and recording at the same sample."""
        if not self._stopped:
            self._stopped = True
            end = self._receiver.ring.count
            self._reader.end_at(end)
            self._recording.finish(end)

    finish = stop  # as a RunWriter has it, so that a calibration can hold either

    def wait(self, timeout: float | None = None) -> bool:
        """Block until `finished`, and return whether it is."""
        self._recording.wait(timeout)
        self._thread.join(timeout)
        return self.finished

    @display_awake()
    def _run(self) -> None:
        try:
            with low_latency():
                while True:
                    catch_up = now() < self._catch_up_until
                    limit = None if catch_up else int(self._rate)
                    if (chunk := self._reader.read(None, limit)) is None:
                        break
                    self._decode(chunk, catch_up)
                self._release_outputs()
                self._scorer.finish()
                if self.teacher is not None:
                    self._keep_learnt(self.teacher)
        except Exception as error:  # whatever it is, the operator must hear of it
            self._failure = f"Decoding has stopped: {error}"
            self._notices.post(self._failure)
        finally:
            self._release_outputs()
            self._let_close()
            if self.teacher is not None:
                self.teacher.close()

    def _release_outputs(self) -> None:
        outputs, self.outputs = self.outputs, None
        if outputs is not None:
            outputs.release()
            outputs.flush()  # so that the recording holds the last of it
            outputs.record_in(None)

    def _keep_learnt(self, teacher: Teacher) -> None:
        if teacher.learner.n_learnt:
            self.learnt = StoredModel(teacher.learner.learnt_model())
            try:
                if not self._for_calibration:
                    self.learnt = store_learnt(self.learnt.model, self.path, teacher.curve.score)
            except AppError as error:
                self._failure = str(error)
                self._notices.post(self._failure)

    def _decode(self, chunk: Chunk, catch_up: bool) -> None:
        began = now()
        if self.seconds < OPENING_SECONDS:
            require_true_rate(self._receiver)
        if chunk.after_gap and self._pushed:
            self._online.restart()
        if not len(chunk.timestamps):
            return
        decisions = self._online.push(chunk.samples, catch_up=catch_up)
        for decision in decisions:
            self._publish(decision, float(chunk.timestamps[decision.sample - self._pushed - 1]))
        self._pushed += len(chunk.timestamps)
        if decisions:
            self._decided.set()
            for text in self._online.take_notices():
                self._notices.post(text)
        self._scorer.follow(chunk, decisions)
        if self.teacher is not None:
            self.log.set("learning", not self.teacher.frozen)
        is_slow = min(now() - began, self._reader.backlog / self._rate) > BEHIND_SECONDS
        if is_slow or chunk.overrun:
            if not self._catch_up_until:
                self._notices.post(
                    "The decoder cannot keep up, and skips windows to stay current. The recording "
                    "is whole. Close other programs, or use a faster decoder."
                )
            self._catch_up_until = now() + CATCH_UP_SECONDS

    def _publish(self, decision: Decision, timestamp: float) -> None:
        age = max(0.0, now() - timestamp)
        if self._receiver.rate_fault is not None:
            decision = replace(decision, label=None, command=None, reason="wrong sampling rate")
        if self._for_calibration or self.holds_commands:
            decision = replace(decision, command=None)
        if decision.command is not None and age > STALE_SECONDS:
            self._notices.post(f"The command {decision.command} came {age:.0f} s late: dropped.")
            decision = replace(decision, command=None)
        self._outlets.send_decision(decision.probabilities, decision.command, timestamp)
        if (outputs := self.outputs) is not None:
            if self.holds_commands or age > STALE_SECONDS:
                outputs.release()
            else:
                outputs.decided(decision)
        self._latencies.append(age)
        self._decisions.append(decision)
        self.log.decided(decision, self.threshold, timestamp)
