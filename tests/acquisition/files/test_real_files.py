"""Public recordings, against what their sources say they hold."""

from collections import Counter

import numpy as np
import pytest
import pyxdf

from acquisition import AcquisitionError, read_recording
from acquisition.quality import channel_states
from calibration.cues import find_cues, parse_cues
from calibration.errors import CalibrationError

BIDS = "bids/sub-01_ses-eeg_task-rest_eeg.vhdr"


def counts(recording):
    return Counter(marker.text for marker in recording.markers)


def states(recording):
    return channel_states(recording.samples, recording.rate, recording.is_eeg)


@pytest.mark.parametrize(
    ("name", "shape", "rate", "cues"),
    [
        ("odd/duplicate-marker-stream.xdf", (33270, 16), 125, {"1": 10, "2": 10, "3": 10}),
        ("odd/cut-short.xdf", (2760, 16), 125, {}),
        ("odd/gusbamp-comma-markers.xdf", (34320, 16), 256, {"switch,3,1,2": 15, "ping": 0}),
        ("odd/graz.gdf", (97419, 4), 256, {"769": 20, "770": 20}),
        ("odd/stim-channel_raw.fif", (36340, 9), 250, {"1": 10, "2": 10}),
        ("odd/openbci-gui.txt", (17962, 8), 250, {}),
        ("openvibe/sub01/run-01.edf", (55875, 15), 125, {"OVTK_GDF_Right": 20}),
        ("physionet/S001R04.edf", (20000, 64), 160, {"T0": 15}),
        ("xdf-examples/minimal.xdf", (9, 3), 10, {"Hello": 2, "LSL": 2}),
        ("xdf-examples/empty_streams.xdf", (10, 1), 1, {'{"state": 2}': 1}),
        ("xdf-examples/twochannel_string_marker.xdf", (1, 64), 1000, {"Marker 0B": 1}),
    ],
)
def test_shape_rate_and_cues(real_data, name, shape, rate, cues):
    found = read_recording(real_data / name)
    assert (found.samples.shape, found.rate, found.rate_is_wrong) == (shape, rate, False)
    assert {text: counts(found)[text] for text in cues} == cues
    assert bool(found.markers) == bool(cues)
    assert found.gaps == ()


@pytest.mark.parametrize(
    "name", ["odd/graz.gdf", "openvibe/sub01/run-01.edf", "physionet/S001R04.edf"]
)
def test_microvolts_whatever_mne_makes_of_the_header(real_data, name):
    assert 3 < np.median(read_recording(real_data / name).samples.std(axis=0)) < 100


def test_samples_and_cues_agree_with_pyxdf(real_data):
    path = real_data / "cyton8/P000-session1/run-01.xdf"
    found, (signal, cues) = read_recording(path), pyxdf.load_xdf(path)[0]
    np.testing.assert_array_equal(found.samples, signal["time_series"])
    expected = np.searchsorted(signal["time_stamps"], cues["time_stamps"])
    np.testing.assert_allclose([marker.sample for marker in found.markers], expected, atol=3)
    assert (found.gaps, set(states(found))) == ((), {"good"})


def test_daisy_bursts_and_backlogs_are_no_gaps_and_five_leads_are_dead(real_data):
    for run in ("01", "04", "08"):
        found = read_recording(real_data / f"daisy16/A/run-{run}.xdf")
        assert (found.gaps, states(found)) == ((), ("good",) * 11 + ("flat",) * 5)


def test_wrong_rate(real_data):
    found = read_recording(real_data / "odd/wrong-rate.xdf")
    assert found.rate_is_wrong
    assert found.measured_rate == pytest.approx(50, abs=1)
    assert any("125 Hz but delivered 50" in warning for warning in found.warnings)


def test_unicorn_sensors_are_not_eeg(real_data):
    found = read_recording(real_data / "odd/unicorn-with-counters.xdf")
    assert (found.is_eeg, found.markers) == ((True,) * 8 + (False,) * 9, ())
    assert set(states(found)[:8]) <= {"good", "mains"}


def test_clock_resets(real_data):
    found = read_recording(real_data / "xdf-examples/clock_resets.xdf")
    assert (found.samples.shape, len(found.markers)) == ((27815, 8), 175)
    assert 12876 in found.gaps
    assert found.markers[0].sample == pytest.approx((812.928 - 810.095) * 93, abs=5)


