import gzip
import struct
import subprocess
import sys
import tracemalloc
import zlib

import pytest

from acquisition import AcquisitionError, limits, read_recording
from tests.acquisition.files.builders import chunk, eeg, events, signal, xdf_bytes


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "empty"),
        (b"\x89PNG\r\n" + bytes(range(256)) * 20, "not a recording"),
        (b"x" * 300_000, "Line 1 is longer than the limit"),
        (b"\0" * 300_000, "not a recording"),
        (b"name,age\nAda,36\n", "not a recording"),
        (gzip.compress(b"hello"), "Unpack it"),
        (b"\x1f\x8bnonsense", "damaged gzip"),
        (b"0       " + b"?" * 600, "damaged"),
        (xdf_bytes(events([(1, "left")])), r"no EEG samples.*'cues'"),
        (xdf_bytes(signal(eeg(4, 1025))), "1025 channels"),
        (xdf_bytes(signal(eeg(4), rate=1e9)), "at most 50000 Hz"),
        (xdf_bytes(signal(eeg(50)), events([(50, "x")] * 1001)), "more markers"),
        (xdf_bytes(*[events([])] * 257), "256 streams"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unusable_files_get_one_clear_error(read_bytes, data, message):
    with pytest.raises(AcquisitionError, match=rf"Cannot read .*run\.xdf\. .*{message}"):
        read_bytes(data)


def test_a_missing_file_and_a_folder(tmp_path):
    with pytest.raises(AcquisitionError, match="no such file"):
        read_recording(tmp_path / "gone.xdf")
    with pytest.raises(AcquisitionError, match="folder"):
        read_recording(tmp_path)


def test_a_file_over_the_size_limit(read_bytes, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 1000)
    with pytest.raises(AcquisitionError, match="more than the limit"):
        read_bytes(xdf_bytes(signal(eeg())))


def test_a_long_marker_is_cut_with_a_warning(read_bytes):
    found = read_bytes(xdf_bytes(signal(eeg()), events([(51, "x" * 100_000)])))
    assert found.markers[0].text == "x" * limits.MAX_MARKER_LENGTH
    assert "4096" in found.warnings[0]


def test_lengths_that_lie_and_gzip_bombs_allocate_little(read_bytes):
    sound = xdf_bytes(signal(eeg(100)), footer=False)
    billions_of_samples = chunk(3, struct.pack("<IBQ", 1, 8, 2**33) + bytes(100))
    endless_chunk = struct.pack("<BQH", 8, 2**29, 3)
    bomb = gzip.compress(sound) + gzip.compress(bytes(2**22)) * 100
    zlib_bomb = zlib.compress(sound + bytes(45 * 2**20))
    read_bytes(sound)
    tracemalloc.start()
    try:
        assert len(read_bytes(sound + billions_of_samples).samples) == 100
        assert len(read_bytes(sound + endless_chunk).samples) == 100
        with pytest.raises(AcquisitionError, match="unpacks to"):
            read_bytes(bomb)
        with pytest.raises(AcquisitionError, match="unpacks to"):
            read_bytes(zlib_bomb)
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()


def test_the_package_and_the_simulator_load_no_heavy_library():
    code = "import sys, acquisition.simulation; print({'mne', 'pylsl', 'scipy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
