"""What holds for every run, whoever started it: when commands leave, and what a fault costs."""

import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import decoders
from acquisition import read_recording
from acquisition.readers.xdf.skimming import marker_texts, was_closed
from acquisition.recorder import XdfRecorder
from app import AppError, BaselinePlan, CalibrationPlan, FeedbackPlan, Session, TaskChoice
from app.live import recordings
from app.live.computer import low_latency
from app.live.plan import HoldReason
from app.study.protocols.definition import StudyProtocol
from app.study.protocols.saved import SavedProtocols
from app.tasks.targets import ArrowTask
from benchmarks.amplifier import until
from benchmarks.receivers import UdpListener
from calibration import Protocol
from calibration.cueing.scheduler import Phase
from calibration.cues import find_cues
from tests.app.live_support import MIBCI, amplifier, jumps, let_pass, model

ARROW = TaskChoice("arrow")


@pytest.fixture
def session():
    """At five times real time, so that a command can come every 0.4 s."""
    model()
    with amplifier(speed=5).start() as source, Session.connect(source.name, wait=30) as session:
        yield session


@pytest.fixture
def udp():
    with UdpListener() as listener:
        yield listener


def eager(folder, udp, task=None, **more):
    return FeedbackPlan(model(), task, threshold=0.01, send=udp.target, output=folder, **more)


def assert_silence(session, run, udp):
    """For longer than three commands would take."""
    let_pass(session, 1)
    heard, _ = len(udp.commands), run.take_decisions()
    let_pass(session, 7)
    assert len(udp.commands) == heard and not any(d.command for d in run.take_decisions())


def logged(message):
    return Path(message.split("The traceback is in ")[1].split(".log")[0] + ".log").read_text()


def assert_all_is_recorded(session, run, first):
    n_samples = session.sample_count - first
    run.stop()
    assert run.wait(60)
    recording = read_recording(run.path)
    assert len(recording.samples) >= n_samples and jumps(recording) == () and was_closed(run.path)
    return recording


class Display:
    def is_seen(self, or_minimised=False):
        return True

    def present(self, view):
        return True

    present_now = present


def test_commands_stop_when_the_frames_do_and_come_back_with_them(session, udp, tmp_path):
    run = session.start(eager(tmp_path, udp, ARROW, has_screen=True))
    until(lambda: run.frame(Display()) or udp.commands)
    until(lambda: run.hold is HoldReason.FROZEN)
    assert_silence(session, run, udp)
    assert "frozen, so no commands" in " ".join(session.take_notices())
    heard = len(udp.commands)
    until(lambda: run.frame(Display()) or len(udp.commands) > heard)


def test_a_script_reads_decisions_until_the_deadline(session, udp, tmp_path):
    run = session.start(eager(tmp_path, udp, duration=1.5))
    commands = [decision.command for decision in run.decisions() if decision.command]
    assert run.finished and was_closed(run.path) and len(commands) >= 2
    assert udp.commands in (commands, commands[:-1])  # the last may have met the deadline
    assert_silence(session, run, udp)


@pytest.mark.skipif(os.name != "posix", reason="needs signals and a pipe that can be filled")
@pytest.mark.parametrize("end", ["deadline", signal.SIGINT, signal.SIGTERM])
def test_a_run_ends_though_nobody_reads_its_output(udp, tmp_path, end):
    decoders.save(model(), saved := tmp_path / "me.mibci")
    reading, writing = os.pipe()
    os.set_blocking(writing, False)
    with suppress(BlockingIOError):
        while os.write(writing, bytes(4096)):
            pass
    os.set_blocking(writing, True)
    with ExitStack() as stack:
        source = stack.enter_context(amplifier(speed=5).start())
        flags = ["--stream", source.name, "--output", tmp_path, "--no-gui", "--threshold", "0.01"]
        flags += ["--send", udp.target, *["--duration", "2"] * (end == "deadline")]
        process = subprocess.Popen([*MIBCI, "run", saved, *flags], stdout=writing)
        for cleanup in (lambda: os.close(reading), lambda: os.close(writing), process.kill):
            stack.callback(cleanup)
        until(lambda: len(udp.commands) >= 2)
        if end != "deadline":
            process.send_signal(end)
        (path,) = tmp_path.rglob("*.xdf")
        until(lambda: was_closed(path), 20)
        heard = len(udp.commands)
        process.terminate()
        assert process.wait(60) == 130 and len(udp.commands) == heard


@pytest.mark.parametrize("error", [ValueError("a bad entry"), OSError(5, "a bad entry")])
def test_a_fault_in_the_journal_costs_no_sample(session, tmp_path, monkeypatch, error):
    def fail(*_):
        raise error

    monkeypatch.setattr(XdfRecorder, "write_entry", fail)
    run = session.start(FeedbackPlan(model(), output=tmp_path))
    first = session.sample_count
    (notice,) = until(lambda: [text for text in session.take_notices() if "journal" in text])
    assert "a bad entry" in logged(notice) and "space" not in notice
    let_pass(session, 4)
    assert assert_all_is_recorded(session, run, first).series and run.error is None


