"""OpenViBE's .ov. The identifiers are those of OpenViBE's documentation of its streams."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from acquisition import AcquisitionError, limits
from tests.acquisition.files.builders import eeg, pairs

SAMPLES = eeg(320).astype(float)
CUES = [(0.5, 769), (2.0, 770)]


def coded(number):
    width = next(width for width in range(1, 11) if number < 2 ** (7 * width) - 1)
    return (number | 1 << 7 * width).to_bytes(width)


def node(identifier, *parts):
    body = b"".join(p.to_bytes((p.bit_length() + 7) // 8) if type(p) is int else p for p in parts)
    return coded(identifier) + coded(len(body)) + body


def chunk(stream, seconds, content):
    place = node(0x30A56D8AB9C12238, stream) + node(0x093E6A0AC5A9467B, int(seconds * 2**32))
    return node(0x2E60AD1887A29BDF, place, node(0x8D4B0BE87051265C, content))


def signal_chunks(samples, stream=0, rate=128, block=32, pause=0, step=None):
    names = [node(0x00153E40190227E0, name) for name in (b"C3", b"Cz", b"C4")]
    sizes = [node(0x001302F736D8438A, size) for size in (samples.shape[1], block)]
    axes = node(0x0000E3C03A7D5141, sizes[0], *names) + node(0x0000E3C03A7D5141, sizes[1])
    timing = node(0x007855DE3748D375, node(0x00141C430C37006B, rate))
    data = chunk(stream, 0, node(0x002B395F108ADFAE, timing, node(0x0072F5607ED2CBED, axes)))
    for start in range(0, len(samples), step or block):
        values = node(0x00B18C10427D098C, samples[start : start + block].T.astype("<f8").tobytes())
        buffer = node(0x00CF210102375310, node(0x0012066308FBC165, values))
        data += chunk(stream, start / rate + pause * (start >= 160), buffer)
    return data


def ov(*signals, cues=CUES, compression=0):
    data = node(0x0A45DFA3, node(0x0282, b"OpenViBE_Stream_File"))
    data += node(0xF59505AB3684C8D8, node(0x40358769166380D1, compression))
    for seconds, code in cues:
        fields = node(0x006FA5DB4BAC31E9, code) + node(0x00B866D814DA5374, int(seconds * 2**32))
        stimulations = node(0x006DEABE7FC05A20, node(0x0016EAC629FBCAA1, fields))
        data += chunk(999, seconds, node(0x00CF210102375310, stimulations))
    return data + b"".join(signals)


FILE = ov(signal_chunks(SAMPLES))


@given(st.integers(1, 5), st.integers(1, 200), st.integers(0, 319), st.integers(0, 2**64 - 1))
def test_any_signal_and_stimulation_come_back(read_bytes, n_channels, block, sample, code):
    samples = eeg(320, n_channels)
    found = read_bytes(ov(signal_chunks(samples, block=block), cues=[(sample / 128, code)]))
    np.testing.assert_array_equal(found.samples, samples)
    assert found.labels == ("C3", "Cz", "C4", "Ch4", "Ch5")[:n_channels]
    assert (found.rate, pairs(found), found.warnings) == (128, [(sample, str(code))], ())


def test_the_larger_signal_is_read_and_a_pause_is_a_gap(read_bytes):
    found = read_bytes(ov(signal_chunks(SAMPLES[:, :1]), signal_chunks(SAMPLES, 1, pause=0.5)))
    assert (found.samples.shape, found.gaps) == ((320, 3), (160,))
    assert pairs(found) == [(64, "769"), (192, "770")]
    assert "input 2" in found.warnings[0]


def test_a_file_that_was_cut_keeps_its_whole_chunks(read_bytes):
    found = read_bytes(FILE[:-5])
    np.testing.assert_array_equal(found.samples, SAMPLES[:288])
    assert "cut short" in found.warnings[0]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (ov(), "without a signal"),
        (ov(compression=1), "compressed"),
        (ov(signal_chunks(SAMPLES, step=8)), "overlapping epochs"),
        (ov(signal_chunks(eeg(1, 1025))), "1025 channels"),
        (ov(signal_chunks(SAMPLES, rate=60_000)), "at most 50000 Hz"),
        (ov(*(signal_chunks(SAMPLES[:0], stream) for stream in range(257))), "over 256"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_files_that_cannot_be_used_say_why(read_bytes, data, message):
    with pytest.raises(AcquisitionError, match=message):
        read_bytes(data)


def test_an_early_file_has_no_ebml_header(read_bytes):
    found = read_bytes(FILE[FILE.index(bytes.fromhex("0040f59505ab")) :])
    np.testing.assert_array_equal(found.samples, SAMPLES)


def test_the_limit_on_markers_holds(read_bytes, monkeypatch):
    monkeypatch.setattr(limits, "MAX_MARKERS", 1)
    with pytest.raises(AcquisitionError, match="more markers"):
        read_bytes(FILE)


@settings(max_examples=60)
@given(st.lists(st.tuples(st.integers(0, 1400), st.integers(0, 255)), min_size=1, max_size=4))
def test_any_damage_gives_a_recording_or_a_clear_error(survives, changes):
    survives(FILE, changes)
