"""Key presses, as another program's window gets them under Xvfb."""

import signal
import subprocess
import sys

import pytest

from app.errors import AppError
from app.outputs.keys import Hold
from benchmarks.amplifier import until
from tests.app.outputs.support import acts, board, decision, other_program

HOLDING = """
import sys
from tests.app.outputs.support import board, decision
outputs = board("keys:left=hold:a")
outputs.arm()
outputs.decided(decision(command="left"))
while True:
    outputs.decided(decision())
    outputs.flush()
"""


@pytest.fixture
def game(monkeypatch, tmp_path):
    with other_program(monkeypatch, tmp_path) as program:
        yield program


def test_a_hold_outlasts_a_dip_but_not_an_artifact_or_rest():
    def held_for(*later):
        hold = Hold(decision(command="left"))
        steps = [decision(time=(n + 1) / 16, **fields) for n, fields in enumerate(later)]
        return next((n for n, step in enumerate(steps) if not hold.lasts(step)), None)

    assert held_for(*[{}] * 99) is None
    assert held_for(*[{"label": "right"}] * 3, *[{}] * 9) is None
    assert held_for({}, {"label": None, "sure": 0.5}) == 1
    assert held_for({"label": "right", "command": "right"}) == 0
    for fading in ({"label": "right"}, {"sure": 0.55}, {"intent": 0.1}):
        assert held_for(*[fading] * 9) == 3


def test_keys_are_tapped_and_held_and_always_let_go(game):
    seen = []

    def then(*keys):
        seen.extend(keys)
        until(lambda: len(game.keys()) >= len(seen))
        assert game.keys() == seen

    with board("keys:left=hold:a,right=space") as outputs:
        outputs.decided(decision(command="left"))  # not armed
        outputs.test("left")
        then("+a", "-a")
        outputs.arm()
        for time in (1.0, 2.5, 4.0):
            outputs.decided(decision(command="left", time=time))
        then("+a")
        outputs.decided(decision("right", "right", time=5.5))
        then("-a", "+space", "-space")
        done = [("left", "tapped"), ("left", "held"), ("left", "released"), ("right", "tapped")]
        assert acts(outputs) == done

        outputs.decided(decision(command="left", time=5.6))
        then("+a", "-a")  # the signal has stopped

        outputs.is_mibci_in_front = True
        outputs.decided(decision("right", "right", time=7.0))
        assert acts(outputs)[-1] == ("right", "not sent")
        assert "mibci is in front" in outputs.take_notices()[0]
        outputs.is_mibci_in_front = False

        outputs.decided(decision(command="left", time=9.0))
        then("+a")
        game.tap("F8")
        then("+F8", "-F8", "-a")
        assert "F8 was pressed" in until(outputs.take_notices)[0] and not outputs.is_armed
        outputs.decided(decision("right", "right", time=11.0))

        outputs.arm()
        outputs.decided(decision(command="left", time=13.0))
        then("+a")
    assert game.keys() == [*seen, "-a"]


@pytest.mark.parametrize("name", ["SIGKILL", "SIGSTOP"])
def test_a_held_key_is_let_go_when_mibci_is_killed_or_hangs(game, name):
    with subprocess.Popen([sys.executable, "-c", HOLDING]) as mibci:
        try:
            until(lambda: game.keys() == ["+a"])
            mibci.send_signal(getattr(signal, name))
            until(lambda: game.keys() == ["+a", "-a"])
        finally:
            mibci.kill()


def test_keys_that_cannot_work_are_refused(game, monkeypatch):
    with pytest.raises(AppError, match=r"'feet', which is no command.*left, right"):
        board("keys:feet=a")
    with board("keys:left=a") as outputs:
        monkeypatch.delenv("DISPLAY")
        with pytest.raises(AppError, match="no display"):
            outputs.arm()  # there would be no stop key
        assert not outputs.is_armed
    with pytest.raises(AppError, match="no display"):
        board("keys:left=a")
