"""Which of a run's trials count, and what MNE is told of a recording."""

from dataclasses import replace

import mne
import numpy as np

from acquisition import read_recording, simulate_recording
from acquisition.markers import TrialTally, TrialTurn
from acquisition.recording import Marker, Series


def test_a_trial_counts_from_its_end_until_it_is_rejected():
    steps = [
        ("trial-end", None, 0),
        ("left", TrialTurn.CUED, 0),
        ("beep", None, 0),
        ("trial-end", TrialTurn.FINISHED, 1),
        ("trial-end", None, 1),
        ("left", TrialTurn.CUED, 1),
        ("trial-rejected", TrialTurn.BROKEN_OFF, 1),
        ("trial-end", None, 1),
        ("left", TrialTurn.CUED, 1),
        ("trial-end", TrialTurn.FINISHED, 2),
        ("trial-start", None, 2),
        ("trial-rejected", TrialTurn.VOIDED, 1),
        ("trial-rejected", None, 1),
    ]
    tally = TrialTally(["left"])
    assert [(text, tally.take(text), tally.n_finished) for text, _, _ in steps] == steps


def test_electrodes_with_standard_names_have_positions():
    run = simulate_recording(trials_per_class=1, channel_count=3)
    raw = run.with_labels(["C3", "C4", "Ch3"]).to_mne()
    places = raw.get_montage().get_positions()["ch_pos"]
    assert places["C3"][0] < -0.05 and places["C4"][0] > 0.05 and np.isnan(places["Ch3"]).all()
    assert run.with_labels(["Ch1", "Ch2", "Ch3"]).to_mne().get_montage() is None


def test_annotations_keep_their_durations(tmp_path):
    data = 1e-5 * np.random.default_rng(0).normal(size=(1, 1000))
    raw = mne.io.RawArray(data, mne.create_info(["C3"], 100, "eeg"), verbose="error")
    raw.set_annotations(mne.Annotations([1, 6], [4.1, 0], ["T1", "beep"]))
    raw.save(tmp_path / "a_raw.fif", verbose="error")
    assert read_recording(tmp_path / "a_raw.fif").to_mne().annotations.duration.tolist() == [4.1, 0]


def test_commands_are_annotated_once_and_are_no_cues():
    run = simulate_recording(trials_per_class=1, channel_count=3)
    rows = np.array([[251.0, 1], [300, -1], [501, 0], [600, 9]])
    decided = Series(("sample", "command"), rows, rows[:, 0].astype(int))
    run = replace(run, series={"mibci-decided": decided})
    for markers in (run.markers, (Marker(250, "command-right"), *run.markers)):
        notes = replace(run, markers=markers).to_mne().annotations
        commands = [(a["onset"], a["description"]) for a in notes if "command" in a["description"]]
        assert commands == [(1, "command-right"), (2, "command-left")]
