"""The keys that stop the outputs, and the keyboard's process on other systems and layouts."""

import os
import queue
import shutil
import subprocess
import sys
from unittest import mock

import pytest

from app.outputs import keyboard_child, switchboard
from app.outputs.keyboard import KeyboardProcess
from benchmarks.amplifier import until
from tests.app.outputs.support import acts, board, other_program


@pytest.fixture
def game(monkeypatch, tmp_path):
    with other_program(monkeypatch, tmp_path) as program:
        yield program


def test_a_laptop_has_stop_keys_that_need_no_fn(game):
    with board() as outputs:
        for keys, name in ((["XF86_AudioPlay"], "Play/pause"), (["Shift_L", "Shift_R"], "Shift+")):
            outputs.arm()
            for harmless in ("Shift_L", "Shift_R"):
                game.tap(harmless)
            game.tap(*keys)
            assert until(outputs.take_notices)[0].startswith(name) and not outputs.is_armed


@pytest.mark.skipif(not shutil.which("setxkbmap"), reason="needs setxkbmap")
def test_a_french_keyboard_gets_its_digits_with_shift(game):
    subprocess.run(["setxkbmap", "-display", os.environ["DISPLAY"], "fr"], check=True)
    french = type(game)(os.environ["DISPLAY"])
    with board("keys:left=1,right=&") as outputs:
        outputs.test("left")
        assert acts(outputs) == [("left", "tapped")]
        outputs.test("right")
        until(lambda: len(french.keys()) >= 6, 20)
    plain = ["+ampersand", "-ampersand"]
    assert french.keys() == ["+Shift_L", *plain, "-Shift_L", *plain]


def test_a_listener_that_the_system_has_refused_is_not_ready(capsys):
    keyboard = mock.MagicMock()
    keyboard.Listener.return_value.is_alive.return_value = False
    with pytest.raises(PermissionError):
        keyboard_child.listen(keyboard, queue.SimpleQueue(), "f8")
    assert "ready" not in capsys.readouterr().out


@pytest.mark.parametrize(("line", "words"), [("", "has failed"), ("pressed F8", "was pressed")])
def test_a_stop_during_arming_is_not_lost(monkeypatch, line, words):
    def start(*_, heard):
        heard(line)
        return mock.Mock()

    monkeypatch.setattr(switchboard, "require_extra", mock.Mock())
    monkeypatch.setattr(switchboard, "KeyboardProcess", start)
    with board() as outputs:
        outputs.arm()
        assert not outputs.is_armed and words in outputs.take_notices()[0]
        line = "a library's chatter"
        outputs.arm()
        assert outputs.is_armed


def test_on_windows_the_keyboard_s_process_has_a_console_of_its_own():
    flags = {"CREATE_NEW_PROCESS_GROUP": 0x200, "CREATE_NO_WINDOW": 0x8000000}
    start = mock.Mock(side_effect=InterruptedError)
    with (
        mock.patch.object(sys, "platform", "win32"),
        mock.patch.multiple(subprocess, create=True, Popen=start, **flags),
        pytest.raises(InterruptedError),
    ):
        KeyboardProcess("press")
    assert start.call_args.kwargs["creationflags"] == sum(flags.values())
