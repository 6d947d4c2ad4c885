"""What the command line asks of the window, and whether a window can open here."""

import os
import re
import subprocess
import sys
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from app.study.paths import default_output

if TYPE_CHECKING:
    from app.outputs.targets import Target
    from app.study.protocols.definition import StudyProtocol
    from app.study.training_set import RunFile
    from calibration import TrainingOptions
    from calibration.cueing.protocol import Protocol

QT_PACKAGES = (
    "On Debian or Ubuntu: sudo apt install libgl1 libglib2.0-0 libfontconfig1 libdbus-1-3 "
    "libxkbcommon-x11-0 libxcb-icccm4 libxcb-image0 libxcb-keysyms1 libxcb-randr0 "
    "libxcb-render-util0 libxcb-shape0 libxcb-xfixes0 libxcb-xinerama0. On Fedora: sudo dnf "
    "install mesa-libGL libxkbcommon-x11 xcb-util-image xcb-util-keysyms xcb-util-renderutil "
    "xcb-util-wm."
)
NO_PYQT = (
    "The window needs PyQt5, which is not installed. Try `pip install PyQt5`. On ARM Linux take "
    "the system's package python3-pyqt5, and on ARM Windows use an x64 Python."
)
_PROBE = (
    "import sys; from PyQt5.QtWidgets import QApplication;"
    "QApplication.addLibraryPath(sys.argv[1]); QApplication([])"
)


@dataclass(frozen=True)
class LaunchRequest:
    """The argument of `app.gui.launch`. None means that the user did not say."""

    step: Literal["connect", "calibrate", "feedback", "replay"] = "connect"
    demo: bool = False  # with step "feedback": build an app.live.demo.Demo and start at once
    stream: str | None = None  # name or source id; None at a later step: the only EEG stream
    labels: tuple[str, ...] | None = None  # of every channel of the stream
    wait: float = 15.0  # seconds, for Session.connect
    output: Path | None = None  # None: the study folder, or the demo's temporary folder
    participant: str = "01"
    participant_is_from_model: bool = False
    session: str | None = None
    protocol: "Protocol | None" = None  # classes, trials and timing; in the demo, its classes
    study_protocol: "StudyProtocol | None" = None  # with the flags applied; it may have no name
    training: "TrainingOptions | None" = None  # decoder and max_channels
    earlier: "tuple[RunFile, ...]" = ()  # the runs of a calibration that is being continued
    model: Path | None = None
    feedback: str = "cursor"  # the kind of task, where `study_protocol` does not say
    threshold: float | None = None
    send: "tuple[Target, ...]" = ()  # outputs, armed from the start
    learn: bool = False  # of `calibrate`; the window opened by itself learns by default
    trust: bool = False  # whether `model` may run the code that it holds
    duration: float | None = None  # seconds of feedback, after which the window closes
    file: Path | None = None  # to replay
    rate: float | None = None  # Hz, for a `file` that states none
    speed: float = 1.0  # math.inf for "max"

    @property
    def participant_is_typed(self) -> bool:
        return self.participant != LaunchRequest.participant and not self.participant_is_from_model

    @property
    def output_folder(self) -> Path:
        """Where recordings go."""
        return self.output or default_output()


def qt_plugin_folder() -> str:
    """Where PyQt5's wheel keeps Qt's plugins. Empty without PyQt5.

    Qt must be told, because PyQt5 garbles that path unless it is all Latin-1.
    """
    package = find_spec("PyQt5")
    return (
        str(Path(package.origin).parent / "Qt5" / "plugins") if package and package.origin else ""
    )


def why_no_window() -> str | None:
    """A sentence on why no window can open, with the remedy; None if one can."""
    if not qt_plugin_folder():
        return NO_PYQT
    if sys.platform in ("win32", "darwin"):
        return None
    if not any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))):
        return "There is no display."
    # In another process, because Qt aborts when its platform plugin does not load.
    try:
        probe = subprocess.run(
            [sys.executable, "-c", _PROBE, qt_plugin_folder()],
            env={**os.environ, "QT_DEBUG_PLUGINS": "1"},
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            timeout=30,
        )
    except subprocess.TimeoutExpired:
        return "The display does not answer."
    return None if probe.returncode == 0 else explain_qt_failure(probe.stderr)


def explain_qt_failure(log: str) -> str:
    """Cause and remedy, from what Qt wrote before it gave up."""
    if "No module named" in log:
        return NO_PYQT
    if "could not connect to display" in log:
        return f"The display {os.environ.get('DISPLAY', '')} cannot be reached."
    missing = re.search(r"(lib[\w.+-]+): cannot open shared object", log)
    cause = f"the system library {missing[1]} is missing" if missing else "a library may be missing"
    return f"Qt cannot start: {cause}. {QT_PACKAGES}"
