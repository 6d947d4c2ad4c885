"""How long the window takes to open a large study."""

import os
import tempfile
import time
from pathlib import Path

import calibration
import decoders
from acquisition.simulation import simulate_recording
from app.study.models import stamped
from app.study.paths import Destination, model_path_beside
from benchmarks.amplifier import private_loopback
from benchmarks.table import Row

PEOPLE, SESSIONS, RUNS_A_SESSION = 50, 5, 4
MOST_SECONDS = 2.0


def study() -> list[Row]:
    """From making the window until it shows the study, with the last person's runs and model."""
    with private_loopback(), tempfile.TemporaryDirectory(prefix="mibci-study-") as scratch:
        folder = Path(scratch) / "study"
        _fill(folder, Path(scratch) / "run.xdf")
        opening, switching = _time_window(folder)
    size = f"{PEOPLE} people with {SESSIONS * RUNS_A_SESSION} runs each"
    target = f"at most {MOST_SECONDS:g} s"
    return [
        Row(f"opening a study of {size}", f"{opening:.2f} s", target, opening <= MOST_SECONDS),
        Row(
            "changing participant, slowest", f"{switching:.2f} s", target, switching <= MOST_SECONDS
        ),
    ]


def _fill(folder: Path, original: Path) -> None:
    """Runs of full length, each with a model. The runs are links to one file, to spare the disk."""
    model = calibration.train([simulate_recording(trials_per_class=20, path=original)]).model
    for person in range(1, PEOPLE + 1):
        for session in range(1, SESSIONS + 1):
            destination = Destination(folder, f"P{person:02}", f"{session:02}")
            destination.folder.mkdir(parents=True)
            for _ in range(RUNS_A_SESSION):
                path = destination.next_recording("feedback")
                path.hardlink_to(original)
                decoders.save(stamped(model, [path], None), model_path_beside(path))


def _time_window(folder: Path) -> tuple[float, float]:
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    from PyQt5.QtWidgets import QApplication

    from app.gui.window import MainWindow
    from app.launch import LaunchRequest

    application = QApplication.instance() or QApplication([])
    began = time.perf_counter()
    window = MainWindow(LaunchRequest(output=folder, participant="P01"))
    window.show()
    window.begin()
    application.processEvents()
    opening, switches = time.perf_counter() - began, []
    for person in window.workspace.study.participants():
        began = time.perf_counter()
        window.workspace.set_participant(person.code)
        application.processEvents()
        switches.append(time.perf_counter() - began)
        assert window.workspace.chosen is not None and window.workspace.last_run is not None
    window.close()
    assert len(switches) == PEOPLE
    return opening, max(switches)
