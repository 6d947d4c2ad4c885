"""Paths, MNE's objects, and a competition's true labels."""

import subprocess
import sys
from dataclasses import replace

import mne
import numpy as np
import pytest
from scipy.io import savemat

import decoders
from acquisition import AcquisitionError, read_recording, simulate_recording
from calibration import CalibrationError, TrainingOptions, evaluate, train
from calibration.cues import find_cues
from calibration.inputs import as_recordings, with_true_labels
from calibration.trials import collect_trials
from tests.calibration.test_cues import names, recording


def make_raw():
    data = 1e-5 * np.random.default_rng(0).normal(size=(4, 2000))
    data[3] = 7 * (np.arange(2000) == 900)
    info = mne.create_info(["C3", "C4", "X1", "STI"], 100, ["eeg", "eeg", "eog", "stim"])
    info["bads"] = ["C4"]
    raw = mne.io.RawArray(data, info, first_samp=500, verbose="error")
    return raw.set_annotations(mne.Annotations([3, 6, 12], [2, 2, 1], ["T1", "T2", "BAD_jaw"]))


def test_a_raw_is_read_as_its_file_is(tmp_path):
    raw = make_raw().crop(1)
    raw.save(tmp_path / "a_raw.fif", fmt="double", verbose="error")
    before = raw.get_data()
    given, read = as_recordings(each for each in (raw, str(tmp_path / "a_raw.fif")))
    markers = [(marker.sample, marker.text) for marker in given.markers]
    assert markers == [(200, "T1"), (500, "T2"), (800, "7"), (1100, "BAD_jaw")]
    for name in ("markers", "labels", "is_eeg", "bad_channels", "bad_spans", "warnings", "types"):
        assert getattr(given, name) == getattr(read, name)
    np.testing.assert_allclose(given.samples, read.samples)
    np.testing.assert_array_equal(raw.get_data(), before)


def test_physionet_s_cues_follow_the_files_of_a_raw(tmp_path):
    def joined(*runs):
        paths = [tmp_path / f"S001R{run:02}.edf" for run in runs]
        for path in paths:
            make_raw().pick("eeg").export(path, overwrite=True, verbose="error")
        raws = [mne.io.read_raw(path, verbose="error") for path in paths]
        return as_recordings(mne.concatenate_raws(raws, verbose="error"))[0]

    assert names(joined(4)) == ["left", "right"]
    assert names(joined(6, 10)) == ["hands", "feet"] * 2
    with pytest.raises(CalibrationError, match="--cues"):
        find_cues(joined(4, 6))


def test_epochs_lose_their_rejected_trials_and_stay_as_they_were():
    events = np.array([[800, 0, 1], [1100, 0, 2], [1650, 0, 1]])
    epochs = mne.Epochs(make_raw(), events, {"Left": 1, "sing": 2}, -0.2, 2, verbose="error")
    (found,) = as_recordings(epochs)
    assert names(found) == ["left", "sing"] and found.cut.offset == -20
    assert len(epochs.events) == 3


@pytest.mark.parametrize("source", [np.zeros((2, 3, 4)), None, {"X": 1}, [["a.edf"]], b"a.edf"])
def test_anything_else_gets_the_remedy(source):
    with pytest.raises(CalibrationError, match=r"type (ndarray|NoneType|dict|list|bytes) .*path"):
        as_recordings(source)


def test_mne_is_not_loaded_without_need(tmp_path):
    np.savez(tmp_path / "a.npz", X=np.ones((2, 3, 100)), y=[1, 2], sfreq=100)
    code = "import sys, calibration.inputs as i; i.as_recordings(sys.argv[1:]); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code, tmp_path / "a.npz"], text=True)
    assert "numpy" in loaded.split() and "mne" not in loaded.split()


