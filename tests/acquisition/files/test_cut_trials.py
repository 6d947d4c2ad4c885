"""Trials that were cut out of a recording, as labs save them."""

import os

import h5py
import mne
import numpy as np
import pytest
from scipy.io import loadmat, savemat

from acquisition import AcquisitionError, limits, read_recording
from acquisition.errors import RateUnknownError
from acquisition.quality import channel_states
from acquisition.recording import Cut

X = 10 * np.random.default_rng(0).normal(size=(12, 3, 200))
Y = np.array([1, 2, 2] * 4)
NAMES = ["C3", "Cz", "C4"]


def cells(values):
    array = np.empty(len(values), dtype=object)
    array[:] = list(values)
    return array


@pytest.fixture
def read(tmp_path):
    def read(name, rate=None, /, **variables):
        path = tmp_path / name
        np.savez(path, **variables) if name.endswith(".npz") else savemat(path, variables)
        return read_recording(path, rate=rate)

    return read


def trials(recording):
    return recording.samples.reshape(-1, recording.cut.n_times, len(recording.labels)).mT


def texts(recording):
    return "".join(marker.text for marker in recording.markers)


def test_each_trial_is_a_stretch_with_its_label_and_no_dropout(read):
    recording = read("a.npz", X=X / 1e6, y=Y, sfreq=100, ch_names=NAMES, session=np.arange(12) // 6)
    np.testing.assert_allclose(trials(recording), X)
    assert (recording.rate, recording.labels, recording.cut) == (100, tuple(NAMES), Cut(200))
    assert [(m.sample, m.text) for m in recording.markers[:2]] == [(0, "1"), (200, "2")]
    assert list(recording.breaks) == [*range(200, 2400, 200)]
    assert not recording.gaps and not recording.metadata
    assert "dropout" not in " ".join(recording.warnings)
    assert list(recording.to_mne().annotations.description).count("BAD boundary") == 11


@pytest.mark.parametrize(
    "order", [(0, 1, 2), (0, 2, 1), (1, 0, 2), (1, 2, 0), (2, 0, 1), (2, 1, 0)]
)
def test_the_axes_of_a_matlab_array_may_come_in_any_order(read, order):
    recording = read("a.mat", 100, eeg=X.transpose(order), cond=Y[:, None])
    np.testing.assert_array_equal(trials(recording), X)
    assert texts(recording) == "122" * 4


def test_variables_are_found_inside_structures_and_cells(read):
    info = {"Fs": 100.0, "clab": cells(NAMES), "className": cells(["a", "b", "c"])}
    data = {"trial": cells(X), "info": info, "time": np.arange(-50, 150) * 10, "bad": Y == 1}
    recording = read("a.mat", data=data, labels=cells(["L", "R ", "R"] * 4), number=np.arange(12))
    np.testing.assert_array_equal(trials(recording), X)
    assert (recording.labels, recording.cut) == (tuple(NAMES), Cut(200, -50))
    assert texts(recording) == "LRR" * 4 and recording.markers[1].sample == 250


def test_a_structure_named_eeg_need_not_be_eeglab_s(read):
    fields = {"data": X, "trials": 12, "srate": 100, "y": Y, "classes": [1, 2, 3]}
    assert texts(read("a.mat", EEG=fields | {"ch_names": cells("abc")})) == "122" * 4


def test_matlab_7_3(tmp_path):
    with h5py.File(path := tmp_path / "a.mat", "w", userblock_size=512) as file:
        for name, value in {"s/x": X, "s/y": Y[None], "srate": np.array([[100]])}.items():
            file.create_dataset(name, data=value.T).attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    np.testing.assert_array_equal(trials(read_recording(path)), X)


@pytest.mark.parametrize(
    ("name", "y", "expected"),
    [
        ("a.npz", 2.0 * Y - 3, "-111"),
        ("a.npz", Y == 2, "011"),
        ("a.npz", np.eye(2)[Y - 1], "011"),
        ("a.mat", np.eye(2)[Y - 1].T, "122"),
        ("a.npz", np.array([b"l", b"r", b"r"] * 4), "lrr"),
        ("a.mat", np.where(Y == 1, np.nan, Y), "78322"),
    ],
)
def test_labels_of_any_kind(read, name, y, expected):
    assert texts(read(name, X=X, y=y, fs=100)) == expected * 4


def test_empty_trials_are_left_out_and_copies_are_named(read):
    spoiled = X.copy()
    spoiled[0], spoiled[5] = np.nan, X[4]
    recording = read("a.npz", X=spoiled, y=Y, sfreq=100)
    assert texts(recording) == ("122" * 4)[1:]
    warnings = " ".join(recording.warnings)
    assert "1 trial(s) hold nothing but NaN" in warnings and "1 trial(s) are copies" in warnings


def test_offsets_that_jump_between_trials_change_no_judgement(read):
    offsets = np.random.default_rng(1).integers(-30000, 30000, size=(12, 3, 1))
    recording = read("a.mat", X=(X[..., :100] + offsets).astype(np.int16), y=Y, fs=125)
    assert recording.microvolts_per_unit == 1
    assert set(channel_states(recording.samples, 125, recording.is_eeg)) == {"good"}


SQUARE = np.random.default_rng(2).normal(size=(12, 12, 200))
WIDE = np.random.default_rng(3).normal(size=(12, 110, 200))


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"X": SQUARE, "y": Y}, "ambiguous: more than one axis.*savez"),
        ({"X": WIDE, "y": Y}, "ambiguous: either of two axes.*ch_names"),
        ({"x_train": X, "x_test": X, "y": Y}, "Several arrays.*x_test.*x_train.*of its own"),
        ({"X": X, "a": Y, "b": Y[::-1]}, "Several variables could be the labels: a, b"),
        ({"X": X, "y": Y[:-1], "run": Y}, r"no labels that fit.*y \(11,\)"),
        ({"X": X[..., :20], "y": Y}, "cannot be 12 trials of 0.5 s.*Check the rate"),
        ({"X": X, "y": Y, "tmin": -500}, "end before their cues"),
    ],
)
def test_what_is_ambiguous_or_does_not_fit_is_never_guessed(read, variables, message):
    with pytest.raises(AcquisitionError, match=message):
        read("a.mat", fs=100, **variables)