@pytest.mark.parametrize(
    ("name", "shape", "n_eeg", "rate", "markers"),
    [
        ("emotiv.edf", (16768, 60), 14, 128, {"1": 10, "2": 10, "3": 10, "all": 61}),
        ("two-headsets.xdf", (9996, 5), 4, 256, {"all": 0}),
        ("openbci-v5-first-row-zeros.txt", (2500, 8), 8, 250, {"all": 0}),
        ("brainflow-raw.csv", (1448, 8), 8, 250, {"all": 0}),
        ("unicorn-recorder.csv", (4752, 17), 8, 250, {"all": 0}),
        ("muse-lsl.csv", (30732, 5), 4, 256, {"1": 143, "2": 53, "all": 196}),
        ("bci2000.dat", (19696, 64), 64, 160, {"1": 8, "2": 7}),
        ("openvibe.ov", (5152, 24), 24, 500, {"32775": 1, "32776": 1, "33282": 2}),
        ("neuroscan.cnt", (3070, 128), 126, 400, {"7": 3, "109": 2, "all": 5}),
        ("millivolts-called-microvolts.gdf", (57024, 8), 8, 256, {"33024": 8}),
        ("no-event-table.gdf", (38496, 8), 8, 512, {"all": 0}),
        (BIDS, (10000, 69), 64, 5000, {"start_experiment": 1, "show_stimulus": 1, "all": 2}),
        ("made-counter-named-fz.xdf", (25000, 8), 7, 250, {"left": 10, "right": 10}),
        ("made-ganglion-no-accelerometer.txt", (4000, 4), 4, 200, {"1": 2, "2": 1}),
        ("made-latin1-annotation.edf", (5000, 3), 3, 250, {"Augen öffne": 1}),
    ],
)
def test_other_labs_files(real_data, name, shape, n_eeg, rate, markers):
    found = read_recording(real_data / "field" / name)
    assert (found.samples.shape, sum(found.is_eeg), found.rate) == (shape, n_eeg, rate)
    assert {
        text: (counts(found) + Counter(all=len(found.markers)))[text] for text in markers
    } == markers
    # BrainFlow's counter does skip once.
    assert (len(found.gaps), found.rate_is_wrong) == (name == "brainflow-raw.csv", False)
    assert "flat" not in states(found)
    assert not any("damaged" in warning or "cut short" in warning for warning in found.warnings)


@pytest.mark.parametrize(
    ("name", "low", "high"), [("bci2000.dat", 22, 24), ("millivolts-called-microvolts.gdf", 3, 10)]
)
def test_other_labs_units(real_data, name, low, high):
    assert low < np.median(read_recording(real_data / "field" / name).samples.std(axis=0)) < high


@pytest.mark.parametrize(
    ("name", "n_times", "n_eeg", "rate", "n_gaps", "markers"),
    [
        ("enobio.easy", 5000, 8, 500, 0, {"1": 2, "2": 1}),
        ("openvibe-no-ebml-header.ov", 2560, 16, 512, 0, {"33024": 1}),
        ("openvibe-pieces.csv", 1536, 14, 128, 11, {}),
        ("quiet-microvolts.edf", 15360, 16, 256, 0, {}),
        ("made-mixed-rates.edf", 61500, 8, 500, 0, {"1": 10, "2": 10}),
        ("made-trials-only.csv", 12000, 8, 250, 11, {"left": 7, "right": 5}),
        ("made-trigger-steps.bdf", 36750, 8, 250, 0, {"1": 8, "2": 8, "3": 8}),
        ("made-boundary-99.set", 30750, 8, 250, 1, {"1": 10, "2": 10}),
        ("made-unicorn-19-columns.csv", 5000, 8, 250, 0, {"1": 5, "2": 5}),
        ("made-emotivpro-1.csv", 3500, 5, 128, 0, {"1": 3, "2": 2}),
        ("made-muse-late-markers.csv", 6000, 4, 256, 0, {"1": 3, "2": 1}),
        ("made-pandas-header.csv", 4000, 16, 250, 0, {"1": 2, "2": 1}),
    ],
)
def test_more_labs_files(real_data, name, n_times, n_eeg, rate, n_gaps, markers):
    found = read_recording(real_data / "field-2" / name)
    assert (len(found.samples), sum(found.is_eeg), found.rate) == (n_times, n_eeg, rate)
    assert (len(found.gaps), counts(found), found.rate_is_wrong) == (n_gaps, markers, False)
    assert not any("amplitude" in warning or "radio" in warning for warning in found.warnings)


@pytest.mark.parametrize(
    ("name", "first", "low", "high"),
    [
        ("enobio.easy", "Fp1", 7, 15.5),
        ("quiet-microvolts.edf", "Fp1", 4, 25),
        ("made-unicorn-19-columns.csv", "Ch1", 12, 14),
        ("made-emotivpro-1.csv", "AF3", 5, 15),
    ],
)
def test_more_labs_names_and_units(real_data, name, first, low, high):
    found = read_recording(real_data / "field-2" / name)
    spread = found.samples[:, np.array(found.is_eeg)].std(axis=0)
    assert found.labels[found.is_eeg.index(True)] == first
    assert low < spread.min() <= spread.max() < high


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("emotiv-motion.md.edf", "no EEG.*wrong file"),
        ("matlab-objects.mat", "objects.*writematrix"),
    ],
)
def test_files_without_readable_eeg_say_so(real_data, name, message):
    with pytest.raises(AcquisitionError, match=message):
        read_recording(real_data / "field-2" / name)


@pytest.mark.parametrize("cues", [None, parse_cues("left=1,left=11,right=2,right=12")])
def test_two_codes_for_each_class(real_data, cues):
    path = real_data / "field-2/made-two-codes/sub-01/eeg/sub-01_task-mi_eeg.vhdr"
    found = find_cues(read_recording(path), cues)
    assert Counter(cue.name for cue in found) == {"left": 10, "right": 10}


def test_what_is_said_of_other_labs_files(real_data):
    assert "computer-0001" in read_recording(real_data / "field/two-headsets.xdf").warnings[0]
    bids = read_recording(real_data / "field" / BIDS)
    assert [bids.labels[column] for column in bids.bad_channels] == ["PO10"]
    with pytest.raises(CalibrationError, match="clocks disagree"):
        find_cues(read_recording(real_data / "field/made-foreign-clock.xdf"))
