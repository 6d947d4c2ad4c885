"""Markers mean the same live, in another program's file and in our own."""

import json
import queue
import time

import numpy as np
import pytest
import pyxdf
from hypothesis import given
from hypothesis import strategies as st

from acquisition import read_recording
from acquisition.lsl.discovery import StreamWatcher
from acquisition.lsl.library import now, pylsl
from acquisition.lsl.listener import MarkerListener
from acquisition.marker_streams import MarkerFinder
from acquisition.recorder import XdfRecorder
from tests.acquisition.files.builders import eeg, events, pairs, signal, xdf_bytes

SAMPLES = eeg()
# The stream's type, rate, format and rows, 10 ms apart; then (row, text) of what they mean.
STREAMS = {
    "held": ("Stim", 100, "int32", [[0], [2], [2], [2], [0], [2], [1]], "1:2 5:2 6:1"),
    "held-text": ("Markers", 100, "string", [["0"], ["a"], ["a"], [""], ["a"]], "1:a 4:a"),
    "two-channels": ("Cues", 0, "string", [["left", "7.0"], ["", "x"]], "0:left 0:7 1:x"),
    "repeated": ("Markers", 0, "float32", [[0], [0], [0.1]], "0:0 1:0 2:0.1"),
}


def expected(name):
    return [(int(row), text) for row, text in (x.split(":") for x in STREAMS[name][-1].split())]


@pytest.mark.parametrize("name", STREAMS)
def test_marker_streams_in_a_file(read_bytes, name):
    kind, rate, sample_format, rows, _ = STREAMS[name]
    values = rows if sample_format == "string" else np.array(rows, sample_format)
    stream = signal(values, 50 + np.arange(len(rows)) / 100, rate=rate, name=name, kind=kind)
    assert pairs(read_bytes(xdf_bytes(signal(SAMPLES), stream))) == expected(name)


def test_the_same_marker_streams_live():
    heard, start, watcher = {name: queue.Queue() for name in STREAMS}, now(), StreamWatcher()
    outlets = {
        name: pylsl().StreamOutlet(pylsl().StreamInfo(name, kind, len(rows[0]), rate, form, name))
        for name, (kind, rate, form, rows, _) in STREAMS.items()
    }
    listener = MarkerListener(
        watcher,
        lambda stream: stream.is_markers and stream.name in STREAMS,
        lambda stream, text, stamp: heard[stream.name].put((round(100 * (stamp - start)), text)),
    )
    try:
        for name, outlet in outlets.items():
            while not outlet.have_consumers():
                time.sleep(0.02)
            for index, row in enumerate(STREAMS[name][3]):
                outlet.push_sample(row, start + index / 100)
        for name in STREAMS:
            assert [heard[name].get(timeout=30) for _ in expected(name)] == expected(name)
    finally:
        listener.close()
        watcher.close()


@given(st.lists(st.integers(0, 2), min_size=1, max_size=40), st.sets(st.integers(0, 40)))
def test_chunks_change_no_marker(codes, cuts):
    rows, stamps, finder = np.array(codes)[:, None], np.arange(len(codes)) / 100, MarkerFinder(100)
    parts = np.split(np.arange(len(codes)), sorted(cuts))
    found = [event for part in parts for event in finder.feed(rows[part], stamps[part])]
    assert found == MarkerFinder(100).feed(rows, stamps)


def test_a_stream_that_declares_a_rate_but_sends_only_events_keeps_its_repeats(read_bytes):
    cues = signal(np.array([[1], [1], [2]], "i4"), [51, 54, 57], name="cues", kind="Markers")
    assert pairs(read_bytes(xdf_bytes(signal(SAMPLES), cues))) == [
        (100, "1"),
        (400, "1"),
        (700, "2"),
    ]


@pytest.mark.parametrize("text", ["flash", "cue left"])
def test_a_busy_stream_is_not_the_echo_of_a_quiet_one(read_bytes, text):
    quiet = [(51.0 + second, "left") for second in range(6)]
    busy = [(50.505 + step / 30, text) for step in range(272)]
    repeats = [(moment + 0.001, "left") for moment, _ in quiet]
    data = xdf_bytes(signal(SAMPLES), events(quiet), events(sorted(busy + repeats), name="busy"))
    texts = [marker.text for marker in read_bytes(data).markers]
    assert (texts.count(text), texts.count("left")) == (272, 6)


def test_a_marker_spread_over_channels_is_its_value_at_its_start(read_bytes):
    parts = np.zeros((1000, 3), "f4")
    parts[[100, 200, 260, 400, 401]] = [[1, 1, 7], [2, 2, 3], [-2, 2, 3], [3, 1, 5], [4, 1, 5]]
    labels = ["C3", "Cz", "C4", "MarkerIndex", "MarkerType", "MarkerValueInt"]
    found = read_bytes(xdf_bytes(signal(np.hstack([SAMPLES, parts]), labels=labels)))
    assert pairs(found) == [(100, "7"), (200, "3"), (400, "5"), (401, "5")]


def test_our_own_recording_keeps_a_trigger_channels_type_and_codes(tmp_path):
    samples = eeg(200, 4)
    samples[:, 2:] = 0
    samples[50:60, 2], samples[90, 3], samples[120, 3] = 769, 4, 1
    with XdfRecorder(
        tmp_path / "a.xdf",
        name="amp",
        rate=100,
        labels=["C3", "Eye", "TRG", "Port"],
        is_eeg=[1, 0, 0, 0],
        types=["AUX", "EOG", "EEG", "Stim"],
        metadata={"classes": json.dumps(["1", "2"])},
    ) as recorder:
        recorder.write_samples(samples, np.arange(200) / 100)
    assert pairs(read_recording(tmp_path / "a.xdf")) == [
        (50, "769"),
        (90, "4"),
        (120, "trigger: 1"),
    ]
    channels = pyxdf.load_xdf(tmp_path / "a.xdf")[0][0]["info"]["desc"][0]["channels"][0]["channel"]
    assert [channel["type"][0] for channel in channels] == ["EEG", "EOG", "trigger", "trigger"]