def test_names_a_short_axis_or_the_documented_order_settle_the_axes(read):
    names = [f"E{number}" for number in range(110)]
    assert read("a.mat", X=WIDE.mT, y=Y, fs=100, ch_names=names).cut == Cut(200)
    assert read("a.mat", X=WIDE[:, :64].mT, y=Y, fs=100).cut == Cut(200)
    np.testing.assert_array_equal(trials(read("a.npz", X=SQUARE, y=Y, sfreq=100)), SQUARE)


def test_a_rate_that_is_missing_or_stated_twice_is_asked_for(read):
    for rates in ({}, {"fs": 100, "raw": {"fs": 1000}}):
        with pytest.raises(RateUnknownError, match="--rate"):
            read("a.mat", X=X, y=Y, **rates)
        assert read("a.mat", 100, X=X, y=Y, **rates).rate == 100


def test_no_pickle_is_loaded(read, tmp_path):
    class Trap:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "ran"),)

    with pytest.raises(AcquisitionError, match=r"'y' holds Python objects.*astype\(str\)"):
        read("a.npz", X=X, y=cells([Trap()] * 12), sfreq=100)
    assert not (tmp_path / "ran").exists()


def test_the_size_limit_holds_before_unpacking(tmp_path, monkeypatch):
    np.savez_compressed(path := tmp_path / "a.npz", zeros=np.zeros(10**5))
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 10**5)
    with pytest.raises(AcquisitionError, match="more than the limit"):
        read_recording(path)


def make_epochs():
    info = mne.create_info(NAMES, 100, ["eeg", "eeg", "eog"])
    info["bads"] = ["Cz"]
    events = np.column_stack([np.arange(12) * 300 + 50, 0 * Y, Y])
    return mne.EpochsArray(X / 1e6, info, events, -0.5, {"L": 1, "R": 2}, verbose="error")


def test_mne_epochs_keep_names_time_zero_and_bad_channels(tmp_path):
    make_epochs().save(tmp_path / "a-epo.fif", verbose="error")
    recording = read_recording((tmp_path / "a-epo.fif").rename(tmp_path / "data.fif"))
    np.testing.assert_allclose(trials(recording), X, rtol=1e-5)
    assert (texts(recording), recording.cut) == ("LRR" * 4, Cut(200, -50))
    assert (recording.is_eeg, recording.bad_channels) == ((True, True, False), (1,))


def test_an_eeglab_epoch_is_labelled_by_its_event_at_time_zero(tmp_path):
    make_epochs().export(path := tmp_path / "trials.set", verbose="error")
    recording = read_recording(path)
    np.testing.assert_allclose(trials(recording), X, rtol=1e-5)
    assert (texts(recording), recording.cut) == ("LRR" * 4, Cut(200, -50))

    fields = {name: value for name, value in loadmat(path).items() if name[0] != "_"}
    events = [
        (kind, 200.0 * index + latency, index + 1)
        for index, label in enumerate(Y)
        for kind, latency in (("cross", 11), (768 + label, 51), ("press", 120))
    ]
    fields["event"] = np.array(events, dtype=[("type", "O"), ("latency", "O"), ("epoch", "O")])
    savemat(path, {"EEG": fields}, appendmat=False)
    assert texts(read_recording(path)) == "769770770" * 4


def test_a_real_file(real_data):
    recording = read_recording(real_data / "cut" / "riken.mat")
    assert (recording.rate, recording.cut) == (256, Cut(1024))
    assert recording.labels == ("C3", "CP3", "C4", "CP4", "Cz")
    assert sorted(texts(recording)) == ["1"] * 40 + ["2"] * 40
    assert recording.microvolts_per_unit == 1e6
