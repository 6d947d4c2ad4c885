"""Loads an XDF file's streams, whatever state the file is in.

pyxdf reads headers and strings and synchronises the clocks. It trusts every length in a file,
fills a sample that was cut off with stale values and reads numbers one sample at a time. So
the chunks are checked here first, pyxdf sees only whole ones, and numbers are decoded in bulk.
"""

import io
import logging
import math
import struct
import threading
from pathlib import Path
from typing import Any, BinaryIO
from xml.etree.ElementTree import Element, ParseError, fromstring

import numpy as np
import pyxdf

from acquisition import limits
from acquisition import xdf_format as xdf
from acquisition.errors import AcquisitionError
from acquisition.readers.assembly import CUT_SHORT
from acquisition.readers.packing import UNPACKING_ERRORS, open_unpacked
from acquisition.xdf_format import Tag

_BLOCK = 2**20
_MAX_CHUNK_BYTES = 2**30
_MAX_CLOCK_OFFSETS = 200_000
# EEG packs to about a half and a flat line to a hundredth; only a decompression bomb beats this.
_MAX_PACKING, _PACKING_ALLOWANCE = 200, 32 * 2**20
_NO_STAMP = struct.pack("<Bd", xdf.STAMPED, math.nan)
_PYXDF_LOCK = threading.Lock()  # pyxdf reads every length through one shared buffer

# What pyxdf logs about a file, the Recording's warnings say in plain words.
logging.getLogger("pyxdf").addHandler(logging.NullHandler())


class Stream:
    """One stream. After loading, stamps is (n_times,) and values is (n_times, n_channels)."""

    def __init__(self, info: Element) -> None:
        self.info = info
        self.name = (info.findtext("name") or "").strip()
        self.kind = (info.findtext("type") or "").strip().lower()
        self.host = (info.findtext("hostname") or "").strip()
        self.channel_count = int(info.findtext("channel_count", ""))
        self.rate = float(info.findtext("nominal_srate", ""))
        self.is_text = info.findtext("channel_format") == "string"
        if self.channel_count < 0 or not 0 <= self.rate < math.inf or info.find("name") is None:
            raise ValueError("impossible stream header")
        if not self.is_text:
            self._layout = xdf.sample_layout(
                info.findtext("channel_format", ""), self.channel_count
            )
        self.stamps = np.empty(0)
        self.probe_times = np.empty(0)  # when the recorder measured its clock; seconds, as stamps
        self.values: Any = []
        self._pending, self._stamps, self._values = bytearray(), bytearray(), bytearray()

    def channel_field(self, *names: str) -> list[str | None]:
        """One entry of the header for each channel, None where the header has none."""
        channels = self.info.findall("desc/channels/channel") or self.info.findall("desc/channel")
        found = [next(filter(None, map(channel.findtext, names)), None) for channel in channels]
        return (found + [None] * self.channel_count)[: self.channel_count]

    def add_numbers(self, data: bytes, position: int, count: int) -> None:
        """Take the `count` samples that fill data from position on, or raise ValueError."""
        stamped = self._layout.itemsize
        if len(data) - position == count * stamped:
            self._pending += memoryview(data)[position:]
        else:
            records = []
            for _ in range(count):
                if data[position]:
                    records.append(data[position : position + stamped])
                    position += stamped
                else:
                    records.append(_NO_STAMP + data[position + 1 : position + stamped - 8])
                    position += stamped - 8
            if position != len(data):
                raise ValueError("samples do not fill their chunk")
            self._pending += b"".join(records)
        if len(self._pending) > _BLOCK:
            self._unpack()

    def numbers(self) -> tuple[np.ndarray, np.ndarray]:
        """All values and stamps. A sample without a stamp follows the last at the nominal rate."""
        self._unpack()
        stamps = np.frombuffer(self._stamps, "<f8")
        if (missing := np.isnan(stamps)).any():
            count = np.arange(len(stamps))
            anchor = np.maximum.accumulate(np.where(missing, 0, count))
            period = 1 / self.rate if self.rate else 0.0
            stamps = np.where(missing[anchor], period, stamps[anchor]) + (count - anchor) * period
        values = np.frombuffer(self._values, self._layout["values"].base)
        return values.reshape(len(stamps), self.channel_count), stamps

    def _unpack(self) -> None:
        records = np.frombuffer(self._pending, self._layout)
        self._stamps += records["stamp"].tobytes()
        self._values += records["values"].tobytes()
        self._pending = bytearray()


