"""What a live run sends when its amplifier, or the desktop, stops answering."""

import math
import threading
from contextlib import ExitStack

import numpy as np
import pytest
import wakepy

from acquisition import read_recording
from acquisition.lsl.receiver import StreamState
from app import BaselinePlan, FeedbackPlan, Session
from app.live import computer
from app.outputs import keys
from benchmarks.amplifier import until
from calibration.cueing.baseline import Baseline
from tests.app.live_support import amplifier, jumps, let_pass, model
from tests.app.outputs.support import other_program

RATE = 250


@pytest.mark.parametrize("released_by", ["the run", "the output"])
def test_a_held_key_is_let_go_when_the_signal_stops(monkeypatch, tmp_path, released_by):
    model()
    monkeypatch.setattr(keys.Hold, "lasts", lambda *_: True)
    with ExitStack() as stack:
        game = stack.enter_context(other_program(monkeypatch, tmp_path))
        source = stack.enter_context(amplifier(speed=3).start())
        session = stack.enter_context(Session.connect(source.name, wait=30))
        if released_by == "the run":  # each must do without the other
            monkeypatch.setattr(keys, "_SILENT_SECONDS", math.inf)
        else:
            monkeypatch.setattr(session.receiver, "_stall_seconds", math.inf)
        send = "keys:left=hold:a,right=hold:a"
        run = session.start(FeedbackPlan(model(), None, threshold=0.01, send=send, output=tmp_path))
        until(lambda: game.keys()[-1:] == ["+a"])
        source.tell("drop")
        # The keyboard's process lets go by itself too, but later, and with no word of it.
        until(lambda: "released" in [sent.act.action for sent in run.outputs.take_sent()], 30)
        until(lambda: game.keys()[-1] == "-a")


def test_a_backlog_with_fresh_stamps_gives_no_old_command_and_no_gap(tmp_path):
    model()
    with (
        amplifier(stamp_on_sending=True).start() as source,
        Session.connect(source.name, wait=30) as session,
    ):
        run = session.start(FeedbackPlan(model(), None, threshold=0.01, output=tmp_path))
        until(lambda: any(decision.command for decision in run.take_decisions()))
        first, began = source.tell("hold"), source.tell("began") / 1e6
        until(lambda: session.status.state is StreamState.STALLED)
        threading.Event().wait(6)
        run.take_decisions()
        source.tell("send")
        let_pass(session, 8)
        times = session.receiver.ring.latest(8 * RATE)
        run.stop()
        assert run.wait(60) and "missing" not in " ".join(session.take_notices())
    recording = read_recording(run.path)
    assert recording.gaps == jumps(recording) == ()
    old = [
        d for d in run.take_decisions() if recording.samples[d.sample - 1, -1] < first + 4 * RATE
    ]
    assert len(old) > 30 and not any(decision.command for decision in old)
    assert np.median(times.timestamps - began - times.samples[:, -1] / RATE) < 1


def test_a_run_ends_though_the_desktop_never_answers(monkeypatch, tmp_path):
    answer, asked = threading.Event(), threading.Event()

    def presenting(**_):
        asked.set()
        answer.wait()
        return ExitStack()

    monkeypatch.setattr(wakepy.keep, "presenting", presenting)
    monkeypatch.setattr(computer, "_DESKTOP_SECONDS", 0.1)
    with amplifier().start() as source, Session.connect(source.name, wait=30) as session:
        try:
            run = session.start(BaselinePlan(Baseline(600, 0), output=tmp_path, duration=0.3))
            assert asked.wait(30)
            (waiting := threading.Thread(target=run.wait, daemon=True)).start()
            waiting.join(30)
            assert run.finished and not waiting.is_alive()
        finally:
            answer.set()
            until(lambda: "mibci-awake" not in [thread.name for thread in threading.enumerate()])
