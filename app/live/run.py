"""A run in progress, whatever its kind and whoever started it. Its rules are here, once."""

import json
import logging
import math
import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Generic, Protocol

from acquisition.lsl.library import now
from acquisition.lsl.receiver import StreamState
from acquisition.markers import TRIAL_END, TRIAL_REJECTED
from acquisition.notices import drain
from acquisition.recorder import NameTakenError
from app.errors import AppError, cause_of, log_fault
from app.journal.writing import Journal
from app.live.computer import display_awake
from app.live.decoding import LiveDecoder
from app.live.guards import require_readiness
from app.live.plan import FROZEN_SECONDS, AnyActivity, HoldReason, Plan, Rig
from app.live.trials import Teacher
from app.live.writer import RunWriter, bytes_per_second
from app.outputs.switchboard import Switchboard
from app.study.models import StoredModel, model_metadata, model_owner, store_start
from app.study.participants import origin_metadata
from app.study.paths import Destination, is_code
from app.study.protocols.recorded import picture_entries, protocol_metadata
from app.tasks.views import PAUSED, View
from calibration.learning_record import start_metadata
from decoders import Decision, Learner, OnlineDecoder

STALE_SECONDS = 2.0  # a command from signal older than this is no longer what the person wants
KEPT_DECISIONS = 4096  # about four minutes
_NAMES_TO_TRY = 20


class Screen(Protocol):
    """Where the participant looks."""

    def is_seen(self, or_minimised: bool = False) -> bool: ...

    def present(self, view: View) -> None: ...

    def present_now(self, view: View) -> bool:
        """Draw before returning, so that a marker can be stamped. False if nothing was drawn."""


@dataclass
class _Part:
    """One recording of a run, and its decoder if it has one."""

    writer: RunWriter
    decoder: LiveDecoder | None
    has_ended: bool = False

    def end_at(self, sample: int) -> None:
        if not self.has_ended:
            self.has_ended = True
            self.writer.end_at(sample)
            if self.decoder is not None:
                self.decoder.end_at(sample)

    def finish(self) -> None:
        if self.decoder is not None:
            self.decoder.wait()
        self.writer.finish()


