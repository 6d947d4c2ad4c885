"""A recording outlives its folder, and nothing is said to be saved that is not there."""

import errno
import shutil
import threading
from pathlib import Path

import pytest
from typer.testing import CliRunner

import decoders
from acquisition import kept_file, read_recording, simulate_recording
from acquisition.kept_file import KeptFile
from acquisition.readers.xdf.skimming import was_closed
from app import AppError, CalibrationPlan, FeedbackPlan, Session, TaskChoice
from app.cli import cli
from app.study.models import store_learnt
from app.study.participants import Participant
from app.study.paths import Destination, rescue_folder
from benchmarks.amplifier import until
from calibration import Protocol
from calibration.cueing.scheduler import Phase
from calibration.cues import find_cues
from tests.app.live_support import amplifier, jumps, let_pass, model

LOSSES = {
    "folder deleted": lambda study, file: shutil.rmtree(study),
    "folder renamed": lambda study, file: study.rename(study.with_name("other")),
    "file deleted": lambda study, file: file.unlink(),
    "file replaced": lambda study, file: (file.unlink(), file.write_bytes(b"another file")),
}


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("MIBCI_SETTINGS_DIR", str(tmp_path / "settings"))


class Unplugged:
    def __getattr__(self, name):
        raise OSError(errno.EIO, "Input/output error")


@pytest.mark.parametrize("loss", LOSSES)
def test_a_file_that_goes_is_kept_whole_elsewhere(tmp_path, loss):
    (study := tmp_path / "study").mkdir()
    file = KeptFile(study / "a", refuge := tmp_path / "safe" / "a")
    file.write(b"before ")
    file.check_place()
    assert file.path == study / "a" and not refuge.parent.exists()
    LOSSES[loss](study, file.path)
    file.write(b"meanwhile ")
    file.check_place()
    file.write(b"after")
    file.close()
    assert file.path == refuge and refuge.read_bytes() == b"before meanwhile after"


@pytest.mark.parametrize("noticed_in", ["write", "sync", "check_place"])
def test_an_unplugged_drive_takes_nothing_with_it(tmp_path, monkeypatch, noticed_in):
    monkeypatch.setattr(kept_file, "is_on_other_drive", lambda *_: True)
    file = KeptFile(tmp_path / "a", refuge := tmp_path / "safe" / "a")
    file.write(b"before ")
    assert [path.name for path in tmp_path.iterdir()] == ["a"]  # a crash would leave no copy
    file._file = Unplugged()
    file.path.unlink()
    if noticed_in != "write":
        getattr(file, noticed_in)()
        assert file.path == refuge
    file.write(b"after")
    file.close()
    assert refuge.read_bytes() == b"before after"


def test_a_run_says_where_its_eeg_is_and_saves_its_tables_there(tmp_path):
    model()
    with amplifier(speed=4).start() as source, Session.connect(source.name, wait=30) as session:
        run = session.start(FeedbackPlan(model(), TaskChoice(), output=tmp_path / "study"))
        first = session.sample_count
        let_pass(session, 2)
        shutil.rmtree(tmp_path / "study")
        (notice,) = until(lambda: [text for text in session.take_notices() if "deleted" in text])
        let_pass(session, 2)
        n_samples = session.sample_count - first
    assert str(run.path) in notice == run.rescue and rescue_folder() in run.path.parents
    recording = read_recording(run.path)
    assert len(recording.samples) >= n_samples and jumps(recording) == () and was_closed(run.path)
    assert run.activity.summary_path.parent == run.path.parent and run.error is None
    assert run.activity.summary_path.is_file() and not (tmp_path / "study").exists()


def test_a_calibration_keeps_its_finished_recordings_too(tmp_path):
    cues = Protocol(("left", "right"), 2, 2, 0, 1, (0, 0), 60, 0)
    with amplifier().start() as source, Session.connect(source.name, wait=30) as session:
        run = session.start(CalibrationPlan(cues, output=tmp_path / "study"))
        until(lambda: run.activity.state.phase is Phase.BREAK and was_closed(run.path))
        shutil.rmtree(tmp_path / "study")
        run.resume()
        assert run.wait(60) and run.error is None
    assert [len(find_cues(read_recording(path))) for path in run.paths] == [2, 2]
    place = Participant(tmp_path / "study", "01").new_model_path(run.path).parent
    assert {path.parent for path in run.paths} == {place} and rescue_folder() in place.parents


def test_a_recording_that_cannot_be_rescued_is_said_to_be_lost(tmp_path):
    (tmp_path / "settings").mkdir()
    rescue_folder().touch()
    model()
    with amplifier(speed=4).start() as source, Session.connect(source.name, wait=30) as session:
        run = session.start(FeedbackPlan(model(), output=tmp_path / "study"))
        run.path.unlink()
        assert "is lost" in until(lambda: run.error) and not run.is_recording


def test_two_runs_that_start_together_get_two_names(tmp_path, monkeypatch):
    next_recording, is_raced = Destination.next_recording, threading.Event()

    def raced(destination, task):
        path = next_recording(destination, task)
        if not is_raced.is_set():
            is_raced.set()
            path.write_bytes(b"the other run")
        return path

    monkeypatch.setattr(Destination, "next_recording", raced)
    with amplifier(speed=4).start() as source, Session.connect(source.name, wait=30) as session:
        run = session.start(CalibrationPlan(output=tmp_path))
    theirs, ours = sorted(tmp_path.rglob("*.xdf"))
    assert theirs.read_bytes() == b"the other run" and ours == run.path


def test_a_learnt_model_finds_another_place_or_promises_only_what_is_left(tmp_path):
    (blocked := tmp_path / "full").touch()
    recording = blocked / "sub-01_ses-01_task-feedback_run-001_eeg.xdf"
    assert decoders.load(store_learnt(model(), recording, None).path).classes == model().classes
    shutil.rmtree(rescue_folder())
    rescue_folder().touch()
    with pytest.raises(AppError, match="can restore only the trials"):
        store_learnt(model(), recording, None, is_recorded_whole=False)


def test_an_old_report_never_stands_beside_a_new_model(tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    def fill_disk(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.chdir(tmp_path)
    simulate_recording(trials_per_class=5, channel_count=2, path="run.xdf")
    (report := Path("me.html")).write_text("of the old model")
    words = ["train", "run.xdf", "--output", "me.mibci", "--decoder", "csp-lda"]
    with monkeypatch.context() as patch:
        patch.setattr(decoders, "save", fill_disk)
        assert "not saved" in str(CliRunner().invoke(cli, words).exception)
    assert report.read_text() == "of the old model"
    monkeypatch.setattr("app.study.training.write_report", interrupt)
    CliRunner().invoke(cli, words)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["me.mibci", "run.xdf"]