def load_streams(path: Path) -> tuple[list[Stream], list[str]]:
    """The file's streams on one clock, and warnings about its state."""
    with open_unpacked(path) as file:
        scan = _Scan(file, path.stat().st_size)
        scan.run()
    streams = scan.streams

    def fill_in(values: Any, stamps: Any, header: Any, stream_id: int) -> tuple[Any, Any, Any]:
        if streams[stream_id].is_text:
            return values, stamps, header
        # pyxdf needs only the stamps; handing it the values would copy them.
        streams[stream_id].values, stamps = streams[stream_id].numbers()
        return np.empty((len(stamps), 0)), stamps, header

    with _PYXDF_LOCK, np.errstate(all="ignore"):
        loaded, _ = pyxdf.load_xdf(
            io.BytesIO(scan.digest),
            on_chunk=fill_in,
            synchronize_clocks=scan.clocks_differ,
            dejitter_timestamps=False,
        )
    for result in loaded:
        stream = streams[result["info"]["stream_id"]]
        stream.stamps = result["time_stamps"]
        stream.probe_times = np.add(result["clock_times"], result["clock_values"])
        values = result["time_series"] if stream.is_text else stream.values
        stream.values = values[: len(stream.stamps)]

    warnings = []
    if scan.damaged:
        warnings.append(f"The file is damaged in {scan.damaged} place(s), which were skipped.")
    if scan.cut or not scan.closed:
        warnings.append(CUT_SHORT)
    return list(streams.values()), warnings


