"""What stops a run before the person has given it any time."""

import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from unittest import mock

import numpy as np
import pytest
import wakepy

from acquisition import read_recording
from acquisition.lsl.library import now
from app.cli import runs
from app.errors import AppError
from app.launch import LaunchRequest
from app.live import feedback
from app.live.calibration import CalibrationPlan
from app.live.feedback import FeedbackPlan
from app.live.guards import require_readiness, require_usable_signal
from app.live.session import Session
from benchmarks.amplifier import until
from calibration.cueing.protocol import Protocol
from decoders.errors import DecoderError
from tests.app.live_support import (
    CHANNELS,
    amplifier,
    calibration_run,
    model,
    receiving,
    side_by_side,
)

QUICK = Protocol(("left", "right"), 1, None, 0.05, 1, (0, 0), lead_in_seconds=0.4)


def a_wrong_rate_ends_a_run_before_any_cue_or_label(output):
    with (
        amplifier(true_rate=137).start() as source,
        Session.connect(source.name, wait=30) as session,
    ):
        # As when a run starts before the rate is known.
        with unchecked(session):
            run = session.start(CalibrationPlan(Protocol(), output=output))
            assert run.wait(60) and "declares 250 Hz but delivers 137 Hz" in run.error
            assert b"left" not in run.paths[0].read_bytes().split(b"mibci-cues")[1]

            run = session.start(FeedbackPlan(model(), output=output))
            assert run.wait(60) and "delivers 137 Hz" in run.error and not run.take_decisions()

            with mock.patch.object(feedback, "OPENING_SECONDS", 0):  # as late in a run
                run = session.start(FeedbackPlan(model(), output=output))
                decisions = until(run.take_decisions)
                run.stop()
        assert {(d.label, d.command, d.reason) for d in decisions} == {
            (None, None, "wrong sampling rate")
        }
        assert run.wait(60)
        with pytest.raises(AppError, match="delivers 137 Hz"):
            session.start(CalibrationPlan(Protocol(), output=output))


def unchecked(session):
    """Only this session's runs: the other cases go on meanwhile."""

    def check(receiver, *more):
        if receiver is not session.receiver:
            require_readiness(receiver, *more)

    return mock.patch("app.live.run.require_readiness", check)


def a_stream_that_races_is_not_cued(output):
    with amplifier(speed=2).start() as source, Session.connect(source.name, wait=30) as session:
        until(lambda: "faster than real time" in " ".join(session.take_notices()))
        run = session.start(CalibrationPlan(QUICK, output=output))
        assert run.wait(60) and "cues would miss their samples" in run.error


def too_low_a_rate_and_no_eeg_channel_are_refused(_):
    with (
        amplifier().start(rate=64) as source,
        receiving(source) as (receiver, _),
        pytest.raises(DecoderError, match="Record at 100 Hz or more"),
    ):
        require_usable_signal(receiver)
    with amplifier(speed=4).start() as source, receiving(source) as (receiver, _):
        receiver.relabel(None, [False] * (CHANNELS + 1))
        with pytest.raises(AppError, match=r"no EEG channel.*--labels"):
            require_usable_signal(receiver)


def zeros_are_refused_until_volts_follow_them(_):
    def scale_once_connected():
        with receiving(source) as (patient, _):
            return patient.description.microvolts_per_unit

    with amplifier(1e-6, state="zeros").start() as source, ThreadPoolExecutor() as pool:
        scale = pool.submit(scale_once_connected)
        with receiving(source, wait=3) as (receiver, _):
            with pytest.raises(AppError, match=r"is flat or railed.*plugged in"):
                require_usable_signal(receiver)
            source.tell("send")
            until(lambda: receiver.has_signal)
            require_usable_signal(receiver)
            latest = receiver.ring.latest(200).samples
        assert scale.result() == 1e6
    sent = calibration_run().samples[latest[:, -1].astype(int) % 10_000]
    np.testing.assert_allclose(latest[:, :-1], sent, atol=1e-3)


def a_cue_is_stamped_once_the_terminal_has_shown_it(output):
    shown, awake = [], []

    def slow_terminal(text, style=None):
        if ">>>" in text:
            time.sleep(0.2 if shown else 1.2)  # the first cue is given up, and comes again
            shown.append(now())
            awake.extend(mode.name for mode in wakepy.global_modes())

    with (
        amplifier().start() as source,
        Session.connect(source.name, wait=30) as session,
        mock.patch.object(session, "mark", wraps=session.mark) as mark,
        mock.patch.object(runs, "connected", lambda *_: session),
        mock.patch("app.cli.display.say", slow_terminal),
        mock.patch.object(runs, "stop_request") as stop_request,  # needs the main thread
    ):
        stop_request().__enter__().is_set.return_value = False
        run, _ = runs._record(LaunchRequest(output=output, protocol=QUICK))
    cued_at = [call.args[1] for call in mark.call_args_list if call.args[0] in QUICK.classes]
    assert len(shown) > 2 and cued_at[0] >= shown[1] and cued_at[1] >= shown[2]
    assert "left" in [marker.text for marker in read_recording(run.paths[0]).markers]
    assert "keep.presenting" in awake


def test_the_cases_above_side_by_side(tmp_path):
    model()
    cases = (
        a_wrong_rate_ends_a_run_before_any_cue_or_label,
        a_stream_that_races_is_not_cued,
        too_low_a_rate_and_no_eeg_channel_are_refused,
        zeros_are_refused_until_volts_follow_them,
        a_cue_is_stamped_once_the_terminal_has_shown_it,
    )
    side_by_side({case: partial(case, tmp_path / str(n)) for n, case in enumerate(cases)})
    assert wakepy.modecount() == 0
