"""The operator's controls and scores in the Feedback step."""

from PyQt5.QtWidgets import QCheckBox, QGridLayout, QLabel, QWidget

from app.gui.widgets import kit
from app.gui.widgets.choices import Switch, ValueSlider
from app.launch import Feedback
from app.study.protocols.definition import StudyProtocol
from app.tasks.choice import GAIN, RACE, TIMEOUT, TRIALS, TaskChoice
from app.tasks.race_score import RaceScore
from app.tasks.scores import TaskScore

_TASK_CAPTIONS = ("Hits", "Misses", "Timeouts", "To target", "Bits a minute", "Time")
_RACE_CAPTIONS = ("Sections", "Cleared", "False", "Race time", "Doing nothing", "Random")


class TaskForm(QWidget):
    """`task` is fixed while a run lasts; gain, threshold and learning are not."""

    def __init__(self, choice: TaskChoice, with_threshold: bool = True) -> None:
        super().__init__()
        self.kind = Switch([kind.value for kind in Feedback], "cursor")
        self.mode = Switch(["cued", "free"], "cued")
        self.trials = kit.number(*TRIALS, 10)
        self.timeout = kit.number(*TIMEOUT, 8, " s", 0.5)
        self.gain = ValueSlider("Gain", *GAIN, 0.1)
        self.gain.setToolTip("How fast the cursor moves.")
        self.threshold = ValueSlider("Threshold", 0.05, 1.0, 0.01)
        self.threshold.setToolTip("The evidence that a command needs. Higher is slower and surer.")
        self.learn = QCheckBox("Keep learning")
        self.learn.setToolTip("Learn from each cued trial. Untick it to freeze the decoder.")
        self._can_learn, self._is_locked = True, False
        numbers = kit.form(("Targets per class", self.trials), ("Time to reach one", self.timeout))
        self._trials_caption = numbers.labelForField(self.trials)
        self._numbers = kit.frame(numbers)
        self.task = kit.frame(kit.column(self.kind, self.mode, self._numbers, gap=6))
        sliders = kit.form(("Gain", self.gain), *[("Threshold", self.threshold)] * with_threshold)
        self.setLayout(kit.column(self.task, self.learn, sliders, gap=8))
        self.kind.changed.connect(self._enable)
        self.mode.changed.connect(self._enable)
        self.show_choice(choice)

    def show_choice(self, choice: TaskChoice) -> None:
        self.kind.set_value(choice.kind)
        self.mode.set_value("cued" if choice.is_cued else "free")
        self.trials.setValue(choice.trials)
        self.timeout.setValue(choice.timeout)
        self.gain.set_value(choice.gain)
        self.learn.setChecked(True)
        self._enable()

    def show_protocol(self, protocol: StudyProtocol, is_locked: bool) -> None:
        self._is_locked = is_locked
        self.setToolTip("The study's locked protocol sets the task." if is_locked else "")
        if protocol.name:
            self.show_choice(protocol.feedback)
            self.learn.setChecked(protocol.feedback_learns)
        self._enable()

    def settings(self) -> dict[str, object]:
        """The fields as a protocol spells them."""
        now = StudyProtocol(feedback=self.choice(), feedback_learns=self.learn.isChecked())
        return {key: value for key, value in now.settings.items() if key.startswith("feedback.")}

    @property
    def is_cued(self) -> bool:
        return self.choice().has_trials

    @property
    def learns(self) -> bool:
        return self.is_cued and self._can_learn and self.learn.isChecked()

    def set_running(self, running: bool) -> None:
        """The numbers make room for the decoder's bars."""
        self.task.setEnabled(not running)
        self._numbers.setHidden(running)

    def allow_learning(self, allowed: bool) -> None:
        self._can_learn = allowed
        self._enable()

    def choice(self) -> TaskChoice:
        trials, is_cued = round(self.trials.value()), self.mode.value() == "cued"
        return TaskChoice(
            self.kind.value(), is_cued, trials, self.gain.value(), self.timeout.value()
        )

    def instruction(self) -> str:
        """For the participant, before the start."""
        if self.choice().is_race:
            return "Imagine the movement in the circle. Relax when it says rest."
        return "Imagine a movement to steer towards its picture."

    def _enable(self) -> None:
        is_open, is_race = not self._is_locked, self.kind.value() == RACE
        self.kind.setEnabled(is_open)
        self.mode.setEnabled(is_open)
        self.mode.setHidden(is_race)
        self.gain.setEnabled(is_open and self.kind.value() == "cursor")
        assert isinstance(self._trials_caption, QLabel)
        self._trials_caption.setText("Sections per class" if is_race else "Targets per class")
        self.trials.setEnabled(is_open and (self.is_cued or is_race))
        self.timeout.setEnabled(is_open and self.is_cued)
        self.learn.setEnabled(is_open and self.is_cued and self._can_learn)


class Scoreboard(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.stats = {caption: kit.Stat(caption) for caption in _TASK_CAPTIONS}
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(8)
        for index, stat in enumerate(self.stats.values()):
            grid.addWidget(stat, index // 3, index % 3)

    def clear(self) -> None:
        for stat in self.stats.values():
            stat.show_value(None)

    def show_score(self, score: TaskScore | RaceScore, cued: bool) -> None:
        if isinstance(score, RaceScore):
            self._show_race(score)
            return
        stats = self.stats
        self._set_captions(("Hits" if cued else "Selections", *_TASK_CAPTIONS[1:]))
        stats["Hits"].show_value(score.hits if cued else score.free_selections)
        stats["Misses"].show_value(score.misses if cued else None)
        stats["Timeouts"].show_value(score.timeouts if cued else None)
        stats["To target"].show_value(score.seconds_to_target, "{:.1f} s")
        stats["Bits a minute"].show_value(score.bits_per_minute, "{:.1f}")
        stats["Time"].value.setText(kit.clock_text(score.seconds))

    def _show_race(self, score: RaceScore) -> None:
        self._set_captions(_RACE_CAPTIONS)
        sections, cleared, false, *times = self.stats.values()
        sections.value.setText(f"{score.passed} of {score.sections}")
        cleared.show_value(score.cleared)
        false.show_value(score.false_commands)
        figures = (score.seconds, score.idle_seconds, score.random_seconds)
        for stat, seconds in zip(times, figures, strict=True):
            stat.show_value(seconds, "{:.0f} s")

    def _set_captions(self, captions: tuple[str, ...]) -> None:
        for stat, caption in zip(self.stats.values(), captions, strict=True):
            stat.caption.setText(caption)
