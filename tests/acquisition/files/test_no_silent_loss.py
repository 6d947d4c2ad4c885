"""Cues, channels and units that a careless reading would lose or invent."""

import edfio
import mne
import numpy as np
import pybv
import pytest
from scipy.io import savemat

from acquisition import AcquisitionError, read_recording
from acquisition.channel_kinds import eeg_mask
from acquisition.markers import trigger_doubts, trigger_events
from acquisition.units import microvolts_per_unit
from tests.acquisition.files.builders import eeg, pairs
from tests.acquisition.files.test_tables import CAP, SAMPLES, table

OWN = [(100, "Stimulus/S  1"), (300, "Stimulus/S  2")]


@pytest.mark.parametrize("name", ["Marker", "STI 014", "Trigger"])
@pytest.mark.parametrize("rate", [100, 125, 250])
def test_an_edf_trigger_of_any_rate_and_range_keeps_its_codes(tmp_path, name, rate):
    codes = np.zeros(4 * rate)
    codes[rate], codes[2 * rate : 2 * rate + 9] = 1, 2
    signals = [
        edfio.EdfSignal(eeg(1000, 1)[:, 0], 250, label="C3", physical_dimension="uV"),
        edfio.EdfSignal(codes, rate, label=name, physical_range=(-1000, 1000)),
    ]
    edfio.Edf(signals).write(tmp_path / "run.edf")
    assert pairs(read_recording(tmp_path / "run.edf")) == [(250, "1"), (500, "2")]


@pytest.mark.parametrize(
    ("levels", "events"),
    [
        ([1, 3, 3, 3, 3], [(3, "3")]),
        ([3, 3, 3, 3, 2], [(3, "3")]),
        ([4, 5, 7, 7, 7, 7, 6, 2], [(3, "7")]),
        ([1, 1, 3, 3, 3], [(3, "3")]),
        ([1, 1, 1, 3, 2, 2, 2], [(3, "1"), (6, "2")]),
        ([1, 3], [(3, "1"), (4, "3")]),
        ([4, 3, 3, 3], [(3, "4"), (4, "3")]),
        ([1, 1, 1, 3, 3, 3], [(3, "1"), (6, "3")]),
    ],
)
def test_bits_that_switch_apart_are_one_code(read_bytes, levels, events):
    channel = np.pad(np.array(levels, float), (3, 597 - len(levels)))
    found = read_bytes(table(SAMPLES, channel, header="C3,Cz,C4,trigger").encode(), rate=250)
    assert trigger_events({"STI": channel}) == pairs(found) == events
    assert bool(found.warnings) == (len(set(levels)) > len(events))


def test_a_trigger_that_never_rests_is_named():
    assert "'TRG' changes all the time" in trigger_doubts({"TRG": eeg()[:, 0]})[0]


@pytest.fixture
def header(tmp_path):
    pybv.write_brainvision(
        data=SAMPLES.T * 1e-6,
        sfreq=100,
        ch_names=list(CAP),
        fname_base="sub-1_eeg",
        folder_out=tmp_path,
        events=np.array([[100, 1], [300, 2]]),
    )
    return tmp_path / "sub-1_eeg.vhdr"


def test_brainvision_files_may_be_renamed_alike(header):
    for part in list(header.parent.iterdir()):
        part.rename(part.with_stem("new"))
    found = read_recording(header.with_stem("new"))
    assert (pairs(found), found.warnings) == (OWN, ())


def test_a_missing_file_of_markers_is_named(header):
    header.with_suffix(".vmrk").unlink()
    assert "sub-1_eeg.vmrk, is missing" in read_recording(header).warnings[0]


@pytest.mark.parametrize(
    ("column", "cells", "markers", "warning"),
    [
        ("stim_type", ("left", "right"), [(100, "left"), (300, "right")], "'stim_type' names"),
        ("sample", ("100", "300"), OWN, "own markers"),
        ("trial_type", ("n/a", "n/a"), OWN, "own markers"),
        ("trial_type", ("left", "n/a"), [(100, "left"), OWN[1]], ""),
    ],
)
def test_bids_events_without_a_type(header, column, cells, markers, warning):
    text = f"onset\tduration\t{column}\n1\t0\t{cells[0]}\n3\t0\t{cells[1]}\n"
    header.with_name("sub-1_events.tsv").write_text(text)
    found = read_recording(header)
    assert pairs(found) == markers
    assert warning in "".join(found.warnings)