class _Scan:
    """One pass over the file. Numbers go to their streams, other sound chunks to the digest."""

    def __init__(self, file: BinaryIO, size_on_disk: int) -> None:
        self.streams: dict[int, Stream] = {}
        self.digest = bytearray(xdf.MAGIC)
        self.damaged = 0
        self.cut = self.closed = self.clocks_differ = False
        self._file = file
        self._buffer, self._position, self._bytes_read = b"", 0, 0
        self._max_bytes = _MAX_PACKING * size_on_disk + _PACKING_ALLOWANCE
        self._n_strings = self._n_offsets = 0

    def run(self) -> None:
        self._fill(len(xdf.MAGIC))
        self._position = len(xdf.MAGIC)
        while self._fill(9) or self._position < len(self._buffer):
            try:
                length, start = read_count(self._buffer, self._position)
                header = start - self._position
                if length > _MAX_CHUNK_BYTES or not self._fill(header + length):
                    raise ValueError("the chunk runs past the end")
                start = self._position + header
                self._take(self._buffer[start : start + length])
                self._position = start + length
            except (ValueError, TypeError, LookupError, ParseError, struct.error):
                if not self._skip_to_boundary():
                    self.cut = True
                    return
                self.damaged += 1

    def _fill(self, count: int) -> bool:
        """Have `count` bytes ready from the position on; False if the file ends first."""
        lacking = self._position + count - len(self._buffer)
        if lacking <= 0:
            return True
        blocks = [self._buffer[self._position :]]
        while lacking > 0 and (block := self._read_block()):
            blocks.append(block)
            lacking -= len(block)
        self._buffer, self._position = b"".join(blocks), 0
        return lacking <= 0

    def _read_block(self) -> bytes:
        try:
            # Unlike read, read1 hands over what it unpacked before a packed stream broke off.
            block: bytes = self._file.read1(_BLOCK)  # type: ignore[attr-defined]
        except UNPACKING_ERRORS:
            self.cut, self._file = True, io.BytesIO()
            return b""
        self._bytes_read += len(block)
        limits.check_size(self._bytes_read)
        if self._bytes_read > self._max_bytes:
            raise AcquisitionError(
                f"It unpacks to over {_MAX_PACKING} times its size, as no EEG does. "
                "If you trust it, unpack it first."
            )
        return block

    def _skip_to_boundary(self) -> bool:
        while (found := self._buffer.find(xdf.BOUNDARY, self._position)) < 0:
            self._position = max(self._position, len(self._buffer) - len(xdf.BOUNDARY) + 1)
            if not self._fill(len(xdf.BOUNDARY)):
                return False
        self._position = found + len(xdf.BOUNDARY)
        return True

    def _take(self, chunk: bytes) -> None:
        tag, stream_id = struct.unpack_from("<HI", chunk)
        if tag == Tag.SAMPLES:
            count, position = read_count(chunk, 6)
            stream = self.streams[stream_id]
            if not stream.is_text:
                stream.add_numbers(chunk, position, count)
                return
            _check_strings(chunk, position, count, stream.channel_count)
            self._n_strings += count * max(1, stream.channel_count)
            limits.check_markers(self._n_strings)
            self._keep(chunk)
        elif tag == Tag.CLOCK_OFFSET and stream_id in self.streams:
            moment, offset = struct.unpack("<dd", chunk[6:])
            if abs(moment) + abs(offset) < 1e12 and self._n_offsets < _MAX_CLOCK_OFFSETS:
                self._n_offsets += 1
                self.clocks_differ |= offset != 0
                self._keep(chunk)
        elif tag == Tag.STREAM_HEADER and stream_id not in self.streams:
            self._add_stream(stream_id, chunk)
        elif tag == Tag.STREAM_FOOTER and stream_id in self.streams:
            count = int(parse_xml(chunk[6:]).findtext("sample_count", "-1"))
            self.closed = True
            if count >= 0:  # all that pyxdf needs of a footer
                footer = b"<info><sample_count>%d</sample_count></info>" % count
                self.digest += xdf.chunk(tag, footer, stream_id)

    def _add_stream(self, stream_id: int, chunk: bytes) -> None:
        if len(self.streams) >= limits.MAX_STREAMS or len(chunk) > limits.MAX_HEADER_BYTES:
            raise AcquisitionError(
                f"It has over {limits.MAX_STREAMS} streams, or a stream header of over "
                f"{limits.MAX_HEADER_BYTES // 2**20} MiB. Record only the streams that you need."
            )
        stream = self.streams[stream_id] = Stream(parse_xml(chunk[6:]))
        # pyxdf gets a header of checked values. For numbers, one empty chunk calls fill_in.
        header = (
            f"<info><name>{stream_id}</name><nominal_srate>{stream.rate}</nominal_srate>"
            f"<channel_count>{stream.channel_count * stream.is_text}</channel_count>"
            f"<channel_format>{'string' if stream.is_text else 'int8'}</channel_format></info>"
        )
        self.digest += xdf.chunk(Tag.STREAM_HEADER, header.encode(), stream_id)
        self.digest += xdf.chunk(Tag.SAMPLES, xdf.length_bytes(0), stream_id)

    def _keep(self, chunk: bytes) -> None:
        self.digest += xdf.length_bytes(len(chunk)) + chunk


def read_count(data: bytes, position: int) -> tuple[int, int]:
    """A variable-length integer, and the position after it."""
    width = data[position]
    end = position + 1 + width
    if width not in (1, 4, 8) or end > len(data):
        raise ValueError("not a length")
    return int.from_bytes(data[position + 1 : end], "little"), end


def _check_strings(data: bytes, position: int, count: int, channel_count: int) -> None:
    for _ in range(count):
        position += 9 if data[position] else 1
        for _ in range(channel_count):
            length, position = read_count(data, position)
            position += length
    if position != len(data):
        raise ValueError("samples do not fill their chunk")


def parse_xml(data: bytes) -> Element:
    if b"<!ENTITY" in data:
        raise ValueError("entities can expand without bound, and XDF has none")
    return fromstring(data.decode("utf-8", "replace"))