def test_evaluate_takes_paths(tmp_path):
    run = simulate_recording(trials_per_class=6, channel_count=3, path=tmp_path / "run.xdf")
    training = train([run], TrainingOptions(decoder="csp-lda"))
    decoders.save(training.model, tmp_path / "me.mibci")
    assert len(evaluate(str(tmp_path / "me.mibci"), run.path).trials) == 12
    with pytest.raises(CalibrationError, match="Training is not a model"):
        evaluate(training, run)


@pytest.fixture
def labels(tmp_path):
    def write(text, encoding="utf-8"):
        (path := tmp_path / "labels.txt").write_bytes(text.encode(encoding))
        return path

    return write


def test_true_labels_go_to_the_recordings_that_need_them(tmp_path, labels):
    savemat(tmp_path / "A01E.mat", {"classlabel": np.array([[4], [1], [3]], dtype=np.uint8)})
    hidden = recording((0, 768), (5, 783), (10, 768), (10, 1023), (15, 783), (20, 768), (25, 783))
    given = [recording(769), hidden, recording(783)]
    known, first, second = with_true_labels(given, [tmp_path / "A01E.mat", labels("2")])
    assert known is given[0] and names(second) == ["right"]
    cues = [(cue.name, cue.rejected) for cue in find_cues(first)]
    assert cues == [("tongue", False), ("left", True), ("feet", False)]
    with pytest.raises(CalibrationError, match=r"1 file.*run.xdf, run.xdf.*once for each"):
        with_true_labels(given, labels("2"))


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("2\n4\n", "utf-8"),
        ("1\r\n2\r\n3\r\n4\r\n\r\n", "utf-16"),
        ("   2.0000000e+00\n   4.0000000e+00\n", "utf-8-sig"),
        ('Subject 1\nclasslabel\n"2,0";\n4 % tongue', "utf-8"),
        ("1, 2, 3, 4", "utf-8"),
        ("```\n\N{FULLWIDTH DIGIT TWO}\n4\n```", "utf-8"),
    ],
)
def test_a_label_for_each_unlabelled_cue_or_for_every_cue(labels, text, encoding):
    (mixed,) = with_true_labels(recording(769, 783, 771, 783), labels(text, encoding))
    assert names(mixed) == ["left", "right", "feet", "tongue"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1\n2\n3\n", "3 labels, but run.xdf has 2 unlabelled cues .783., and 4 cues in all"),
        ("1\n2\n2\n4\n", "Label 3 of labels.txt is 2, but cue 3 of run.xdf is feet"),
        ("0\n1\n", "Label 1 is '0'. Use only 1 .left."),
        ("n/a\n2\n4\n", "Label 1 is 'n/a'"),
        ("1,2\n2,4\n", "Line 1 holds more than one value"),
        ("left\nright\n", "no line with only a number"),
    ],
)
def test_true_labels_that_do_not_fit(labels, text, message):
    with pytest.raises(AcquisitionError, match=message):
        with_true_labels(recording(769, 783, 771, 783), labels(text))


def test_unlabelled_cut_trials_take_the_numbers_of_the_others(tmp_path, labels):
    X = np.random.default_rng(0).normal(size=(3, 2, 100))
    np.savez(tmp_path / "a.npz", X=X, y=[1, np.nan, 2], sfreq=100)
    assert names(read_recording(tmp_path / "a.npz")) == ["1", "2"]
    assert names(read_recording(tmp_path / "a.npz", true_labels=labels("2"))) == ["1", "2", "2"]


def test_unlabelled_cues_ask_for_their_labels():
    with pytest.raises(CalibrationError, match=r"2 cue.s. are unlabelled.*--true-labels"):
        find_cues(recording(768, 783, 768, 783))
    run = replace(simulate_recording(trials_per_class=6, channel_count=3), metadata={})
    hidden = [replace(m, text="783") if m.text in ("left", "right") else m for m in run.markers]
    for runs in (
        [run, replace(run, markers=tuple(hidden))],
        [replace(run, markers=(*hidden[:3], *run.markers[3:]))],
    ):
        assert "--true-labels" in " ".join(collect_trials(runs, TrainingOptions()).warnings)
