"""The ways to an amplifier: a stream, a board, the simulator and the demo. Each call blocks."""

import threading
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass

from acquisition.boards.request import BoardRequest
from acquisition.lsl.discovery import StreamSummary
from acquisition.lsl.simulated_amplifier import SimulatedAmplifier
from app.gui.jobs import Progress
from app.launch import LaunchRequest
from app.live.boards import BoardSession
from app.live.demo import Demo, connect_simulator
from app.live.session import Session
from calibration.cues import KNOWN_CLASSES


@dataclass(frozen=True)
class Connection:
    session: Session
    close: Callable[[], None]
    simulator: SimulatedAmplifier | None = None
    demo: Demo | None = None
    named: bool = False  # on the command line, which overrules the remembered names

    @property
    def own_uid(self) -> str | None:
        """The stream's uid, if it is published for this connection and ends with it."""
        if isinstance(self.session, BoardSession):
            return self.session.bridge.uid
        return self.simulator.uid if self.simulator else None


def to_stream(
    stream: str | StreamSummary | None,
    labels: Sequence[str] | None,
    wait: float,
    cancel: threading.Event,
) -> Connection:
    session = Session.connect(stream, labels, wait=wait, cancel=cancel)
    named = labels is not None or session.description.labels_are_final
    return Connection(session, session.close, named=named)


def to_board(request: BoardRequest, cancel: threading.Event) -> Connection:
    session = BoardSession(request, cancel)
    return Connection(session, session.close)


def to_simulator() -> Connection:
    with ExitStack() as parts:
        amplifier = parts.enter_context(SimulatedAmplifier(classes=KNOWN_CLASSES))
        session = parts.enter_context(connect_simulator(amplifier))
        return Connection(session, parts.pop_all().close, amplifier)


def to_demo(request: LaunchRequest, progress: Progress) -> Connection:
    classes = request.protocol.classes if request.protocol else ("left", "right")
    demo = Demo(classes, request.output, progress)
    return Connection(demo.session, demo.close, demo.amplifier, demo)
