"""Starts Qt, opens the window, and closes it in good order on Ctrl-C or SIGTERM."""

import os
import signal
import sys

from PyQt5.QtCore import Qt, QTimer
from PyQt5.QtGui import QIcon
from PyQt5.QtWidgets import QApplication

import decoders
from app.gui import theme
from app.gui.window import MainWindow
from app.launch import LaunchRequest, qt_plugin_folder
from decoders.storage.model_file import needs_trust

_STOP_SIGNALS = [
    getattr(signal, name)
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
    if hasattr(signal, name)
]


def launch(request: LaunchRequest) -> int:
    """Run the window until it is closed, and return the exit status."""
    if request.model is not None and (request.trust or not needs_trust(request.model)):
        decoders.load(request.model, request.trust)  # a mistake is answered on the command line
    application = QApplication.instance() or _create_application()
    window = MainWindow(request)
    # Python runs a handler the next time one of the window's timers fires.
    previous = {
        number: signal.signal(number, lambda *_: window.close_after(0)) for number in _STOP_SIGNALS
    }
    try:
        window.showMaximized()
        QTimer.singleShot(0, window.begin)
        status = application.exec()
    finally:
        window.close()
        for number, handler in previous.items():
            signal.signal(number, handler)
    if request.duration is not None and (error := window.banners.text("error")):
        print(error, file=sys.stderr)
        status = 1
    if not window.workspace.jobs.idle:
        # Every file is closed. A cancelled fit cannot be stopped mid-step, and is not worth a wait.
        sys.stdout.flush()
        os._exit(status)
    return status


def _create_application() -> QApplication:
    QApplication.addLibraryPath(qt_plugin_folder())
    QApplication.setAttribute(Qt.ApplicationAttribute.AA_EnableHighDpiScaling)
    QApplication.setAttribute(Qt.ApplicationAttribute.AA_UseHighDpiPixmaps)
    # Rounded up to 200 %, a laptop set to 150 % would have too little room.
    QApplication.setHighDpiScaleFactorRoundingPolicy(
        Qt.HighDpiScaleFactorRoundingPolicy.PassThrough
    )
    application = QApplication(["mibci"])
    application.setStyle("Fusion")
    application.setPalette(theme.palette())
    application.setWindowIcon(QIcon(str(theme.ICONS / "mibci.svg")))
    return application
