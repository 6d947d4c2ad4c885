"""The session against an amplifier in another process, over real LSL."""

import errno
import threading
import time
from collections import Counter

import numpy as np
import pytest
import pyxdf

from acquisition import AcquisitionError, read_recording
from acquisition.lsl.discovery import find_amplifier
from acquisition.lsl.receiver import StreamState
from acquisition.recorder import XdfRecorder
from app.errors import AppError
from app.live.calibration import CalibrationPlan
from app.live.feedback import FeedbackPlan
from app.live.session import Session
from benchmarks.amplifier import until
from calibration.cueing.protocol import Protocol
from calibration.cueing.scheduler import Phase
from calibration.cues import find_cues
from calibration.scoring.evaluation import decode_recording
from decoders import OnlineDecoder
from tests.app.live_support import (
    amplifier,
    assert_same_decisions,
    calibration_run,
    jumps,
    let_pass,
    model,
)

QUICK = {"cross_seconds": 0.1, "imagery_seconds": 1, "pause_seconds": (0.1, 0.1)}


def connect(source):
    return Session.connect(source.name, wait=30)


def reaches(session, state):
    until(lambda: session.status.state is state)


def finish(run):
    run.stop()
    assert run.wait(60)
    return read_recording(run.path)


def test_replay_repeats_a_run_with_a_dropout_a_delay_and_a_restart(tmp_path):
    model()
    with amplifier(scale=1e-6).start() as source, connect(source) as session:
        run = session.start(FeedbackPlan(model(), output=tmp_path))
        let_pass(session, 2.5)
        for fault in ("hold", "drop"):
            source.tell(fault)
            reaches(session, StreamState.STALLED)
            source.tell("send")
            reaches(session, StreamState.LIVE)
            let_pass(session, 1)
        source.kill()
        reaches(session, StreamState.STALLED)
        source.start()
        let_pass(session, 3)
        recording = finish(run)
        assert "gap is marked" in " ".join(session.take_notices())

    assert len(recording.gaps) == 2 and recording.gaps == jumps(recording)
    sent = calibration_run().samples[recording.samples[:, -1].astype(int) % 10_000]
    np.testing.assert_allclose(recording.samples[:, :-1], sent, atol=1e-3)  # volts became uV
    live = run.take_decisions()
    assert live[0].sample <= recording.gaps[0] and live[-1].sample > recording.gaps[1]
    replayed = decode_recording(OnlineDecoder(model(), recording.labels), recording)
    assert_same_decisions([d.as_dict() for d in live], [d.as_dict() for d in replayed])
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("mibci")]


def test_calibration_pauses_redoes_the_broken_trial_and_refuses_a_changed_stream(tmp_path):
    protocol = Protocol(trials_per_class=2, runs=2, break_seconds=0.3, lead_in_seconds=0.2, **QUICK)
    with amplifier().start() as source, connect(source) as session:
        run = session.start(CalibrationPlan(protocol, output=tmp_path))
        with pytest.raises(AppError, match="in progress"):
            session.start(CalibrationPlan(protocol, output=tmp_path))
        until(lambda: run.activity.state.phase is Phase.IMAGERY)
        labels = source.settings["labels"]
        for change, words in (
            ({"rate": 500}, "500 Hz instead of 250 Hz"),
            ({"labels": labels[:-1]}, "8 channels instead of 9"),
            ({"labels": labels[::-1]}, f"{labels[-1]} instead of {labels[0]}"),
        ):
            source.kill()
            source.start(**change)
            until(lambda words=words: words in session.status.message)
            assert session.status.state is StreamState.REFUSED
            assert run.activity.state.waiting_for_signal
        source.kill()
        source.start()
        assert run.wait(60) and run.error is None

    first, second = map(read_recording, run.paths)
    assert len(first.gaps) == 1 and first.gaps == jumps(first)
    for recording in (first, second):
        cues = [cue for cue in find_cues(recording) if not cue.rejected]
        assert Counter(cue.name for cue in cues) == {"left": 1, "right": 1}
        assert all(cue.sample + 250 <= len(recording.samples) for cue in cues)
    assert [cue.rejected for cue in find_cues(first)] == [True, False, False]


def test_an_amplifier_may_start_late_and_stay_silent_at_first():
    with amplifier(state="drop") as source:
        starter = threading.Timer(1.2, lambda: (source.start(), time.sleep(2), source.tell("send")))
        starter.start()
        with connect(source) as session:
            assert session.description.is_eeg == (True,) * 8 + (False,)
            assert session.latest(0.5).shape == (125, 9)
        starter.join()