def test_a_failing_decoder_is_named_and_logged_and_the_eeg_goes_on(
    session, udp, tmp_path, monkeypatch
):
    run = session.start(eager(tmp_path, udp, ARROW))
    first = session.sample_count
    until(lambda: udp.commands)
    monkeypatch.setattr(decoders.OnlineDecoder, "push", lambda *_, **__: {}["x"])
    with pytest.raises(AppError, match=r"Decoding has stopped\. KeyError: 'x'"):
        list(run.decisions())
    assert '{}["x"]' in logged(run.error) and run.hold is HoldReason.FAULT and run.is_recording
    assert_silence(session, run, udp)
    assert_all_is_recorded(session, run, first)


@pytest.mark.parametrize("method", ["steer", "move", "scene", "write_scene"])
def test_a_failing_task_voids_its_trial_and_sends_nothing(
    session, udp, tmp_path, monkeypatch, method
):
    run = session.start(eager(tmp_path, udp, ARROW))
    first, task = session.sample_count, run.activity.task
    with run._lock:
        task.cue("left")
    until(lambda: not task.markers)
    for name in (method, "interrupt"):
        monkeypatch.setattr(ArrowTask, name, lambda *_: 1 / 0)
    until(lambda: run.error)
    assert "ZeroDivisionError" in run.error and "1 / 0" in logged(run.error)
    assert_silence(session, run, udp)
    assert_all_is_recorded(session, run, first)
    assert marker_texts(run.path)[-2:] == ["left", "trial-rejected"]


def test_another_programs_left_is_no_cue_in_a_cued_run(tmp_path):
    model()
    with (
        amplifier(markers=True).start() as source,
        Session.connect(source.name, wait=30) as session,
    ):
        source.tell("mark 1")  # returns once it is being listened to
        let_pass(session, 1)
        run = session.start(FeedbackPlan(model(), ARROW, output=tmp_path))
        source.tell("mark left")
        let_pass(session, 0.5)
    assert read_recording(run.path).markers[0].text == f"{source.name}-events: left"


def test_the_screen_does_not_wait_for_a_save_between_two_recordings(tmp_path, monkeypatch):
    saving, may_go_on, store = threading.Event(), threading.Event(), recordings.store_start

    def slow_store(start, path):
        if "run-002" in path.name:
            saving.set()
            assert may_go_on.wait(60)
        return store(start, path)

    monkeypatch.setattr(recordings, "store_start", slow_store)
    cues = Protocol(("left", "right"), 2, 2, 0, 1, (0, 0), 0, 0)
    with amplifier().start() as source, Session.connect(source.name, wait=30) as session:
        run = session.start(CalibrationPlan(cues, learn=True, output=tmp_path))
        assert saving.wait(60)
        began = time.monotonic()
        for _ in range(5):
            run.frame(Display())
        assert time.monotonic() - began < 30 and run.activity.state.phase is Phase.READY
        may_go_on.set()
        until(lambda: run.activity.state.phase is Phase.IMAGERY)
    assert run.error is None and len(find_cues(read_recording(run.paths[1]))) == 1


def test_a_script_keeps_to_the_studys_lock_and_gets_clear_errors(session, tmp_path):
    SavedProtocols(tmp_path).lock(StudyProtocol("Grasp", feedback=TaskChoice("arrow", trials=3)))
    for plan, words in (
        (FeedbackPlan(model(), TaskChoice("race"), output=tmp_path), "locked"),
        (CalibrationPlan(Protocol(trials_per_class=7), output=tmp_path), "locked"),
        (FeedbackPlan(model(), learn=True, output=tmp_path / "open"), "needs cued trials"),
        (FeedbackPlan(model(), TaskChoice("chess"), output=tmp_path / "open"), "no feedback task"),
        (BaselinePlan(duration=-1), "cannot last"),
        (model(), "needs a plan"),
    ):
        with pytest.raises(AppError, match=words):
            session.start(plan)
    assert not list(tmp_path.rglob("*.xdf"))
    run = session.start(FeedbackPlan(model(), output=tmp_path, duration=0.3))
    assert run.wait(60) and len(run.activity.task.order) == 6
    assert read_recording(run.path).metadata["protocol"] == "Grasp"


def test_two_decoders_leave_the_process_as_they_found_it():
    def settings():
        blas = [pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"]
        return sys.getswitchinterval(), blas

    with threadpool_limits(2, "blas"):
        before, first, second = settings(), low_latency(), low_latency()
        first.__enter__()
        second.__enter__()
        during = settings()
        first.__exit__(None, None, None)
        assert settings() == during != before
        second.__exit__(None, None, None)
        assert settings() == before


@pytest.mark.parametrize("choice", [TaskChoice(is_cued=False), TaskChoice("race", trials=1)])
def test_the_outputs_get_the_selections_on_the_screen_and_no_others(session, udp, tmp_path, choice):
    run, shown = session.start(eager(tmp_path, udp, choice, has_screen=True)), []
    task, steer = run.activity.task, run.activity.task.steer

    def watched(decision):
        before = task.scene()
        command = steer(decision)
        changed = (task.scene().selected, task.scene().outcome) != (before.selected, before.outcome)
        shown.extend([task.scene().selected] if changed or command else [])
        return command

    with run._lock:
        task.steer = watched
        task.advance(3.5)
    until(lambda: run.frame(Display()) or len(udp.commands) >= 3)
    run.pause()
    until(lambda: udp.commands in (shown, shown[:-1]))  # the last may have met the pause
    assert [d.command for d in run.take_decisions() if d.command] == shown
