"""Amplifiers whose clocks are wrong, each in a process of its own, over real LSL."""

from functools import partial

import numpy as np

from acquisition import read_recording
from acquisition.lsl.library import now
from app.live.writer import RunWriter
from benchmarks.amplifier import until
from tests.app.live_support import amplifier, calibration_run, jumps, receiving, side_by_side

RATE = 250
BURSTS = {"chunk": 60, "stamp_on_sending": True}  # as from an OpenBCI board
CLOCKS = {
    "5 s behind": {"clock_offset": -5},
    "60 s ahead": {"clock_offset": 60},
    "60 s ahead, in bursts": {"clock_offset": 60, **BURSTS},
    "Unix milliseconds": {"clock_offset": 1.7e12, "clock_speed": 1000},
    # It has run for 19 s, so that it passes 20 ms during the test.
    "0.1 % fast": {"clock_offset": 0.019, "clock_speed": 1.001},
    "right, in bursts": BURSTS,
}


def record(path, settings):
    """A recording with a dropout, whose cues each say which sample was being taken."""
    with amplifier(**settings).start() as source, receiving(source) as (receiver, notices):
        ring, began, told = receiver.ring, source.tell("began") / 1e6, []
        recording = RunWriter(path, receiver.description, ring, {}, notices)

        def let_pass(samples):
            count = ring.count + samples
            until(lambda: ring.count >= count)

        def cue():
            let_pass(RATE)
            moment = now()
            recording.mark(str(round((moment - began) * RATE)), moment)
            let_pass(RATE / 2)

        cue()
        resume = source.tell("drop") + 0.9 * RATE
        until(lambda: source.tell("count") >= resume)
        source.tell("send")
        cue()
        if settings.get("clock_speed") == 1.001:
            until(lambda: told.extend(notices.take()) or "clock" in " ".join(told))
        cue()
        recording.close()
        return read_recording(path), told + notices.take()


def test_cues_land_on_their_samples_and_the_operator_is_told_once(tmp_path):
    calibration_run()
    cases = {name: partial(record, tmp_path / f"{name}.xdf", CLOCKS[name]) for name in CLOCKS}
    for name, (recording, notices) in side_by_side(cases).items():
        errors = [recording.samples[m.sample, -1] - int(m.text) for m in recording.markers]
        transport = CLOCKS[name].get("chunk", 0)  # stamps given on sending cannot show this wait
        assert len(errors) == 3 and np.abs(errors).max() <= 0.02 * RATE + transport, (name, errors)
        assert sum("LSL's clock" in text for text in notices) == ("right" not in name), notices
        assert len(recording.gaps) == 1 and recording.gaps == jumps(recording), name
        assert sum("are missing" in text for text in notices) == 1, notices
