"""What a stream's header says of its numbers holds live and in an XDF file alike."""

import queue
import uuid
from contextlib import closing

import numpy as np
import pytest

from acquisition import AcquisitionError, read_recording
from acquisition.lsl.description import Header, describe
from acquisition.lsl.discovery import StreamWatcher, find_amplifier, find_own_stream
from acquisition.lsl.inlet import Inlet
from acquisition.lsl.library import now, pylsl
from acquisition.lsl.listener import MarkerListener
from acquisition.lsl.receiver import Receiver
from acquisition.notices import Notices
from benchmarks.amplifier import until
from tests.acquisition.files.builders import eeg, pairs, signal, xdf_bytes

UNIX = 1.7e9
# Labels, the numbers of a marker that is stamped at sample 100, and its (sample, text).
MARKERS = {
    "emotiv": (["MarkerTime", "MarkerValue", "CurrentTime"], [UNIX, 2, UNIX + 0.25], (75, "2")),
    "unlabelled": ([], [UNIX, 2, UNIX], (100, "2")),
    "described": (["trial_number", "class_index", "Duration"], [1, 2, 4], (100, "2")),
    "several codes": ([], [3, 0, 1], (100, "3/0/1")),
    "padded": ([], [3, 0, 0], (100, "3")),
}


def outlet(kind, count, rate, form, **fields):
    info = pylsl().StreamInfo(uuid.uuid4().hex, kind, count, rate, form, uuid.uuid4().hex)
    channels = info.desc().append_child("channels")
    for values in zip(*fields.values(), strict=True):
        channel = channels.append_child("channel")
        for name, value in zip(fields, values, strict=True):
            channel.append_child_value(name, value)
    return pylsl().StreamOutlet(info)


def read(tmp_path, *streams):
    (path := tmp_path / "run.xdf").write_bytes(xdf_bytes(*streams))
    return read_recording(path)


def with_factor(values, factor, **more):
    stream = signal(values, labels=["C3", "Cz", "C4", "triggerStream"], **more)
    return stream | {"unit": f"microvolts</unit><scaling_factor>{factor}</scaling_factor><unit>"}


def counts(factor):
    codes = 7 * (np.arange(1000) == 300)
    return np.column_stack((np.round(eeg() / factor), codes)).astype(np.int16)


@pytest.mark.parametrize(
    ("text", "factor"),
    [("0.100000", 0.1), ("0,500000", 0.5), ("10", 10), ("0", 1), ("nan", 1), ("none", 1)],
)
def test_a_file_is_scaled_as_it_states_and_keeps_its_codes(tmp_path, text, factor):
    found = read(tmp_path, with_factor(counts(factor), text))
    np.testing.assert_allclose(found.samples[:, :3], eeg(), atol=0.51 * factor)
    assert pairs(found) == [(300, "7")] and not found.warnings


def test_a_restart_may_change_the_resolution(tmp_path):
    later = with_factor(counts(0.5), 0.5, stamps=70 + np.arange(1000) / 100)
    found = read(tmp_path, with_factor(counts(0.1), 0.1), later)
    np.testing.assert_allclose(found.samples[:, :3], np.tile(eeg(), (2, 1)), atol=0.26)


def test_each_live_channel_is_scaled_even_under_a_dry_cap():
    fields = {"label": ["C3", "C4", "Trigger"], "unit": ["uV"] * 3}
    source = outlet("EEG", 3, 100, "int16", scaling_factor=["10", "2", "10"], **fields)
    inlet = Inlet(find_own_stream(source.get_info().uid()))
    sent, got = np.round(eeg(100) * 10).astype(np.int16), []
    source.push_chunk(sent)
    until(lambda: got.extend(inlet.pull(0.1)[0]) or len(got) == 100)
    np.testing.assert_array_equal(got, sent * [10, 2, 1])
    assert describe("", "", Header.of(inlet), np.array(got, float)).microvolts_per_unit == 1


@pytest.mark.parametrize("name", MARKERS)
def test_numbers_sent_together_are_one_marker_in_a_file(tmp_path, name):
    labels, numbers, expected = MARKERS[name]
    cues = signal(np.array([numbers], float), [51.0], rate=0, kind="Markers", labels=labels)
    assert pairs(read(tmp_path, signal(eeg()), cues)) == [expected]


def hear(source, numbers):
    """(sample, text) of the first marker, as if it were stamped at sample 100."""
    heard, uid, stamp = queue.Queue(), source.get_info().uid(), now()

    def deliver(_, text, time):
        heard.put((100 + round(100 * (time - stamp)), text))

    with (
        closing(StreamWatcher()) as watcher,
        closing(MarkerListener(watcher, lambda stream: stream.uid == uid, deliver)),
    ):
        assert source.wait_for_consumers(60)
        source.push_sample(numbers, stamp)
        return heard.get(timeout=30)


def test_they_are_one_marker_live():
    labels, numbers, expected = MARKERS["emotiv"]
    assert hear(outlet("Markers", 3, 0, "double64", label=labels), numbers) == expected


@pytest.mark.skipif(not hasattr(pylsl().lib.push_sample_int64, "restype"), reason="sends int64")
def test_int64_is_heard_where_pylsl_refuses_it(monkeypatch):
    def refuse(*_):
        raise NotImplementedError("int64 support isn't enabled on your platform")

    pulls = list(pylsl().lib.fmt2pull_chunk)
    pulls[pylsl().cf_int64] = refuse
    monkeypatch.setattr(pylsl().inlet, "fmt2pull_chunk", pulls)
    assert hear(outlet("Markers", 1, 0, "int64"), [2**40 + 1]) == (100, str(2**40 + 1))


def test_eeg_without_a_rate_is_refused_for_that(monkeypatch):
    source = outlet("EEG", 8, 0, "float32")
    stream = find_own_stream(source.get_info().uid())
    monkeypatch.setattr("acquisition.lsl.discovery.list_streams", lambda: [stream])
    with pytest.raises(AcquisitionError, match=r"declares no sampling rate.*nominal_srate"):
        find_amplifier()
    with pytest.raises(AcquisitionError, match="declares no sampling rate"):
        Receiver(stream, None, Notices())
