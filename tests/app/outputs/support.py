"""What the tests of the outputs share."""

import shutil
import subprocess
import sys
from contextlib import contextmanager

import pytest

from app.outputs.switchboard import Switchboard
from app.outputs.targets import parse_targets
from decoders import Decision

CLASSES = ("left", "right")


def board(*targets, classes=CLASSES):
    return Switchboard(parse_targets(targets), classes)


def decision(label="left", command=None, time=0.0, sure=0.9, classes=CLASSES, **more):
    other = (1 - sure) / (len(classes) - 1)
    probabilities = {name: sure if name == label else other for name in classes}
    return Decision(time, label, probabilities, command, **more)


def acts(outputs):
    outputs.flush(30)
    return [tuple(sent.act) for sent in outputs.take_sent()]


class OtherProgram:
    """A window that has the keyboard, and notes the keys that go down and up."""

    def __init__(self, name):
        from Xlib import X, display

        self._display, self._events = display.Display(name), []
        mask = X.KeyPressMask | X.KeyReleaseMask
        window = self._display.screen().root.create_window(0, 0, 99, 99, 0, 0, event_mask=mask)
        window.map()
        self._display.sync()
        window.set_input_focus(X.RevertToParent, X.CurrentTime)
        self._display.change_keyboard_control(auto_repeat_mode=X.AutoRepeatModeOff)
        self._display.sync()

    def keys(self):
        """Such as ["+a", "-a"]. Only true key presses count, as in a game."""
        from Xlib import XK, X

        names = {code: name[3:] for name, code in vars(XK).items() if name.startswith("XK_")}
        self._display.sync()
        while self._display.pending_events():
            event = self._display.next_event()
            if event.type in (X.KeyPress, X.KeyRelease) and not event.send_event:
                name = names[self._display.keycode_to_keysym(event.detail, 0)]
                self._events.append(f"{'+' if event.type == X.KeyPress else '-'}{name}")
        return list(self._events)

    def tap(self, *names):
        """As the operator would, on the real keyboard: all go down, and then all come up."""
        from Xlib import XK, X

        XK.load_keysym_group("xf86")
        codes = [self._display.keysym_to_keycode(XK.string_to_keysym(name)) for name in names]
        for kind in (X.KeyPress, X.KeyRelease):
            for code in codes:
                self._display.xtest_fake_input(kind, code)
        self._display.sync()


@contextmanager
def other_program(monkeypatch, folder):
    """On a screen of its own, to which this process's children now send their keys."""
    if sys.platform != "linux" or shutil.which("Xvfb") is None:
        pytest.skip("keys are pressed only under Xvfb, which is absent")
    pytest.importorskip("Xlib", reason='it comes with pynput, in the extra "outputs"')
    command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-screen", "0", "320x240x24"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, encoding="utf-8") as server:
        try:
            name = f":{server.stdout.readline().strip()}"
            (folder / "authority").touch()
            monkeypatch.setenv("XAUTHORITY", str(folder / "authority"))
            monkeypatch.setenv("DISPLAY", name)
            yield OtherProgram(name)
        finally:
            server.terminate()
