"""`--send`, and what a live run gives to its outputs."""

import os
import time
from contextlib import ExitStack

import pytest

import decoders
from acquisition import read_recording
from app.live.feedback import FeedbackPlan
from app.live.session import Session
from benchmarks.amplifier import until
from benchmarks.receivers import OscListener, SerialListener, UdpListener, WebListener
from tests.app.live_support import amplifier, let_pass, lines, mibci, model
from tests.app.outputs.support import board


@pytest.fixture(scope="module")
def model_file(tmp_path_factory):
    decoders.save(model(), path := tmp_path_factory.mktemp("model") / "me.mibci")
    return path


def commands_in(output):
    return [line["command"] for line in lines(output) if line["command"]]


def sent_in(path):
    return [entry.details for entry in read_recording(path).journal if entry.kind == "sent"]


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_run_sends_and_records_every_command_and_its_replay_sends_them_again(tmp_path, model_file):
    with amplifier(speed=5).start() as source, UdpListener() as udp:
        flags = ("--stream", source.name, "--output", tmp_path, "--no-gui", "--threshold", 0.3)
        run = mibci("run", model_file, *flags, "--duration", 3, "--send", udp.target)
        assert run.returncode == 0, run.stderr
        commands = commands_in(run.stdout)
        until(lambda: len(udp.commands) >= len(commands))
    assert len(commands) >= 2 and udp.commands == commands
    (path,) = tmp_path.rglob("*.xdf")
    entry = {"target": udp.target, "action": "sent", "test": False}
    assert sent_in(path) == [entry | {"class": name} for name in commands]

    with ExitStack() as stack:
        kinds = (UdpListener, OscListener, SerialListener, WebListener)
        listeners = [stack.enter_context(kind()) for kind in kinds]
        flags = [word for each in listeners for word in ("--send", each.target)]
        replay = mibci("replay", path, "--speed", "max", *flags)
        assert replay.returncode == 0, replay.stderr
        until(lambda: all(each.commands == commands for each in listeners))
        until(lambda: listeners[-1].heard == lines(replay.stdout) == lines(run.stdout))


def test_a_bad_target_stops_a_run_before_it_looks_for_the_amplifier(tmp_path, model_file):
    result = mibci("run", model_file, "--no-gui", "--output", tmp_path, "--send", "udp://nowhere")
    assert result.returncode == 1 and "a host and a port" in result.stderr
    assert "Traceback" not in result.stderr and "Looking for" not in result.stderr


def test_a_pause_stale_signal_and_a_flat_one_send_no_command(tmp_path):
    with (
        amplifier().start() as source,
        Session.connect(source.name, wait=30) as session,
        WebListener() as page,
        board(page.target) as outputs,
    ):
        until(lambda: not outputs.awaits_receiver)
        outputs.arm()
        run = session.start(FeedbackPlan(model(), output=tmp_path))
        run.decoder.online.threshold = 0.01
        run.pause()
        run.send_to(outputs)
        until(run.take_decisions)
        let_pass(session, 0.3)
        assert page.heard == []
        run.resume()
        until(lambda: page.commands)

        source.tell("hold")
        time.sleep(3.5)  # what then comes at once is up to so old
        stalled_at = run.decoder.seconds
        source.tell("send")
        until(lambda: page.heard[-1]["time"] > stalled_at + 3)
        is_stale = lambda time: stalled_at < time < stalled_at + 1.4  # noqa: E731
        assert [each for each in run.take_decisions() if is_stale(each.time)]
        assert not [line for line in page.heard if is_stale(line["time"])]

        source.tell("zeros")
        flat_from = until(lambda: page.heard[-1]["label"] is None and len(page.heard))
        let_pass(session, 2.5)  # longer than the wait after a command
        flat = page.heard[flat_from:]
        assert flat and not [line for line in flat if line["command"]]
        run.stop()
        run.wait(60)
