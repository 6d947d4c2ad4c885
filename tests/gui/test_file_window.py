import shutil
from dataclasses import replace

import numpy as np
import pytest
from PyQt5.QtCore import QMimeData, QPoint, Qt, QUrl
from PyQt5.QtGui import QDropEvent

import calibration
import decoders
from acquisition.readers import read_recording
from acquisition.recorder import XdfRecorder
from acquisition.recording import Marker
from acquisition.simulation import simulate_recording
from app.gui.dialogs import RateDialog, SetupDialog
from app.gui.widgets.tables import MarkerTable
from app.gui.workspace import Page
from app.study.training_set import FileSetup, RunFile, inherited_setup, read_for_training
from calibration.cues import find_cues
from tests.acquisition.files.builders import eeg, signal, xdf_bytes

CODES = {"left": "2", "right": "1"}


def write_foreign(path, recording):
    """As another program would: numbers for cues, and nothing about the task."""
    times = np.arange(len(recording.samples)) / recording.rate
    recorder = XdfRecorder(
        path,
        name="amp",
        rate=recording.rate,
        labels=recording.labels,
        is_eeg=recording.is_eeg,
        dtype=recording.samples.dtype,
        metadata={},
    )
    recorder.write_samples(recording.samples, times)
    for marker in recording.markers:
        recorder.write_marker(
            CODES.get(marker.text, "99"), times[min(marker.sample, len(times) - 1)]
        )
    recorder.close()
    return path


def run(noise_seed, **options):
    options = {"trials_per_class": 6, "channel_count": 8} | options
    return simulate_recording(noise_seed=noise_seed, **options)


def drop(window, path):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(path))])
    window.dropEvent(QDropEvent(QPoint(), Qt.CopyAction, data, Qt.LeftButton, Qt.NoModifier))


def test_foreign_markers_are_assigned_and_trained_on(open_window, tmp_path, monkeypatch):
    first, second = (write_foreign(tmp_path / f"{n}.xdf", run(n)) for n in (1, 2))
    window, operator = open_window()
    operator.choose_file(window.connect_step.open_button, first)
    dialog = operator.dialog(SetupDialog)
    assert list(dialog.markers.boxes) == ["1", "2", "99"]
    for marker in ("1", "2"):
        dialog.markers.boxes[marker].setCurrentText("right")
    assert dialog.markers.cues() == {"right": ("1", "2")}
    dialog.markers.boxes["2"].setCurrentText("left")
    operator.click(dialog.apply_button)
    operator.click(window.replay_step.add_button)

    operator.click(window.tabs[Page.CALIBRATE])
    runs, review = window.calibrate_step.runs, window.review_step
    operator.choose_file(runs.add_button, second)
    operator.wait(lambda: runs.total.text() == "12 left, 12 right")
    operator.click(runs.train_button)
    operator.click(review.busy.cancel_button)
    operator.wait(lambda: window.workspace.jobs.idle)
    assert window.workspace.chosen is None

    operator.type(review.form.max_channels, "4")
    review.form.decoder.setCurrentText("csp-lda")
    monkeypatch.setattr("calibration.comparison.available", lambda: ("csp-lda", "tangent-lr"))
    operator.click(review.train_button)
    operator.click(review.compare_button)
    operator.wait(lambda: review.results.comparison.rowCount() == 2)
    model = decoders.load(window.workspace.chosen.path)
    assert (model.name, dict(model.cues)) == ("csp-lda", CODES)
    assert len(model.channels) <= 4
    assert window.workspace.chosen.path.is_relative_to(tmp_path / "data")

    operator.click(window.tabs[Page.REPLAY])
    operator.wait(window.replay_step.caution.isVisible)


def test_a_table_without_a_rate_is_asked_about_and_keeps_the_answer(open_window, tmp_path):
    recording, path = run(1, channel_count=3), tmp_path / "table.csv"
    codes = np.zeros(len(recording.samples))
    for marker in recording.markers:
        codes[marker.sample - 1] += {"left": 769, "right": 770}.get(marker.text, 0)
    rows = np.column_stack([recording.samples, codes])
    np.savetxt(path, rows, "%.1f", ",", header="C3,Cz,C4,marker", comments="")
    window, operator = open_window()
    drop(window, path)
    dialog = operator.dialog(RateDialog)
    operator.type(dialog.rate, "fast")
    assert dialog.isVisible()
    operator.type(dialog.rate, "250 Hz")
    operator.click(window.replay_step.add_button)
    (file,) = window.workspace.training_set.values()
    assert (file.rate, file.trials) == (250, {"left": 6, "right": 6})
    (again,), _ = read_for_training([file], calibration.TrainingOptions(), lambda *_: None)
    assert (again.rate, again.warnings) == (250, ())

    copy, own = shutil.copy(path, tmp_path / "copy.csv"), run(2, path=tmp_path / "own.xdf").path
    window.calibrate_step.runs.include([copy, own])
    window.go(Page.CALIBRATE)
    dialog = operator.dialog(RateDialog)
    assert dialog.rate.text() == "250"
    operator.click(dialog.cancel_button)
    operator.wait(lambda: set(window.workspace.training_set) == {path, own})


