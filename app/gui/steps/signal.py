"""Step 2: see whether the electrodes deliver EEG."""

import numpy as np
from numpy.typing import NDArray
from PyQt5.QtGui import QHideEvent, QShowEvent
from PyQt5.QtWidgets import QCheckBox, QComboBox, QPushButton, QStackedWidget, QWidget

from acquisition.channel_kinds import is_body_signal
from acquisition.lsl.description import StreamDescription
from acquisition.recording import rates_disagree
from app.gui import electrodes
from app.gui.steps.step import Step
from app.gui.widgets import kit
from app.gui.widgets.head_map import HeadMap
from app.gui.widgets.plots import SETTLING_SECONDS, SPACINGS, Spectra, Spectrum, Traces, spectra_of
from app.gui.workspace import Page, Workspace

_SPANS = (2, 5, 10, 20)  # seconds
_SPECTRUM_SECONDS = 4.0


class SignalStep(Step):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.traces, self.spectrum, self.head = Traces(), Spectrum(), HeadMap()
        self._scale = QComboBox()
        self._scale.setAccessibleName("Distance between traces")
        self._scale.addItems([f"{spacing} µV" for spacing in SPACINGS])
        self._scale.setCurrentIndex(SPACINGS.index(100))
        self.span = QComboBox()
        self.span.setAccessibleName("Seconds in view")
        self.span.addItems([f"{seconds} s" for seconds in _SPANS])
        self.span.setCurrentIndex(_SPANS.index(self.traces.seconds))
        self.span.currentIndexChanged.connect(lambda index: self.traces.set_seconds(_SPANS[index]))
        self._frozen: NDArray | None = None
        self.freeze_button = QPushButton("Freeze")
        self.freeze_button.setCheckable(True)
        self.freeze_button.setToolTip("Hold the traces still. Everything else goes on.")
        self.freeze_button.toggled.connect(self._freeze)
        self._hide_mains = QCheckBox("Hide mains hum")
        self._hide_mains.setChecked(True)
        self._timers = [kit.timer(self, 50, self._draw_traces), kit.timer(self, 500, self._assess)]
        self._assessing = False

        heading = kit.row(
            self.freeze_button,
            self._hide_mains,
            kit.STRETCH,
            kit.label("Width", "small"),
            self.span,
            kit.label("Rows apart", "small"),
            self._scale,
        )
        caption = kit.label("Spectrum of the quietest, median and loudest channel", "section")
        plots = kit.column(
            (kit.card(heading, (self.traces, 1)), 5), (kit.card(caption, (self.spectrum, 1)), 2)
        )
        self._content = QStackedWidget()
        connect = self.link("Connect", Page.CONNECT, "primary")
        self._content.addWidget(
            kit.card(kit.empty_state("No amplifier", "Connect one to see its signal.", connect))
        )
        self._content.addWidget(kit.frame(kit.row((plots, 8), (self._make_cap(), 5))))
        self.setLayout(kit.row(self._content))
        workspace.connection_changed.connect(self._show_channels)

    def refresh(self) -> None:
        self._content.setCurrentIndex(self.workspace.session is not None)
        self.next_button.setText(
            "Back to the run" if self.workspace.running else self._next_page().name.title()
        )

    def showEvent(self, event: QShowEvent | None) -> None:
        for timer in self._timers:
            timer.start()

    def hideEvent(self, event: QHideEvent | None) -> None:
        self.freeze_button.setChecked(False)
        for timer in self._timers:
            timer.stop()

    def _make_cap(self) -> QWidget:
        self.summary = kit.label(role="heading")
        self.faults = kit.label(role="small", wrap=True)
        self.declared, self.measured = kit.Stat("Declared rate"), kit.Stat("Measured rate")
        self.next_button = kit.button("Calibrate", self._go_on, "primary")
        words = kit.scrolling(kit.column(self.faults, kit.STRETCH))
        shares = kit.column((self.head, 5), (words, 1))
        rates = kit.row(self.declared, self.measured)
        return kit.card(self.summary, (shares, 1), rates, self.next_button)

    def _go_on(self) -> None:
        self.workspace.page_wanted.emit(self.workspace.running or self._next_page())

    def _next_page(self) -> Page:
        """Someone who comes with a model goes on with it; a calibration under way is added to."""
        workspace = self.workspace
        is_returning = workspace.can_give_feedback and not workspace.training_set
        return Page.FEEDBACK if is_returning else Page.CALIBRATE

    def _show_channels(self) -> None:
        if self.workspace.session is None:
            return
        found = self.workspace.session.description
        columns = np.flatnonzero(found.is_eeg).tolist()
        self.freeze_button.setChecked(False)
        self.traces.set_channels(found.labels, columns + _body_columns(found))
        self.traces.set_notes({})
        self.head.set_channels([found.labels[column] for column in columns])
        self.declared.show_value(found.rate, "{:g} Hz")
        self.summary.setText("Electrodes")
        self.faults.clear()

    def _freeze(self, frozen: bool) -> None:
        session, longest = self.workspace.session, _SPANS[-1] + SETTLING_SECONDS
        self._frozen = session.latest(longest) if frozen and session else None

    def _draw_traces(self) -> None:
        if (session := self.workspace.session) is not None:
            self.traces.spacing = SPACINGS[self._scale.currentIndex()]
            self.traces.hides_mains = self._hide_mains.isChecked()
            found, samples = session.description, self._frozen
            if samples is None:
                samples = session.latest(self.traces.seconds + SETTLING_SECONDS)
            if body := _body_columns(found):  # they come in the amplifier's own unit
                samples = samples.copy()
                samples[:, body] *= found.microvolts_per_unit
            self.traces.draw(samples, found.rate)

    def _assess(self) -> None:
        session = self.workspace.session
        if session is None:
            return
        found, measured = session.description, session.measured_rate
        self.measured.show_value(measured, "{:.1f} Hz")
        wrong = measured is not None and rates_disagree(found.rate, measured)
        self.measured.caption.setText("Measured rate: wrong" if wrong else "Measured rate")
        kit.set_tone(self.measured.value, "error" if wrong else "")
        if self._assessing:
            return
        self._assessing = True

        def work(_: object) -> tuple[electrodes.Qualities, Spectra]:
            eeg = session.latest(_SPECTRUM_SECONDS)[:, np.array(found.is_eeg)]
            return electrodes.electrode_qualities(session), spectra_of(eeg, found.rate)

        self.workspace.jobs.start(work, self._show_assessment, ended=self._end_assessment)

    def _end_assessment(self) -> None:
        self._assessing = False

    def _show_assessment(self, result: tuple[electrodes.Qualities, Spectra]) -> None:
        qualities, spectra = result
        summary, tone = electrodes.count_good(qualities)
        self.summary.setText(summary)
        kit.set_tone(self.summary, tone)
        self.head.set_states(electrodes.states_of(qualities))
        self.traces.set_notes(
            {name: f"{q.amplitude:.0f} µV, hum {q.hum:.0f}" for name, q in qualities.items()}
        )
        self.faults.setText(self._in_words(qualities) if qualities else "")
        if qualities:
            self.spectrum.draw(spectra)

    def _in_words(self, qualities: electrodes.Qualities) -> str:
        lines = [
            f"{names} {electrodes.REMEDIES[fault]}"
            for fault, names in electrodes.faults(qualities).items()
        ]
        unplaced = [f"{n} ({q.state})" for n, q in qualities.items() if n in self.head.unplaced]
        if unplaced:
            lines.append(
                f"Position unknown: {', '.join(unplaced)}. "
                "Name them under Connect to see them on the head."
            )
        return "\n".join(lines) or "Ask for a blink and a clenched jaw: both should show."


def _body_columns(found: StreamDescription) -> list[int]:
    """The eye, muscle and heart channels: not EEG, but they explain much that is in it."""
    kinds = found.types or [None] * len(found.labels)
    channels = enumerate(zip(found.labels, kinds, found.is_eeg, strict=True))
    return [i for i, (label, kind, eeg) in channels if not eeg and is_body_signal(label, kind)]
