"""One connection to one LSL stream, corrected for the difference between the computers' clocks."""

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import NDArray

from acquisition.errors import AcquisitionError
from acquisition.lsl.discovery import StreamSummary
from acquisition.lsl.library import now, pylsl
from acquisition.lsl.outlets import (
    BOARD_LABELS_FIELD,
    CERTAIN_UNIT_FIELD,
    REPLAY_FIELD,
    SIMULATED_FIELD,
)
from acquisition.lsl.scaling import scaled, stated_factors

CONNECT_SECONDS = 5.0
BUFFER_SECONDS = 120
CLOCK_CHECK_SECONDS = 5.0


class StreamLostError(AcquisitionError):
    """The stream's program has gone, or does not answer."""


class Inlet:
    """Subscribes at once, so that no sample is missed while the description is fetched.

    liblsl's own recovery is off: it is silent, and checks neither rate nor labels.
    """

    def __init__(self, stream: StreamSummary) -> None:
        self.stream = stream
        self._inlet = pylsl().StreamInlet(
            stream.info, max_buflen=BUFFER_SECONDS, recover=False, as_numpy=True
        )
        self.largest_pull = max(32, int(stream.rate / 4))
        self._correction = 0.0
        self._clock_checked = -np.inf
        with self._losses():
            self._inlet.open_stream(CONNECT_SECONDS)
            self._info = self._inlet.info(CONNECT_SECONDS)
            self._check_clock(timeout=2.0)
        self.is_replay = bool(self._info.desc().child_value(REPLAY_FIELD))
        self.is_simulated = bool(self._info.desc().child_value(SIMULATED_FIELD))
        self.unit_is_certain = bool(self._info.desc().child_value(CERTAIN_UNIT_FIELD))
        self.board_labels: str = self._info.desc().child_value(BOARD_LABELS_FIELD)
        self.factors = stated_factors(self.channel_field) if stream.is_signal else None

    def channel_field(self, name: str) -> list[str | None]:
        """An entry such as `label` for each channel; None where the stream gives none."""
        # pylsl's own accessors print to standard output when the count is off.
        values: list[str | None] = []
        channel = self._info.desc().child("channels").child("channel")
        while not channel.empty() and len(values) < self.stream.channel_count:
            values.append(channel.child_value(name) or None)
            channel = channel.next_sibling("channel")
        return values + [None] * (self.stream.channel_count - len(values))

    def pull(self, timeout: float) -> tuple[NDArray, NDArray[np.float64]]:
        """Wait for one sample, and return it with all others that have come.

        Samples: (n_times, n_channels), in the stream's type, text as bytes, times any `factors`.
        Timestamps: (n_times,), right only if the stream's program uses LSL's clock; see
        `ClockAligner`.
        """
        with self._losses():
            if now() - self._clock_checked > CLOCK_CHECK_SECONDS:
                self._check_clock(timeout=0.0)
            try:
                samples, timestamps = self._pull_chunk(timeout)
            except NotImplementedError:
                self._pull_doubles()
                samples, timestamps = self._pull_chunk(timeout)
        return scaled(samples, self.factors), timestamps + self._correction

    def _pull_chunk(self, timeout: float) -> tuple[NDArray, NDArray[np.float64]]:
        return self._inlet.pull_chunk(timeout, self.largest_pull, min_samples=1)

    def _pull_doubles(self) -> None:
        """pylsl refuses int64 on Windows, but liblsl converts to whatever type is asked for."""
        self._inlet.do_pull_chunk = pylsl().lib.fmt2pull_chunk[pylsl().cf_double64]
        self._inlet.value_type, self._inlet.np_dtype = ctypes.c_double, np.float64

    def _check_clock(self, timeout: float) -> None:
        self._clock_checked = now()
        try:
            self._correction = self._inlet.time_correction(timeout)
        except pylsl().util.TimeoutError:
            return  # clock probes use UDP, which a firewall may drop while samples pass

    @contextmanager
    def _losses(self) -> Iterator[None]:
        try:
            yield
        except (pylsl().util.LostError, pylsl().util.TimeoutError) as error:
            raise StreamLostError(
                f"The stream {self.stream.name!r} does not answer. Check that its program is "
                "still running and that no firewall blocks ports 16571-16604."
            ) from error