def test_the_marker_table_shows_every_marker_of_a_class(qtbot):
    markers = [Marker(9 * n, text) for n, text in enumerate(["left/1", "right", "left/11", "x"])]
    found = find_cues(replace(run(1, trials_per_class=1), markers=tuple(markers), metadata={}))
    cues = {"left": ("left/1", "left/11"), "right": "right"}
    for table in (MarkerTable(markers, found, None), MarkerTable(markers, [], cues)):
        qtbot.addWidget(table)
        assert table.cues() == cues


@pytest.mark.parametrize("given", [None, 250])
def test_only_a_rate_that_was_given_overrules_the_timestamps_again(tmp_path, given):
    path = tmp_path / "slow.xdf"
    path.write_bytes(xdf_bytes(signal(eeg(2000), np.arange(2000) / 125, rate=250)))
    file = RunFile.of(read_recording(path, rate=given), FileSetup())
    (again,), _ = read_for_training([file], calibration.TrainingOptions(), lambda *_: None)
    assert again.rate_is_wrong == (given is None)


def test_own_and_foreign_runs_train_together(tmp_path):
    own = run(1, path=tmp_path / "own.xdf")
    foreign = read_recording(write_foreign(tmp_path / "foreign.xdf", run(2)))
    files = [RunFile.of(own, FileSetup()), RunFile.of(foreign, FileSetup(CODES))]
    recordings, options = read_for_training(files, calibration.TrainingOptions(), lambda *_: None)
    assert calibration.train(recordings, options).cross_validation.n_trials == 24


def test_recognised_cues_are_not_overruled_by_a_sibling(tmp_path):
    foreign = read_recording(write_foreign(tmp_path / "foreign.xdf", run(2)))
    sibling = RunFile.of(foreign, FileSetup(CODES))
    assert inherited_setup(foreign, [sibling]).cues == CODES
    named = replace(run(1), path=tmp_path / "named.xdf", metadata={})
    assert inherited_setup(named, [sibling]).cues is None


def test_replay_scores_as_evaluate_does_and_says_why_it_withholds(
    open_window, saved_model, tmp_path
):
    recording = run(3)
    samples = recording.samples.copy()
    samples[5000:5100] = np.nan
    path = write_foreign(tmp_path / "later.xdf", replace(recording, samples=samples))
    expected = calibration.evaluate(decoders.load(saved_model), [read_recording(path)], CODES)

    window, operator = open_window()
    drop(window, saved_model)
    drop(window, path)
    dialog, step = operator.dialog(SetupDialog), window.replay_step
    for name, marker in CODES.items():
        dialog.markers.boxes[marker].setCurrentText(name)
    operator.click(dialog.apply_button)
    operator.wait(lambda: step.replay.scored)
    step.seek(1e6)
    assert step.trials.value.text() == f"{expected.score.n_correct} of 12"
    step.seek(20.5)
    assert step.decision.words.text().startswith("Withheld: ")
    step.seek(40.0)
    shown = [d for d in expected.decisions[0][1] if d.time <= 40.0][-1]
    gated = {name: shown.intent * value for name, value in shown.probabilities.items()}
    assert step.decision.bars.probabilities == pytest.approx(gated, abs=1e-6)


def test_bad_files_are_messages_and_the_window_goes_on(open_window, saved_model, tmp_path):
    (tmp_path / "settings").mkdir()
    (tmp_path / "settings" / "settings.json").write_text("{", "utf-8")
    for name in ("notes.xdf", "notes.mibci"):
        (tmp_path / name).write_text("not what it seems", "utf-8")
    window, operator = open_window()
    assert "damaged" in window.banners.text("settings")
    drop(window, tmp_path / "notes.xdf")
    operator.wait(lambda: "notes.xdf" in window.banners.text("error"))
    operator.choose_file(window.replay_step.model_button, tmp_path / "notes.mibci")
    assert "notes.mibci" in window.banners.text("error")

    drop(window, saved_model)
    drop(window, run(1, rate=160.0, path=tmp_path / "slow.xdf").path)
    operator.wait(lambda: window.replay_step.replay)
    assert "160 Hz" in window.banners.text("replay")
    assert len(window.replay_step.timeline.tracks.cues) == 12
