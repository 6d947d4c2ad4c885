"""The makers' formats that MNE reads, files that trip it, and files that nothing here reads."""

import io
import pickle
import struct
import zipfile

import mne
import numpy as np
import pytest
from scipy.io import savemat

from acquisition import AcquisitionError, read_recording
from acquisition.readers import mne_opening
from tests.acquisition.files.builders import pairs
from tests.acquisition.files.test_mne_formats import SAMPLES, make_raw, save

LABELS = ("C3", "Cz", "C4")
COUNTS = np.round(10 * SAMPLES)


def filled(size, *fields):
    """Zeros, but for each (offset, struct format, values...)."""
    block = bytearray(size)
    for offset, layout, *values in fields:
        struct.pack_into(layout, block, offset, *values)
    return bytes(block)


def gdf(version, scale=1.0):
    """No event table. Version 1 as OpenViBE writes it; version 2 has BioSig's third header."""
    is_old = version < 2
    length = (184, "<q", 1024) if is_old else (184, "<H", 5)
    header = filled(256, (0, "8s", b"GDF %.2f" % version), length, (236, "<qIII", 1000, 1, 100, 3))
    unit = (288, "8s8s8s", *[b"uV"] * 3) if is_old else (306, "<3H", *[4275] * 3)
    ranges = (312, "<6d6q" if is_old else "<12d", *([-1] * 3 + [1] * 3) * 2)
    names = (0, "16s16s16s", *map(str.encode, LABELS))
    channels = filled(768, names, unit, ranges, (648, "<6i", 1, 1, 1, 17, 17, 17))
    return header + channels + bytes(256 * (not is_old)) + (scale * SAMPLES.astype("<f8")).tobytes()


