"""The demo's set-up, shared by the terminal and the window."""

import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Self

import calibration
from acquisition.lsl.discovery import find_own_stream
from acquisition.lsl.simulated_amplifier import SimulatedAmplifier
from acquisition.simulation import simulate_recording
from app.live.session import Session
from app.study.models import stamped
from app.study.paths import SIMULATED_PARTICIPANT

NOTICE = "This EEG is simulated: it shows how mibci works, not how well a person will do."
TRIALS_PER_CLASS = 30


def connect_simulator(amplifier: SimulatedAmplifier) -> Session:
    """A session with this very amplifier, whose person follows this session's cues alone."""
    session = Session.connect(find_own_stream(amplifier.uid))
    amplifier.cues_uid = session.cues_uid
    return session


class Demo:
    """A simulated person, calibrated faster than real time and connected live.

    Construction blocks for some seconds, and reports to `progress(fraction, text)`, which may
    raise to cancel. The `demo` command has already kept LSL on loopback. Steer the person with
    `demo.amplifier.imagine(name)`. Without an `output`, recordings go to a temporary folder,
    which `close` removes.
    """

    def __init__(
        self,
        classes: tuple[str, ...] = ("left", "right"),
        output: Path | None = None,
        progress: Callable[[float, str], None] | None = None,
    ) -> None:
        with ExitStack() as parts:
            scratch = Path(
                parts.enter_context(
                    tempfile.TemporaryDirectory(prefix="mibci-demo-", ignore_cleanup_errors=True)
                )
            )
            self.output = output or scratch
            self.amplifier = parts.enter_context(SimulatedAmplifier("mibci-demo", classes))
            # Connecting is mostly waiting, so it goes on while the model is fitted.
            with ThreadPoolExecutor(1, "mibci-connect") as pool:
                connecting = pool.submit(connect_simulator, self.amplifier)
                try:
                    self.recording = simulate_recording(
                        classes, TRIALS_PER_CLASS, path=scratch / "simulated-calibration.xdf"
                    )
                    found = calibration.train([self.recording], progress=progress)
                    model = stamped(found.model, [], found.cross_validation, SIMULATED_PARTICIPANT)
                    self.training = replace(found, model=model)
                finally:
                    self.session = parts.enter_context(connecting.result())
            self._parts = parts.pop_all()

    def close(self) -> None:
        """Close the session, then the amplifier."""
        self._parts.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
