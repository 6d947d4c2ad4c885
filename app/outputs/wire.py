"""What every output is, and its thread, so that a slow receiver holds up nothing else."""

import queue
import threading
import time
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from decoders import Decision


class WireError(Exception):
    """Something was not delivered. The message gives cause and remedy. The wire stays in use."""


class Act(NamedTuple):
    """What was done for a class. action is "sent", "tapped", "held", "released" or "not sent"."""

    name: str
    action: str


class Wire:
    """Construction raises AppError if it can never work. The methods run on one thread of its own.

    They may block, and may raise WireError.
    """

    warning: str | None = None  # set it to tell the operator of a fault that is no failed send

    @property
    def awaits_receiver(self) -> bool:
        """Whether it is for a receiver to connect, and none has."""
        return False

    def send(self, decision: Decision, is_test: bool) -> Iterator[Act]:
        """Pass on whatever this kind takes from a decision."""
        raise NotImplementedError

    def tend(self) -> Iterator[Act]:
        """Called before each job, and about ten times a second without one."""
        yield from ()

    def release(self) -> Iterator[Act]:
        """Let go of whatever is held."""
        yield from ()

    def close(self) -> None:
        raise NotImplementedError


def one_line(name: str) -> str:
    """With control characters spelled out, so that a name cannot end a line or a message early."""
    return "".join(ascii(c)[1:-1] if unicodedata.category(c) in ("Cc", "Cs") else c for c in name)


LATE_SECONDS = 1.0  # a command that has waited this long for its wire is dropped
_TEND_SECONDS = 0.1
_TOO_SLOW = "It is too slow, so commands are dropped. Check the receiver."


@dataclass(frozen=True)
class _Delivery:
    decision: Decision
    is_test: bool
    queued_at: float
    turn: int


class Sender:
    """`done(act, is_test)` hears what was sent, and `tell(text)` of each kind of fault, once."""

    def __init__(
        self, wire: Wire, done: Callable[[Act, bool], None], tell: Callable[[str], None]
    ) -> None:
        self.wire = wire
        self._done, self._tell = done, tell
        self._told: set[str] = set()
        self._jobs: queue.SimpleQueue[_Delivery | threading.Event | str] = queue.SimpleQueue()
        self._turn = 0  # deliveries of an earlier turn are void
        self._awake_at = time.monotonic()
        self._thread = threading.Thread(target=self._run, name="mibci-output", daemon=True)
        self._thread.start()

    def put(self, decision: Decision, is_test: bool = False) -> None:
        delivery = _Delivery(decision, is_test, time.monotonic(), self._turn)
        if delivery.queued_at - self._awake_at > LATE_SECONDS and not self._jobs.empty():
            self._fail(_TOO_SLOW, delivery)  # so the queue of a wire that hangs cannot grow
        else:
            self._jobs.put(delivery)

    def release(self, void: bool = False) -> None:
        """Let go of held keys. With `void`, what is still queued is not sent."""
        self._turn += void
        self._jobs.put("release")

    def caught_up(self) -> threading.Event:
        """An event that is set once all that is queued now has been dealt with."""
        self._jobs.put(event := threading.Event())
        return event

    def forget_faults(self) -> None:
        """Each is told once more, if it comes again."""
        self._told = set()

    def close(self) -> None:
        self._jobs.put("close")

    def wait(self, seconds: float) -> None:
        self._thread.join(seconds)

    def _run(self) -> None:
        while True:
            job = None
            with suppress(queue.Empty):
                job = self._jobs.get(timeout=_TEND_SECONDS)
            self._awake_at = time.monotonic()
            if job in ("release", "close"):
                self._attempt(self.wire.release())
            if job == "close":
                self.wire.close()
                return
            self._attempt(self.wire.tend())
            if isinstance(job, _Delivery) and job.turn == self._turn:
                if time.monotonic() - job.queued_at > LATE_SECONDS:
                    self._fail(_TOO_SLOW, job)
                else:
                    self._attempt(self.wire.send(job.decision, job.is_test), job)
            if (warning := self.wire.warning) is not None:
                self.wire.warning = None
                self._fail(warning)
            if isinstance(job, threading.Event):
                job.set()

    def _attempt(self, acts: Iterator[Act], delivery: _Delivery | None = None) -> None:
        is_test = delivery is not None and delivery.is_test
        try:
            for act in acts:
                self._done(act, is_test)
                if delivery is not None and act.name == delivery.decision.command:
                    delivery = None
        except WireError as error:
            self._fail(str(error), delivery)
        except Exception as error:  # the thread must live on, to let go of keys
            self._fail(f"It has met a fault: {error!r}.", delivery)

    def _fail(self, text: str, delivery: _Delivery | None = None) -> None:
        if text not in self._told:
            self._told.add(text)
            self._tell(text)
        if delivery is not None and delivery.decision.command is not None:
            self._done(Act(delivery.decision.command, "not sent"), delivery.is_test)