def neuroscan(sample_type):
    """Its header does not count the samples, so nothing tells their width."""
    samples = COUNTS.astype(sample_type).tobytes()
    fields = (370, "<H", 3), (376, "<H", 100), (886, "<i", 1125 + len(samples))
    header = filled(900, (0, "12s", b"Version 3.0"), *fields)
    for name in LABELS:
        header += filled(75, (0, "10s", name.encode()), (19, "<2f", 1, 1), (59, "<f8xf", 20.48, 1))
    event = filled(19, (0, "<H2xi", 7, 1125 + 201 * len(samples) // 1000))
    return header + samples + struct.pack("<Bii", 2, 19, 0) + event


def egi():
    header = struct.pack(
        ">i6hi5hih4s", 4, 2020, 1, 1, 0, 0, 0, 0, 100, 3, 1, 0, 0, 1000, 1, b"left"
    )
    return header + np.column_stack([SAMPLES, np.arange(1000) == 200]).astype(">f4").tobytes()


def matlab(**variables):
    savemat(file := io.BytesIO(), variables)
    return file.getvalue()


def fieldtrip():
    trial, time = np.empty(1, object), np.empty(1, object)
    trial[0], time[0] = SAMPLES.T, np.arange(1000) / 100
    run = {"label": np.array(LABELS, object), "trial": trial, "time": time, "fsample": 100.0}
    return matlab(notes={"a": 1}, run=run)


@pytest.mark.parametrize(
    ("data", "markers"),
    [
        pytest.param(gdf(1.25), [], id="gdf-1"),
        pytest.param(gdf(2.51), [], id="gdf-2"),
        pytest.param(neuroscan("<i2"), [(200, "7")], id="neuroscan-16"),
        pytest.param(neuroscan("<i4"), [(200, "7")], id="neuroscan-32"),
        pytest.param(egi(), [(200, "left")], id="egi"),
        pytest.param(fieldtrip(), [], id="fieldtrip"),
    ],
)
def test_each_gives_microvolts_whatever_its_name(read_bytes, data, markers):
    found = read_bytes(data, "run.bin")
    np.testing.assert_allclose(found.samples[:, np.array(found.is_eeg)], SAMPLES, atol=0.051)
    assert (found.rate, pairs(found)) == (100, markers)


def test_persyst(tmp_path):
    COUNTS.astype("<i2").tofile(tmp_path / "a.dat")
    (tmp_path / "a.lay").write_text(
        "[FileInfo]\nFile=a.dat\nSamplingRate=100\nCalibration=0.1\nWaveformCount=3\nDataType=0\n"
        "[Patient]\nTestDate=01/01/2020\nTestTime=10:00:00\nBirthDate=01/01/90\nSex=\nHand=\n"
        "[ChannelMap]\nC3=1\nCz=2\nC4=3\n[Comments]\n2,0,0,0,left\n"
    )
    found = read_recording(tmp_path / "a.lay")
    np.testing.assert_allclose(found.samples, COUNTS / 10, rtol=1e-6)
    assert (found.labels, pairs(found)) == (LABELS, [(200, "left")])
    with pytest.raises(AcquisitionError, match=r"Open a\.lay"):
        read_recording(tmp_path / "a.dat")


@pytest.mark.parametrize(("scale", "unit"), [(1e-3, "millivolts"), (1e-6, "volts")])
def test_larger_units_under_a_header_of_microvolts(read_bytes, scale, unit):
    found = read_bytes(gdf(1.25, scale))
    np.testing.assert_allclose(found.samples, SAMPLES, rtol=1e-5)
    assert found.warnings == (
        f"The header says microvolts; by its amplitude the EEG was read as {unit}.",
    )
    overruled = found.with_labels(["C3[uV]", "Cz", "C4"])
    np.testing.assert_allclose(overruled.samples, scale * SAMPLES, rtol=1e-5)
    assert overruled.warnings == ()


def test_an_edf_annotation_in_latin_1(tmp_path, read_bytes):
    data = save(make_raw(), tmp_path / "a.edf").read_bytes()
    assert pairs(read_bytes(data.replace(b"left", b"l\xf6ft"), "a.edf"))[0] == (100, "löft")


def test_an_edf_marker_channel_in_microvolts_keeps_its_codes(tmp_path):
    codes = np.select([np.arange(1000) == 100, np.arange(1000) == 300], [3, 101])
    info = mne.create_info(["C3", "MarkerValueInt"], 100.0, "eeg")
    raw = mne.io.RawArray(np.array([SAMPLES[:, 0], codes]) / 1e6, info, verbose="error")
    assert pairs(read_recording(save(raw, tmp_path / "a.edf"))) == [(100, "3"), (300, "101")]


def test_a_header_cannot_claim_more_than_its_file_holds(read_bytes):
    with pytest.raises(AcquisitionError, match="promises more samples"):
        read_bytes(gdf(2.51).replace(struct.pack("<q", 1000), struct.pack("<q", 10**8), 1))
    with pytest.raises(AcquisitionError, match="1000000000 channels"):
        read_bytes(gdf(1.25).replace(struct.pack("<II", 100, 3), struct.pack("<II", 100, 10**9), 1))


def zipped(member):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr(member, "x")
    return file.getvalue()


@pytest.mark.parametrize(
    ("name", "data", "message"),
    [
        ("a.mat", matlab(X=SAMPLES, fs=100), "MATLAB file with the variables X, fs.*writematrix"),
        ("a.xlsx", zipped("[Content_Types].xml"), "spreadsheet.*CSV"),
        ("a.npz", zipped("x.npy"), "NumPy.*savetxt"),
        ("a.zip", zipped("run.edf"), "archive. Unpack"),
        ("a.pkl", pickle.dumps({"x": 1}), "pickle"),
        ("a.trc", b"* MICROMED  Brain-Quick file *", "Micromed.*EDF"),
        ("a.mibci", zipped("model.json"), "a model"),
        ("a.cnt", b"RIFF\0\0\0\0CNT ", "ANT Neuro.*pip install antio"),
        ("a.gdf", b"GDF 9.99" + b"\1" * 300, "GDF, but MNE cannot read it.*export"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_is_named_and_not_called_damaged(
    read_bytes, monkeypatch, name, data, message
):
    monkeypatch.setattr(mne_opening, "find_spec", lambda _: None)
    with pytest.raises(AcquisitionError, match=message) as raised:
        read_bytes(data, name)
    assert "damaged" not in str(raised.value)


@pytest.mark.parametrize("name", ["a-epo.fif", "a.set"])
def test_epochs_are_never_taken_for_a_continuous_recording(tmp_path, name):
    epochs = mne.make_fixed_length_epochs(make_raw(), preload=True, verbose="error")
    assert list(read_recording(save(epochs, tmp_path / name)).breaks) == [*range(100, 1000, 100)]
