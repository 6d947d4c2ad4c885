"""Starts `keyboard_child`, and talks to it."""

import os
import queue
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from app.errors import AppError

_CHILD = Path(__file__).with_name("keyboard_child.py")
_START_SECONDS = 20.0
_ANSWER_SECONDS = 2.0


class KeyboardProcess:
    """Raises AppError if the keyboard is out of reach.

    `heard` is given each line that the child prints once it is ready, and "" if it ends by itself.
    """

    def __init__(self, *arguments: str, heard: Callable[[str], None] | None = None) -> None:
        self._answers: queue.SimpleQueue[str] = queue.SimpleQueue()
        self._heard = heard or self._answers.put
        self._is_closed = False
        # It must outlive a kill of mibci's whole process group, and the closing of its console.
        if sys.platform == "win32":
            flags = subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW
        else:
            flags = 0
        self._process = subprocess.Popen(
            [sys.executable, "-P", str(_CHILD), *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONIOENCODING": "utf-8"},
            encoding="utf-8",
            errors="replace",
            start_new_session=True,
            creationflags=flags,
        )
        self._reader = threading.Thread(target=self._read, name="mibci-keyboard", daemon=True)
        self._reader.start()
        if (answer := self._answer(_START_SECONDS)) != "ready":
            self.close()
            raise AppError(f"The keyboard is out of reach. {_remedy(answer)}")

    def tell(self, line: str) -> bool:
        """Whether it was done."""
        assert self._process.stdin is not None
        try:
            print(line, file=self._process.stdin, flush=True)
        except OSError:
            return False
        return self._answer(_ANSWER_SECONDS) == "done"

    def dismiss(self) -> None:
        """Tell the child to let go of its key and end, without waiting for that."""
        self._is_closed = True
        assert self._process.stdin is not None
        with suppress(OSError):
            self._process.stdin.close()

    def close(self) -> None:
        self.dismiss()
        try:
            self._process.wait(_ANSWER_SECONDS)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
        self._reader.join()

    def _answer(self, seconds: float) -> str:
        try:
            return self._answers.get(timeout=seconds)
        except queue.Empty:
            return ""

    def _read(self) -> None:
        assert self._process.stdout is not None
        with self._process.stdout as output:
            # A library may print a warning first.
            lines = map(str.strip, output)
            first = next((line for line in lines if line.startswith(("ready", "failed"))), "")
            self._answers.put(first)
            if first == "ready":
                for line in lines:
                    self._heard(line)
                if not self._is_closed:
                    self._heard("")


def is_wayland() -> bool:
    """There, pynput reaches only the programs that use X11."""
    return sys.platform == "linux" and bool(os.environ.get("WAYLAND_DISPLAY"))


def _remedy(answer: str) -> str:
    if sys.platform == "darwin":
        return (
            "In System Settings, under Privacy & Security, allow your terminal both Accessibility "
            "and Input Monitoring, then start mibci again."
        )
    if sys.platform == "linux" and not os.environ.get("DISPLAY"):
        return "There is no display. Start mibci on an X11 desktop."
    cause = answer.removeprefix("failed ")[:200] or "no answer"
    return f"Check that mibci runs on the desktop that is in use. pynput says: {cause}"
