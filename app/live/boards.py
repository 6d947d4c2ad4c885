"""A session with a board that mibci publishes itself."""

import threading
from contextlib import ExitStack
from dataclasses import replace

from acquisition.boards.bridge import BoardBridge
from acquisition.boards.request import BoardRequest
from acquisition.lsl.discovery import find_own_stream
from app.errors import require_extra
from app.live.session import Session
from app.settings import Settings


def require_boards() -> None:
    require_extra("boards", "A board needs BrainFlow", "brainflow", "serial")


def with_known_labels(request: BoardRequest, settings: Settings) -> BoardRequest:
    """The request, checked. If it names no channels, with those last confirmed for its stream."""
    request = request.checked()
    remembered = settings.channels_for(request.name, len(request.source.labels))
    if request.labels or remembered is None:
        return request
    return replace(request, labels=remembered.labels).checked()


class BoardSession(Session):
    """Receives the board over LSL like any other amplifier, and releases it when it is closed."""

    def __init__(self, request: BoardRequest, cancel: threading.Event | None = None) -> None:
        with ExitStack() as on_error:
            self.bridge = on_error.enter_context(BoardBridge(request, cancel, tells_silence=False))
            super().__init__(find_own_stream(self.bridge.uid, cancel), cancel=cancel)
            on_error.pop_all()

    def take_notices(self) -> list[str]:
        return super().take_notices() + self.bridge.notices.take()

    def close(self) -> None:
        with self.bridge:
            super().close()
