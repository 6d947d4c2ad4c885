"""A rate that the user gives overrules the file's."""

import io

import numpy as np
import pytest

from tests.acquisition.files.builders import eeg, events, openbci_text, pairs, signal, xdf_bytes
from tests.acquisition.files.test_tables import COUNT, SAMPLES, TIMED, table


def npz(rate):
    file = io.BytesIO()
    np.savez(file, X=eeg(6 * 3, 300).reshape(6, 3, 300), y=[1, 2] * 3, sfreq=rate)
    return file.getvalue()


@pytest.mark.parametrize(
    ("data", "own"),
    [
        (TIMED.encode(), "256"),
        (openbci_text(SAMPLES).encode(), "250"),
        (f"fs = 90000\n{table(SAMPLES)}".encode(), "90000"),
        (table(COUNT, SAMPLES, header="Time (s),C3,Cz,C4").encode(), "1"),
        (xdf_bytes(signal(eeg())), "100"),
        (xdf_bytes(signal(eeg(), np.arange(1000) / 50, rate=125)), "50"),
        (npz(1000), "1000"),
    ],
    ids=["clock", "openbci", "title", "slow-clock", "xdf", "xdf-stamps", "cut"],
)
def test_both_figures_are_named_and_the_given_one_is_used(read_bytes, data, own):
    found = read_bytes(data, rate=125)
    (warning,) = (text for text in found.warnings if "Hz" in text)
    assert (found.rate, found.rate_is_wrong) == (125, False)
    assert f"has {own} Hz. The 125 Hz given were used" in warning


def test_markers_stay_on_their_samples_and_agreement_needs_no_warning(read_bytes):
    data = xdf_bytes(signal(eeg()), events([(53, "left")]))
    assert pairs(read_bytes(data, rate=125)) == [(300, "left")]
    assert read_bytes(data, rate=100).warnings == ()


def test_an_unusual_rate_from_a_clock_is_doubted(read_bytes):
    text = table(1.7e9 + COUNT / 121.72, SAMPLES, header="time,C3,Cz,C4", fmt="%.5f")
    assert "121.72 Hz, which is no usual rate" in read_bytes(text.encode()).warnings[0]