class Run(Generic[AnyActivity]):
    """A baseline, a calibration or feedback in progress. `Session.start` makes one.

    It goes on by itself, on threads of its own. It ends when its activity is over, at its plan's
    `duration` or on `stop`, and then saves what it has. A command leaves only while `hold` is
    None. A fault in a task or a decoder holds the run, and the EEG is still recorded.

    Parameters
    ----------
    plan, rig, cancel
        `Session.start` gives them.

    Attributes
    ----------
    activity : BaselineActivity, CalibrationActivity or FeedbackActivity
        What is particular to its kind, such as a feedback run's `task`.
    decision : Decision or None
        The latest.
    view
        What the participant should see, or None.

    Examples
    --------
    >>> run = session.start(FeedbackPlan("me.mibci", duration=60))
    >>> commands = [decision.command for decision in run.decisions() if decision.command]
    """

    def __init__(self, plan: Plan[AnyActivity], rig: Rig, cancel: threading.Event | None) -> None:
        if plan.duration is not None and not plan.duration >= 0:
            raise AppError(f"A run cannot last {plan.duration} s. Give 0 or more, or no duration.")
        self._plan, self._rig = plan, rig
        self.activity = activity = plan.activity(rig)
        require_readiness(rig.receiver, plan.accepts_guessed_names)
        self._destination = self._prepare_folder()
        self._refuge = self._destination.refuge()
        self._pictures = picture_entries(activity.protocol.looks)
        self.decision: Decision | None = None
        self.view: View | None = None
        self.outputs: Switchboard | None = None  # see `send_to`
        self._cancel = cancel or threading.Event()
        self._deadline = time.monotonic() + (math.inf if plan.duration is None else plan.duration)
        self._lock = threading.RLock()  # around the activity, and all that decides on a command
        self._wake, self._decided, self._done = (threading.Event() for _ in range(3))
        self._decisions: deque[Decision] = deque(maxlen=KEPT_DECISIONS)
        self._error: str | None = None
        self._told: set[str] = set()
        self._last_hold: HoldReason | None = None
        self._is_stopped = self._is_paused = self._is_faulty = self._is_in_trial = False
        self._is_seen, self._framed_at = True, time.monotonic()
        self._parts: list[_Part] = []
        with ExitStack() as owned:
            self._first_outputs = owned.enter_context(plan.outputs(activity.classes, rig))
            self._open_part(activity.start)
            self._owned = owned.pop_all()
        self._thread = threading.Thread(target=self._run, name="mibci-run", daemon=True)

    def begin(self) -> None:
        """For `Session`, once it passes its markers on to this run."""
        with self._calling_activity():
            self.activity.begin(self._parts[0].writer.journal, self.decoder)
        self.send_to(self._first_outputs)
        if self.decoder is not None:
            self.decoder.start()
        self._thread.start()

    @property
    def paths(self) -> list[Path]:
        """The recordings so far: a calibration has one for each stretch between its breaks."""
        return [part.writer.path for part in self._parts]

    @property
    def path(self) -> Path:
        """The latest recording. It is complete once the run has `finished`."""
        return self._parts[-1].writer.path

    @property
    def journal(self) -> Journal | None:
        """Takes notes and event marks. None while nothing is recorded, as in a break."""
        writer = self._parts[-1].writer
        return writer.journal if writer.is_taking else None

    @property
    def decoder(self) -> LiveDecoder | None:
        """It has the `latency`, and as `online.threshold` the evidence that a command needs."""
        return self._parts[-1].decoder

    @property
    def teacher(self) -> Teacher | None:
        """If the run learns: it has the running accuracy as `curve`, and can be `frozen`."""
        return next((p.decoder.teacher for p in reversed(self._parts) if p.decoder), None)

    @property
    def hold(self) -> HoldReason | None:
        """Why no command can leave now. None while the task is running."""
        moment = time.monotonic()
        if self._is_stopped or self._cancel.is_set() or moment >= self._deadline:
            return HoldReason.STOPPED
        if self._is_faulty:
            return HoldReason.FAULT
        if self._is_paused:
            return HoldReason.PAUSED
        if self._rig.receiver.status.state is not StreamState.LIVE:
            return HoldReason.NO_SIGNAL
        if self._plan.has_screen and moment - self._framed_at > FROZEN_SECONDS:
            return HoldReason.FROZEN
        return None if self._is_seen else HoldReason.HIDDEN

    @property
    def is_recording(self) -> bool:
        """False once the disk or the reception has failed."""
        has_failed = self._rig.receiver.status.state is StreamState.FAILED
        return not (has_failed or self._parts[-1].writer.error)

    @property
    def error(self) -> str | None:
        """Why it has ended early, is held for good, or has lost something."""
        return self._error or next(filter(None, (p.writer.error for p in self._parts)), None)

    @property
    def rescue(self) -> str | None:
        """Where the EEG is, if its folder was deleted, renamed or unplugged under the run."""
        return next(filter(None, (part.writer.rescue for part in reversed(self._parts))), None)

    @property
    def finished(self) -> bool:
        """Whether it has ended, and all its files are saved."""
        return self._done.is_set()

    def take_decisions(self, timeout: float = 0.0) -> list[Decision]:
        """The decisions since the last call, waiting up to `timeout` seconds for one."""
        if timeout:
            self._decided.wait(timeout)
        self._decided.clear()
        return drain(self._decisions)

    def decisions(self) -> Iterator[Decision]:
        """Each decision as it comes, until the run has finished. Notices are logged as warnings.

        Raises AppError as soon as the run has an `error`.
        """
        while True:
            was_finished, error = self.finished, self.error
            yield from self.take_decisions(0 if was_finished else 0.05)
            for text in self._rig.notices.take():
                if text != self.error:
                    logging.getLogger("mibci").warning(text)
            if error is not None:
                raise AppError(error)
            if was_finished:
                return

    def send_to(self, outputs: Switchboard | None) -> None:
        """Give decisions to these outputs from now on, and record what they send."""
        with self._lock:
            if not self._is_stopped:
                self.outputs = outputs
                if outputs is not None:
                    outputs.record_in(self._parts[-1].writer.journal)

    def frame(self, screen: Screen) -> None:
        """Move on to this moment and show it. Call it for every frame, if the plan `has_screen`."""
        # A free task is for playing in another program, whose window may push ours aside.
        self._is_seen = screen.is_seen(or_minimised=not self.activity.gives_cues)
        self._framed_at = time.monotonic()
        self._show(screen)

    def pause(self) -> None:
        """Hold the task and the commands. A trial that is cut short comes again."""
        self._set_paused(True)

    def resume(self) -> None:
        """Carry on, or cut a calibration's break short."""
        self._set_paused(False)

    def redo(self) -> None:
        """In a calibration, void the running trial, or else the latest. It comes again."""
        with self._calling_activity():
            if self.hold not in (HoldReason.STOPPED, HoldReason.FAULT):
                self.activity.redo()

    def stop(self) -> None:
        """End now, and keep what is there. No command leaves once this has returned."""
        with self._lock:
            if not self._is_stopped:
                self._is_stopped = True
                self._release_outputs()
                self._stop_activity()
        self._wake.set()

    def wait(self, timeout: float | None = None) -> bool:
        """Block until the run has `finished`, and return whether it has."""
        self._thread.join(timeout)
        return self.finished

    def hear(self, text: str, timestamp: float) -> None:
        """Record one of the session's own markers."""
        part = self._parts[-1]
        if text in (*self.activity.classes, TRIAL_END, TRIAL_REJECTED):
            self._is_in_trial = text in self.activity.classes
        if not part.has_ended:
            part.writer.mark(text, timestamp)
            part.writer.journal.hear(text)
            if part.decoder is not None:
                part.decoder.scorer.hear(text, timestamp)

    def hear_foreign(self, stream: str, text: str, timestamp: float) -> None:
        """Record another program's marker. Among our own cues, its "left" must not pass for one."""
        text = f"{stream}: {text}" if self.activity.gives_cues else text
        self._parts[-1].writer.mark_foreign(text, timestamp)

    def _prepare_folder(self) -> Destination:
        plan, receiver, start = self._plan, self._rig.receiver, self.activity.start
        owner = (start and model_owner(start.model, start.path)) or ""
        participant = plan.participant or (owner if is_code(owner) else "01")
        destination = Destination.choose(plan.folder, participant, plan.session)
        growth = bytes_per_second(receiver.description, receiver.ring)
        destination.prepare(self.activity.room_seconds * growth)
        return destination

    def _open_part(self, start: StoredModel | None) -> None:
        for part in self._parts:
            part.writer.check_place(at_once=True)
        if self.rescue is not None:
            self._destination = self._refuge
            self._destination.prepare()
        for _ in range(_NAMES_TO_TRY):
            with suppress(NameTakenError):  # by another mibci, at the same moment
                return self._record(start)
        return self._record(start)

    def _record(self, start: StoredModel | None) -> None:
        activity, rig, found = self.activity, self._rig, self._rig.receiver.description
        path, online = self._destination.next_recording(activity.name), None
        metadata = {
            "task": activity.name,
            "classes": json.dumps(list(activity.classes)),
            "trial": json.dumps(list(activity.trial)),
            "own_cues": json.dumps(activity.gives_cues),
            "labels_are_guessed": json.dumps(found.labels_are_guessed),
            **protocol_metadata(activity.protocol),
            **origin_metadata(path, found.is_simulated),
        }
        if start is not None:
            kind = Learner if activity.learns else OnlineDecoder
            online = kind(start.model, found.labels, found.rate)
            if activity.learns:
                start = store_start(start, path)
                metadata |= start_metadata(start.model, start.path, path)
            metadata |= model_metadata(start)
            rig.outlets.announce_classes(start.model.classes)
        refuge = self._refuge.folder / path.name
        writer = RunWriter(path, found, rig.receiver.ring, metadata, rig.notices, refuge)
        for entry in self._pictures:
            writer.journal.add(entry)
        earlier = self.teacher.curve.trials if self.teacher else ()
        decoder = None
        if online is not None:
            decoder = LiveDecoder(online, rig.receiver, rig.notices, writer, self._act, earlier)
        self._parts.append(_Part(writer, decoder))

    @display_awake()
    def _run(self) -> None:
        try:
            while self.hold is not HoldReason.STOPPED:
                self._check()
                self._follow_parts()
                if self._plan.has_screen:
                    self._advance()
                else:
                    self._show(None)
                self._wake.wait(self.activity.seconds_to_advance)
        except Exception as error:  # the operator must hear of it, and the files be finished
            self._fail(f"The {self.activity.name} has stopped. {cause_of(error)}")
        try:
            with self._owned:
                self.stop()
                self._finish()
        except Exception as error:
            self._fail(f"Not all of the run's results are saved. {cause_of(error)}")
        finally:
            self._done.set()

    def _check(self) -> None:
        part, status = self._parts[-1], self._rig.receiver.status
        if status.state is StreamState.FAILED:
            self._error = status.message
        if status.state is StreamState.FAILED or (
            part.writer.error and self.activity.needs_recording
        ):
            self.stop()
        for ended in (each for each in self._parts if each.has_ended or each.writer.error):
            ended.writer.check_place()
        self._mind_decoder()
        with self._lock:
            self.activity.check()
        hold, before = self.hold, self._last_hold
        self._last_hold = hold
        is_news = hold is not before and hold in (HoldReason.HIDDEN, HoldReason.FROZEN)
        if is_news and (outputs := self.outputs) is not None and outputs.is_armed:
            self._rig.notices.post(f"{hold}, so no commands are sent until it is back.")

    def _mind_decoder(self) -> None:
        if (fault := self.decoder and self.decoder.fault) and self.activity.needs_decoder:
            self._halt(fault)
        elif fault:
            self._tell(f"The {self.activity.name} goes on without feedback. {fault}")

    def _follow_parts(self) -> None:
        """Saving takes a while, so the lock is not held. The activity waits for its recording."""
        wanted, last = self.activity.part, self._parts[-1]
        if wanted == len(self._parts) or self._is_stopped:
            return
        last.end_at(self._rig.receiver.ring.count)
        last.finish()
        if wanted is not None:
            ended = last.decoder
            goes_on = ended and not ended.fault and StoredModel(ended.learnt or ended.online.model)
            self._open_part(goes_on or None)
            if self.decoder is not None:
                self.decoder.start()

    def _advance(self) -> None:
        with self._calling_activity():
            hold, has_file = self.hold, self.activity.part in (None, len(self._parts))
            if hold is not None:
                self._release_outputs()
            if has_file and hold not in (HoldReason.STOPPED, HoldReason.FAULT):
                self.activity.advance(hold)
                if self.activity.is_over:
                    self.stop()

    def _show(self, screen: Screen | None) -> None:
        self._advance()
        view: View | None = PAUSED
        is_cue = False
        with self._calling_activity():
            if not self._is_faulty:
                view, is_cue = self.activity.view(), self.activity.awaits_drawing
        self.view = view
        if view is None:
            return
        try:  # without the lock: a terminal that nobody reads never returns
            if screen is not None and not is_cue:
                screen.present(view)
            elif screen is not None and not screen.present_now(view):
                self._is_seen = False
                self._advance()
                return
        except Exception as error:
            self._halt_for(error)
        with self._calling_activity():
            if (journal := self.journal) is not None:
                journal.shown(view, is_cue)
            if is_cue and not (self._is_stopped or self._is_faulty):
                self.activity.drawn()

    def _act(self, decision: Decision, timestamp: float) -> Decision:
        """The one place where a command leaves."""
        with self._lock:
            age, command = now() - timestamp, None
            if age > STALE_SECONDS and decision.command is not None:
                self._rig.notices.post(
                    f"The command {decision.command} came {age:.0f} s late: dropped."
                )
            if age <= STALE_SECONDS and self.hold is None:
                with self._calling_activity():
                    command = self.activity.steer(decision)
            is_running = age <= STALE_SECONDS and self.hold is None  # a fault may have held it
            decision = replace(decision, command=command if is_running else None)
            self._rig.outlets.send_decision(decision.probabilities, decision.command, timestamp)
            if not is_running:
                self._release_outputs()
            elif self.outputs is not None:
                self.outputs.decided(decision)
        self.decision = decision
        self._decisions.append(decision)
        self._decided.set()
        return decision

    def _set_paused(self, is_paused: bool) -> None:
        with self._calling_activity():
            if not (self._is_stopped or self._is_faulty):
                self._is_paused = is_paused
                self.activity.set_paused(is_paused)
        self._advance()

    def _release_outputs(self) -> None:
        if self.outputs is not None:
            self.outputs.release(void=True)

    @contextmanager
    def _calling_activity(self) -> Iterator[None]:
        with self._lock:
            try:
                yield
            except Exception as error:
                self._halt_for(error)

    def _halt_for(self, error: Exception) -> None:
        if not self._is_faulty:
            self._halt(f"The task has met a fault. {log_fault(error)}")

    def _halt(self, cause: str) -> None:
        with self._lock:
            if self._is_faulty:
                return
            self._is_faulty = True
            self._release_outputs()
            self._stop_activity()
            more = " No commands are sent. The EEG is recorded until the run is stopped."
            self._fail(cause + more * (not self._is_stopped))

    def _stop_activity(self) -> None:
        with self._calling_activity():
            self.activity.stop()
        if self._is_faulty and self._is_in_trial:  # a faulty task may have left its trial open
            self._rig.mark(TRIAL_REJECTED, None)

    def _finish(self) -> None:
        time.sleep(self.activity.tail_seconds)
        last, outputs = self._parts[-1], self.outputs
        last.end_at(self._rig.receiver.ring.count)
        if outputs is not None:
            outputs.flush()  # so that the recording holds the last of it
            outputs.record_in(None)
        last.finish()
        for part in self._parts:
            part.writer.close()
        self._mind_decoder()
        self.activity.finish(last.writer, last.decoder)
        if self.activity.error is not None:
            self._fail(self.activity.error)

    def _fail(self, text: str) -> None:
        self._tell(text)
        self._error = self._error or text

    def _tell(self, text: str) -> None:
        if text not in self._told:
            self._told.add(text)
            self._rig.notices.post(text)
