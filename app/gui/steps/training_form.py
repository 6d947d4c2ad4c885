"""The choices that go into fitting a model."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from PyQt5.QtWidgets import QCheckBox, QComboBox, QGridLayout, QLineEdit, QWidget

import decoders
from app.errors import AppError
from app.gui.widgets import kit
from app.study.runs import RunFile, count_trials
from calibration.cues import in_usual_order
from calibration.options import TrainingOptions

_MOST_CHANNELS = 256


class TrainingForm(QWidget):
    def __init__(self, given: TrainingOptions | None) -> None:
        super().__init__()
        self._base = given or TrainingOptions()
        self._trials: Counter[str] = Counter()
        self.class_boxes: dict[str, QCheckBox] = {}
        self._grid = QGridLayout()
        self._grid.setSpacing(6)
        self.decoder = QComboBox()
        self.decoder.addItems(decoders.available())
        self.max_channels = kit.number(0, _MOST_CHANNELS, 0)
        self.max_channels.setSpecialValueText("no limit")
        self.candidates = QLineEdit()
        self.candidates.setPlaceholderText("all EEG")
        self.candidates.setToolTip("The electrodes to choose among, as in C3,Cz,C4 or 1-7.")
        fields = kit.form(
            ("Decoder", self.decoder),
            ("Most electrodes", self.max_channels),
            ("Choose among", self.candidates),
        )
        self.setLayout(kit.column(self._grid, fields, gap=10))
        self.restore()

    def restore(self) -> None:
        """Drop the choices that were made for one person."""
        self.decoder.setCurrentText(self._base.decoder)
        self.max_channels.setValue(self._base.max_channels or 0)
        self.candidates.clear()
        self.show_files([])

    def show_files(self, files: Sequence[RunFile]) -> None:
        """Offer the classes that these files hold, each with its number of trials."""
        trials = count_trials(files)
        if trials == self._trials:
            return
        self._trials = trials
        unwanted = {name for name, box in self.class_boxes.items() if not box.isChecked()}
        for box in self.class_boxes.values():
            box.hide()
            box.deleteLater()
        self.class_boxes = {}
        for index, name in enumerate(in_usual_order(trials)):
            self.class_boxes[name] = box = QCheckBox(
                f"{name[:10]} ({trials[name]})".replace("&", "&&")
            )
            box.setChecked(name not in unwanted)
            self._grid.addWidget(box, index // 2, index % 2)

    def options(self) -> TrainingOptions:
        classes = [name for name, box in self.class_boxes.items() if box.isChecked()]
        if len(classes) < 2:
            raise AppError(
                "Training needs two or more classes. Tick more, or add runs that have them."
            )
        return replace(
            self._base,
            decoder=self.decoder.currentText(),
            classes=classes,
            max_channels=round(self.max_channels.value()) or None,
            channels=self.candidates.text().strip() or None,
        )
