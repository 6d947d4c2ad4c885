"""What the user has rejected in MNE or BIDS stays out of training and scoring."""

from collections import Counter

import mne
import numpy as np
import pytest

import calibration
from acquisition import AcquisitionError, read_recording, simulate_recording
from app.study.inspection import inspect_recording
from calibration.options import TrainingOptions
from calibration.trials import collect_trials
from tests.acquisition.files.builders import pairs
from tests.acquisition.files.test_mne_formats import make_raw, save

RUN = simulate_recording(trials_per_class=8, channel_count=8)
CUES = [(m.sample / RUN.rate, m.text) for m in RUN.markers if m.text in ("left", "right")]


@pytest.fixture(scope="module")
def cleaned(tmp_path_factory):
    """Trial 0 is spoiled, and trial 1 late on. A third span ends as trial 2 is cued."""
    raw = mne.io.RawArray(
        RUN.samples.T / 1e6, mne.create_info(list(RUN.labels), RUN.rate, "eeg"), verbose="error"
    )
    raw.info["bads"] = [RUN.labels[1]]
    notes = [(onset, 0, text) for onset, text in CUES]
    notes += [(CUES[0][0] + 1, 0.2, "BAD_blink"), (CUES[1][0] + 3.2, 0, "bad jaw")]
    notes += [(CUES[2][0] - 1, 1, "BAD_")]
    raw.set_annotations(mne.Annotations(*zip(*notes, strict=True)))
    return read_recording(save(raw, tmp_path_factory.mktemp("cleaned") / "a_raw.fif"))


@pytest.mark.parametrize(("trial", "n_rejected"), [(None, 2), ((0.5, 3.0), 1)])
def test_a_bad_span_rejects_the_trial_that_it_touches(cleaned, trial, n_rejected):
    trials = collect_trials([cleaned], TrainingOptions(trial=trial))
    assert trials.n_rejected == n_rejected
    assert trials.cues[0][0].sample == round(CUES[n_rejected][0] * RUN.rate)


def test_a_bad_channel_is_left_out_unless_it_is_asked_for(cleaned):
    assert collect_trials([cleaned], TrainingOptions()).candidates == (0, *range(2, 8))
    assert collect_trials([cleaned], TrainingOptions(channels="1-3")).candidates == (0, 1, 2)
    assert Counter(c.status for c in inspect_recording(cleaned).channels) == {"good": 7, "bad": 1}


def test_rejected_trials_are_not_scored(cleaned):
    model = calibration.train([RUN], TrainingOptions(decoder="csp-lda")).model
    assert len(calibration.evaluate(model, [cleaned]).trials) == len(CUES) - 2


@pytest.fixture
def bids(tmp_path):
    """Writes tables, by their path in a dataset, and reads its one recording."""
    (tmp_path / "sub-01/eeg").mkdir(parents=True)
    path = save(make_raw(), tmp_path / "sub-01/eeg/sub-01_task-mi_run-1_eeg.edf")

    def read(**tables):
        places = {"inherited": tmp_path / "task-mi_events.tsv"}
        for kind, text in tables.items():
            own = path.with_name(f"sub-01_task-mi_run-1_{kind}.tsv")
            places.get(kind, own).write_text(text.replace(" ", "\t"), encoding="utf-8-sig")
        return read_recording(path)

    return read


def test_bids_events_replace_the_files_markers(bids):
    rows = "1.0 n/a left 1\n2 0.5 BAD_muscle n/a\n3 0 n/a 7.0\n4 0 go 1\n5 0 go 2\n99 0 late 1\n"
    found = bids(events=f"onset duration trial_type value\n{rows}")
    assert pairs(found) == [
        *((100, "left"), (200, "BAD_muscle"), (300, "7"), (400, "go/1"), (500, "go/2"))
    ]
    assert found.bad_spans == ((200, 250),)
    assert "1 event(s)" in found.warnings[0]


def test_the_nearest_table_of_events_holds(bids):
    assert pairs(bids(inherited="onset duration trial_type\n6 0 right\n")) == [(600, "right")]
    assert pairs(bids(events="onset duration trial_type\n7 0 left\n")) == [(700, "left")]


def test_bids_channels_give_types_and_bad_channels(bids):
    found = bids(channels="name type status\nC3.. EEG bad\nT8 EMG good\nOz EEG bad\n")
    assert (found.is_eeg, found.bad_channels) == ((True, False, False), (0,))
    assert np.std(found.samples[:, 1]) == pytest.approx(20, rel=0.1)
    assert "'Oz'" in found.warnings[0]


def test_a_broken_bids_table_is_named_with_its_line(bids):
    with pytest.raises(AcquisitionError, match=r"run-1_events\.tsv\. Line 2 has 'soon'"):
        bids(events="onset duration\nsoon 0\n")
