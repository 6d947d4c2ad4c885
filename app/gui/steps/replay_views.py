"""What Replay says of a recording in words: whose it is, its settings and the operator's notes."""

from collections import Counter

from PyQt5.QtCore import pyqtSignal
from PyQt5.QtWidgets import QComboBox, QWidget

from app.gui.replay_data import Replay
from app.gui.widgets import kit
from app.journal.header import describe_origin
from app.journal.reading import RecordedRun, Remark
from app.study.training_set import describe_trials
from calibration.learning_record import is_learning_run
from decoders import Model

_NOTE_CHARACTERS = 60  # in the list; the whole note is shown once it is chosen


def describe_recording(replay: Replay) -> str:
    recording = replay.recording
    trials = describe_trials(Counter(name for *_, name in replay.cues))
    lines = [
        recording.path.name,
        *(f"{name}: {fact}" for name, fact in describe_origin(recording.metadata)),
        f"{sum(recording.is_eeg)} EEG channels at {recording.rate:g} Hz",
        f"Cues: {trials or 'none'}",
    ]
    if (race := replay.recorded_run.race) is not None:
        lines[-1:] = [race.headline(), *race.sentences()]
    return kit.breakable("\n".join(lines))


def describe_own_decoder(replay: Replay, chosen: Model | None) -> str:
    """Empty unless the decisions are the run's own, and not those of the `chosen` model."""
    if replay.is_as_recorded:
        return "As it was recorded. No model is needed."
    if (
        replay.model is not None
        and replay.model is not chosen
        and is_learning_run(replay.recording)
    ):
        return "The decoder as it learnt during this run."
    return ""


def describe_settings(recorded_run: RecordedRun, seconds: float) -> str:
    """Those in force at that moment."""
    names = ("gain", "threshold") if recorded_run.task_kind == "cursor" else ("threshold",)
    values = {name: recorded_run.setting_at(name, seconds) for name in names}
    parts = [f"{name} {value:.2f}" for name, value in values.items() if value is not None]
    if (learning := recorded_run.setting_at("learning", seconds)) is not None:
        parts.append("learning" if learning else "frozen")
    return ", ".join(parts).capitalize()


class RemarkList(QWidget):
    """Choosing a note or a mark goes to its moment. Without any, the list is hidden."""

    sought = pyqtSignal(float)

    def __init__(self) -> None:
        super().__init__()
        self.box = kit.WheelProofList()
        self.box.setAccessibleName("Notes and marks")
        self.box.setSizeAdjustPolicy(QComboBox.AdjustToMinimumContentsLengthWithIcon)
        self.box.activated.connect(self._go)
        self.text = kit.label(role="small", wrap=True)
        self._remarks: list[Remark] = []
        self.setLayout(kit.column(self.box, self.text, gap=4))
        self.show_remarks([])

    def show_remarks(self, remarks: list[Remark]) -> None:
        self._remarks = remarks
        self.box.clear()
        self.box.addItem(f"Notes and marks: {len(remarks)}")
        self.box.addItems(
            f"{kit.clock_text(each.seconds)}  {each.text[:_NOTE_CHARACTERS]}" for each in remarks
        )
        self.text.hide()
        self.setVisible(bool(remarks))

    def _go(self, index: int) -> None:
        self.text.setVisible(index > 0)
        if index > 0:
            self.text.setText(self._remarks[index - 1].text)
            self.sought.emit(self._remarks[index - 1].seconds)