def test_an_unknown_type_of_channel_is_passed_over(header):
    header.with_name("sub-1_channels.tsv").write_text("name\ttype\nC3\tEGG\nCz\tSEEG\nC4\tEEG\n")
    found = read_recording(header)
    assert found.is_eeg == (True, False, True)
    assert "'EGG' for C3" in found.warnings[0]


def test_eeglabs_numeric_boundary_is_a_gap(tmp_path):
    raw = mne.io.RawArray(SAMPLES.T * 1e-6, mne.create_info(list(CAP), 100, "eeg"), verbose=False)
    raw.set_annotations(mne.Annotations([1, 2], 0, ["1", "-99"]))
    raw.export(tmp_path / "run.set", verbose=False)
    found = read_recording(tmp_path / "run.set")
    assert (pairs(found), found.gaps) == ([(100, "1")], (200,))


@pytest.mark.parametrize(
    "name",
    [
        "CM",
        "EEG CM-Pz",
        "X1",
        "EEG X2-Pz",
        "EXG3",
        "Erg1",
        "Ref2",
        "CQAF3",
        "Contact C3",
        "Q0",
        "qw",
    ],
)
def test_what_is_no_eeg_beside_a_cap(name):
    assert eeg_mask([*CAP, name, "CB1"]) == (True, True, True, False, True)


def test_a_whole_cap_may_be_numbered_like_spare_inputs():
    assert all(eeg_mask(["X1", "X2", "EXG3", "ear"]))


def test_a_file_of_motion_alone_is_the_wrong_one(read_bytes):
    with pytest.raises(AcquisitionError, match="wrong file"):
        read_bytes(table(SAMPLES, header="Q0,ACCX,MAGZ").encode(), rate=64)
    text = table(SAMPLES, SAMPLES, header="AUX1,AUX2,AUX3,ACCX,ACCY,ACCZ")
    assert not any(read_bytes(text.encode(), rate=250).is_eeg)


def test_a_quiet_signal_keeps_its_unit_but_drifting_millivolts_do_not():
    slow = 7 * np.sin(np.arange(15_000) / 400)[:, None] * np.ones(3)
    noise = eeg(15_000) / 1000
    signals = (slow + 6 * noise, np.round(slow * 9) / 9, slow + noise, 6 * noise)
    scales = [microvolts_per_unit(each, 250, "uV", [True] * 3) for each in signals]
    assert scales == [1, 1, 1000, 1000]


def test_a_matlab_file_of_objects_says_so(tmp_path):
    savemat(path := tmp_path / "run.mat", {"a": 1})
    data = path.read_bytes()
    path.write_bytes(data[:116] + len(data).to_bytes(8, "little") + data[124:])
    with pytest.raises(AcquisitionError, match="file of objects"):
        read_recording(path)


def test_nedf(tmp_path):
    pytest.importorskip("defusedxml")
    montage = "".join(f"<Channel>{name}</Channel>" for name in CAP)
    header = (
        "<nedf><NumberOfChannelsOfAccelerometer>3</NumberOfChannelsOfAccelerometer>"
        "<NEDFversion>1.4</NEDFversion><EEGSettings><EEGSamplingRate>500</EEGSamplingRate>"
        "<TotalNumberOfChannels>3</TotalNumberOfChannels><NumberOfRecordsOfEEG>600"
        f"</NumberOfRecordsOfEEG><EEGMontage>{montage}</EEGMontage></EEGSettings></nedf>"
    )
    rows = (
        bytes(6 * (index % 5 == 0))
        + b"".join(int(20 * value).to_bytes(3, signed=True) for value in row)
        + (2 * (index == 100)).to_bytes(4)
        for index, row in enumerate(SAMPLES)
    )
    (tmp_path / "run.nedf").write_bytes(header.encode().ljust(10240, b"\0") + b"".join(rows))
    found = read_recording(tmp_path / "run.nedf")
    assert (found.labels[:3], found.rate, pairs(found)) == (CAP, 500, [(100, "2")])
