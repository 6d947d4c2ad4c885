"""Listens to marker streams, as they come and go."""

import threading
from collections.abc import Callable

from acquisition.errors import AcquisitionError
from acquisition.lsl.discovery import StreamSummary, StreamWatcher
from acquisition.lsl.inlet import Inlet
from acquisition.marker_streams import MarkerFinder

MOST_STREAMS = 16
LOOK_SECONDS = 0.1


class MarkerListener:
    """Calls `deliver(stream, text, timestamp)` for each marker of the streams that are `wanted`.

    Every stream has a thread, so one that is slow to answer holds up no other.
    """

    def __init__(
        self,
        watcher: StreamWatcher,
        wanted: Callable[[StreamSummary], bool],
        deliver: Callable[[StreamSummary, str, float], None],
    ) -> None:
        self._watcher, self._wanted, self._deliver = watcher, wanted, deliver
        self._listening: dict[str, threading.Thread] = {}
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._watch, name="mibci-markers", daemon=True)
        self._thread.start()

    def close(self) -> None:
        """End all threads."""
        self._stopping.set()
        self._thread.join()
        for thread in self._listening.values():
            thread.join()

    def _watch(self) -> None:
        while not self._stopping.wait(LOOK_SECONDS):
            self._listening = {uid: t for uid, t in self._listening.items() if t.is_alive()}
            for stream in self._watcher.streams():
                is_new = stream.uid not in self._listening
                if is_new and self._wanted(stream) and len(self._listening) < MOST_STREAMS:
                    thread = threading.Thread(
                        target=self._listen, args=(stream,), name="mibci-marker", daemon=True
                    )
                    self._listening[stream.uid] = thread
                    thread.start()

    def _listen(self, stream: StreamSummary) -> None:
        try:
            inlet = Inlet(stream)
            finder = MarkerFinder(stream.rate, inlet.channel_field("label"))
            while not self._stopping.is_set():
                for timestamp, text in finder.feed(*inlet.pull(LOOK_SECONDS)):
                    self._deliver(stream, text, timestamp)
        except AcquisitionError:  # it has gone, or floods us
            self._stopping.wait(1.0)  # the watcher lists a dead stream for a while
