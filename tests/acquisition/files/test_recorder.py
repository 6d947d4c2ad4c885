import errno
from pathlib import Path

import numpy as np
import pytest
import pyxdf
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from acquisition import AcquisitionError, read_recording
from acquisition.markers import marker_text
from acquisition.recorder import XdfRecorder
from tests.acquisition.files.builders import eeg, pairs

FIXTURE = Path(__file__).parents[2] / "fixtures" / "recording-v1.xdf"


def recorder_at(path, **changes):
    settings = {"name": "amp", "rate": 100, "labels": ["C3", "C4", "AUX"], "is_eeg": [1, 1, 0]}
    return XdfRecorder(path, **settings | changes)


@given(
    samples=st.sampled_from(["f4", "f8"]).flatmap(lambda dtype: arrays(dtype, (60, 3))),
    parts=st.dictionaries(st.integers(1, 59), st.booleans(), max_size=6),
    markers=st.dictionaries(st.integers(0, 59), st.text(max_size=300), max_size=4),
    metadata=st.dictionaries(st.text(), st.text(), max_size=3),
    name=st.text(),
)
def test_round_trip_is_exact(tmp_path_factory, samples, parts, markers, metadata, name):
    path = tmp_path_factory.mktemp("trip") / "run.xdf"
    gaps = sorted(start for start, is_gap in parts.items() if is_gap)
    stamps = 1000 + np.arange(60) / 100 + 3 * np.searchsorted(gaps, np.arange(60), side="right")
    labels = ["<C3>", "µ & ü", "Ch3"]
    with recorder_at(path, name=name, labels=labels, dtype=samples.dtype, metadata=metadata) as out:
        for indices in np.split(np.arange(60), sorted(parts)):
            if indices[0] in gaps:
                out.write_gap()
            out.write_samples(samples[indices], stamps[indices])
        for sample, text in markers.items():
            out.write_marker(text, stamps[sample])
    found = read_recording(path)
    assert found.samples.tobytes() == samples.tobytes()
    assert (found.labels, found.is_eeg) == (tuple(labels), (True, True, False))
    assert (list(found.gaps), found.metadata) == (gaps, metadata)
    assert pairs(found) == sorted((sample, marker_text(text)) for sample, text in markers.items())


def test_plain_pyxdf_opens_it_without_a_warning(tmp_path, caplog):
    samples, stamps = eeg(2000), 7 + np.arange(2000) / 100
    with recorder_at(tmp_path / "run.xdf") as recorder:
        recorder.write_marker("left", 7.0)
        recorder.write_samples(samples, stamps)
    (signal, cues, _), _ = pyxdf.load_xdf(tmp_path / "run.xdf", verbose=False)
    assert not caplog.records
    np.testing.assert_array_equal(signal["time_series"], samples)
    np.testing.assert_allclose(signal["time_stamps"], stamps)
    assert signal["footer"]["info"]["sample_count"] == ["2000"]
    assert (cues["time_series"], len(signal["clock_times"])) == ([["left"]], 4)


def test_what_was_written_can_be_read_before_closing(tmp_path):
    with recorder_at(tmp_path / "run.xdf") as recorder:
        recorder.write_samples(eeg(3), np.arange(3) / 100)
        found = read_recording(tmp_path / "run.xdf")
    np.testing.assert_array_equal(found.samples, eeg(3))
    assert "never closed" in found.warnings[0]


def test_a_marker_sent_in_a_dropout_is_kept_before_it(tmp_path):
    with recorder_at(tmp_path / "run.xdf") as recorder:
        recorder.write_samples(eeg(100), np.arange(100) / 100)
        recorder.write_marker("trial-rejected", 4.9)
        recorder.write_gap()
        recorder.write_samples(eeg(100), 5 + np.arange(100) / 100)
    assert pairs(read_recording(tmp_path / "run.xdf")) == [(99, "trial-rejected")]


def test_a_recording_is_never_overwritten(tmp_path):
    (tmp_path / "run.xdf").write_bytes(b"precious")
    with pytest.raises(AcquisitionError, match="never overwritten"):
        recorder_at(tmp_path / "run.xdf")
    assert (tmp_path / "run.xdf").read_bytes() == b"precious"


def test_a_disk_that_fills_mid_chunk_leaves_the_file_whole(tmp_path, monkeypatch):
    samples, stamps = eeg(30), np.arange(30) / 100
    with recorder_at(tmp_path / "run.xdf") as recorder:
        recorder.write_samples(samples[:10], stamps[:10])
        write, room = recorder.file._file.write, [17]

        def write_until_full(data):
            if not room:
                raise OSError(errno.ENOSPC, "No space left on device")
            return write(data[: room.pop()])

        with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
            patch.setattr(recorder.file._file, "write", write_until_full)
            recorder.write_samples(samples[10:20], stamps[10:20])
        recorder.write_samples(samples[10:], stamps[10:])
    found = read_recording(tmp_path / "run.xdf")
    np.testing.assert_array_equal(found.samples, samples)
    assert found.warnings == ()


def test_a_version_1_recording_still_opens():
    found = read_recording(FIXTURE)
    np.testing.assert_array_equal(found.samples, np.arange(600).reshape(200, 3) / 4)
    assert (found.rate, found.labels) == (100, ("C3", "C4", "AUX"))
    assert (found.is_eeg, found.gaps) == ((True, True, False), (120,))
    assert pairs(found) == [(10, "trial-start"), (50, "left"), (150, "trial-end")]
    assert found.metadata == {"task": "calibration", "classes": '["left", "right"]'}


def test_a_recording_of_a_newer_release_says_to_upgrade(read_bytes):
    newer = FIXTURE.read_bytes().replace(b"<mibci><version>1", b"<mibci><version>3")
    with pytest.raises(AcquisitionError, match="Upgrade"):
        read_bytes(newer)