def test_two_amplifiers_are_listed_and_never_taken_for_each_other():
    with (
        amplifier().start() as ours,
        connect(ours) as session,
        amplifier(name=ours.name).start(),
    ):
        with pytest.raises(AcquisitionError, match=r"2 streams match.*source id"):
            until(lambda: not find_amplifier(ours.name))
        let_pass(session, 3)
        ours.kill()
        time.sleep(2)
        assert session.status.state is StreamState.STALLED


def test_a_slow_decoder_catches_up_says_so_and_costs_no_sample(tmp_path, monkeypatch):
    push = OnlineDecoder.push

    def slow_push(self, samples, catch_up=False):
        decisions = push(self, samples, catch_up=catch_up)
        time.sleep(0.1 * len(decisions))
        return decisions

    model()
    monkeypatch.setattr(OnlineDecoder, "push", slow_push)
    with amplifier(speed=2).start() as source, connect(source) as session:
        run = session.start(FeedbackPlan(model(), output=tmp_path))
        until(lambda: "cannot keep up" in " ".join(session.take_notices()))
        let_pass(session, 4)
        recording = finish(run)
    assert jumps(recording) == () == recording.gaps
    assert len(recording.samples) == round(run.decoder.seconds * 250) > 1000
    assert len(run.take_decisions()) < 0.6 * 16 * (run.decoder.seconds - 2)


def test_a_full_disk_is_announced_and_feedback_goes_on(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    model()
    with amplifier(speed=4).start() as source, connect(source) as session:
        run = session.start(FeedbackPlan(model(), output=tmp_path))
        until(lambda: run.path.stat().st_size > 20_000)
        monkeypatch.setattr(XdfRecorder, "write_samples", full)
        until(lambda: "No space left" in " ".join(session.take_notices()))
        assert str(run.path) in run.error
        run.take_decisions()
        until(run.take_decisions)
        assert len(finish(run).samples) > 250

        calibration = session.start(CalibrationPlan(Protocol(), output=tmp_path))
        assert calibration.wait(60) and "No space left" in calibration.error


def test_markers_land_on_their_samples_even_from_a_foreign_clock(tmp_path):
    model()
    with amplifier(markers=True, clock_offset=1.7e9).start() as source, connect(source) as session:
        assert "LSL's clock" in " ".join(session.take_notices())
        source.tell("mark 1")  # returns once it is being listened to
        let_pass(session, 1)
        run = session.start(FeedbackPlan(model(), output=tmp_path))
        let_pass(session, 0.3)
        theirs = source.tell("mark 769")
        let_pass(session, 0.5)
        before = source.tell("count")
        session.mark("left")
        after = source.tell("count")  # it sends five samples at a time
        let_pass(session, 0.5)
        recording = finish(run)

        calibration = session.start(CalibrationPlan(Protocol(), output=tmp_path))
        source.tell("mark 769")
        let_pass(session, 0.5)
    numbers = {m.text: recording.samples[m.sample, -1] for m in recording.markers}
    assert numbers["769"] == pytest.approx(theirs, abs=5)  # 20 ms
    assert before - 5 <= numbers["left"] <= after + 10
    # In a calibration, another program's marker must not pass for a cue.
    assert read_recording(calibration.paths[0]).markers[0].text == f"{source.name}-events: 769"
    assert len(pyxdf.load_xdf(run.path)[0][0]["time_stamps"]) == len(recording.samples)


def test_a_failure_of_the_lsl_thread_reaches_the_caller(tmp_path, monkeypatch):
    with amplifier(speed=4).start() as source, connect(source) as session:
        run = session.start(CalibrationPlan(Protocol(), output=tmp_path))
        let_pass(session, 1)
        monkeypatch.setattr("acquisition.ring.RingBuffer.write", lambda *_: 1 / 0)
        assert run.wait(60) and "ZeroDivisionError" in run.error
        assert session.status.state is StreamState.FAILED
    assert len(read_recording(run.paths[0]).samples) >= 250


def test_a_command_from_stale_signal_is_dropped(tmp_path):
    model()
    with amplifier().start() as source, connect(source) as session:
        run = session.start(FeedbackPlan(model(), output=tmp_path))
        run.decoder.online.threshold = 0.01
        until(lambda: any(decision.command for decision in run.take_decisions()))
        source.tell("hold")
        held = session.sample_count
        time.sleep(6)
        run.take_decisions()
        source.tell("send")
        until(lambda: session.sample_count > held + 6 * 250)
        run.stop()
        assert run.wait(60) and "late: dropped" in " ".join(session.take_notices())
    made = run.take_decisions()
    assert not any(decision.command for decision in made if decision.time < made[0].time + 3.5)
