"""Step 6: look through a recording, as it was or with the feedback that a model makes of it."""

import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from PyQt5.QtCore import QSignalBlocker, QTemporaryDir
from PyQt5.QtGui import QHideEvent, QShowEvent
from PyQt5.QtWidgets import QCheckBox, QComboBox, QSizePolicy, QStackedWidget, QWidget

import decoders
from acquisition.labels import tidy_labels
from acquisition.recording import Recording
from app.errors import AppError
from app.gui import dialogs
from app.gui.jobs import Progress
from app.gui.opening import open_recording
from app.gui.replay_data import Replay, decode_for_replay
from app.gui.stage.screens import CueView, Stage
from app.gui.steps.replay_views import (
    RemarkList,
    describe_own_decoder,
    describe_recording,
    describe_settings,
)
from app.gui.steps.step import Step
from app.gui.widgets import kit
from app.gui.widgets.choices import Switch
from app.gui.widgets.plots import TRACE_SECONDS, Traces, fitting_spacing
from app.gui.widgets.readouts import DecisionView
from app.gui.widgets.timeline import TimelineView
from app.gui.workspace import ChosenModel, Workspace
from app.launch import Feedback
from app.settings import ChannelSetup
from app.study.protocols.recorded import recorded_looks, with_own_pictures
from app.study.training_set import FileSetup, RunFile, inherited_setup
from app.tasks.playback import Playback

_SPEEDS = (0.25, 0.5, 1.0, 2.0, 4.0, 8.0, 16.0, 64.0)
_TRACE_INTERVAL_SECONDS = 0.05
# Not the race: with other commands, its sections would come at other times than the imagery did.
_IMAGINED_TASKS = (Feedback.CURSOR.value, Feedback.ARROW.value)


class ReplayStep(Step):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.replay: Replay | None = None
        self.position = 0.0
        self._source: Recording | None = None
        self._setup = FileSetup()
        self._playback: Playback | None = None
        self._own_model: ChosenModel | None = None
        self._decoded_with: ChosenModel | None = None
        self._pictures = QTemporaryDir()  # for those that recordings bring along
        self._last_frame = self._traces_drawn = 0.0
        self._frames = kit.timer(self, 16, self._frame)
        self._content = QStackedWidget()
        drop = kit.empty_state(
            "No recording",
            "Open one, or drop it on this window. XDF, EDF, BDF, GDF, FIF, BrainVision, EEGLAB, "
            "BCI2000, OpenViBE and CSV tables all work.",
        )
        self._content.addWidget(kit.card(drop))
        self._content.addWidget(self._make_player())
        self.setLayout(kit.row((self._content, 1), self._make_panel()))
        workspace.model_changed.connect(self._catch_up_with_model)
        workspace.participant_changed.connect(self._forget)

    @property
    def chosen(self) -> ChosenModel | None:
        """The model opened here, or else the live one. Nothing here changes the live one."""
        return self._own_model or self.workspace.chosen

    def open_model(self, path: Path) -> None:
        self._own_model = ChosenModel(decoders.load(path), path)
        self.anew.setChecked(True)
        self.workspace.posted.emit("error", "", "")
        self.refresh()
        self._catch_up_with_model()

    def open(
        self,
        path: Path,
        labels: Sequence[str] | None = None,
        play: bool = False,
        rate: float | None = None,
    ) -> None:
        def take(recording: Recording) -> None:
            setup = self._known_setup(recording)
            if labels is not None:
                named = recording.with_labels(labels)
                setup = FileSetup(setup.cues, ChannelSetup(tidy_labels(labels), named.is_eeg))
            self.workspace.posted.emit("error", "", "")
            self._decode(recording, setup, play)

        self._set_playing(False)
        self.workspace.latest_recording = None
        open_recording(self, self.workspace, self.busy, path, take, rate=rate)

    def seek(self, seconds: float) -> None:
        if self.replay is not None:
            self.position = min(max(0.0, seconds), self.replay.recording.duration)
            self._draw(traces=True)

    def refresh(self) -> None:
        replay, chosen = self.replay, self.chosen
        self._content.setCurrentIndex(replay is not None)
        self.model_name.setText(chosen.describe() if chosen else "No model: open one to decode.")
        self._decoded.setVisible(replay is not None and bool(replay.model or replay.decisions))
        self.anew.setVisible(
            replay is not None and replay.recorded_run.is_told and chosen is not None
        )
        self.anew.setEnabled(not self.busy.active)
        ready = replay is not None and not self.busy.active
        self.setup_button.setEnabled(ready)
        self.add_button.setEnabled(ready)
        self.play_button.setEnabled(ready)
        if replay is not None:
            path = replay.recording.path.resolve()
            member = path in self.workspace.training_set
            self.add_button.setText("Added: train now" if member else "Add to training set")
            own = describe_own_decoder(replay, chosen.model if chosen else None)
            self.model_name.setText(own or self.model_name.text())
            self.caution.setVisible(chosen is not None and chosen.has_learnt(path) and not own)
            self._imagined.setVisible(self._playback is not None)
            self.settings.setVisible(replay.is_as_recorded)

    def take_focus(self) -> None:
        (self.play_button if self.replay else self.open_button).setFocus()

    def shut_down(self) -> None:
        super().shut_down()
        self._pictures.remove()

    def showEvent(self, event: QShowEvent | None) -> None:
        if self.workspace.latest_recording is not None:
            self.anew.setChecked(False)
            self.open(self.workspace.latest_recording)
        else:
            self._catch_up_with_model()

    def hideEvent(self, event: QHideEvent | None) -> None:
        self._set_playing(False)

    def _make_player(self) -> QWidget:
        self.traces, self.stage, self.timeline = Traces(rows=8), Stage(), TimelineView()
        self.timeline.sought.connect(self.seek)
        self.play_button = kit.button(
            "Play", lambda: self._set_playing(not self._frames.isActive()), "primary"
        )
        self.play_button.setMinimumWidth(110)
        wanted = min(self.workspace.request.speed, _SPEEDS[-1])
        self._speeds = sorted({*_SPEEDS, wanted})
        self.speed = QComboBox()
        self.speed.setAccessibleName("Speed")
        self.speed.addItems([f"{speed:g}\N{MULTIPLICATION SIGN}" for speed in self._speeds])
        self.speed.setCurrentIndex(self._speeds.index(wanted))
        self.clock = kit.label()
        legend = kit.label(
            "Pale boxes: cues.  Bright bars: decisions.  Dashes: guessing.  Dots: notes.", "small"
        )
        transport = kit.row(self.play_button, self.speed, self.clock, kit.STRETCH, legend)
        self._scale = kit.label(role="small")
        traces = kit.frame(kit.column(self._scale, (self.traces, 1), gap=2), "card", kit.GAP)
        for half in (traces, self.stage):
            half.setSizePolicy(QSizePolicy.Ignored, QSizePolicy.Ignored)
        top = kit.row((traces, 1), (self.stage, 1))
        return kit.frame(kit.column((top, 1), kit.card(self.timeline, transport)))

    def _make_panel(self) -> QWidget:
        workspace = self.workspace
        self.open_button = kit.button(
            "Open a recording…", lambda: dialogs.choose_recording(self, self._folder(), self.open)
        )
        self.model_button = kit.button(
            "Open a model…",
            lambda: dialogs.choose_model(self, workspace.folder, self.open_model),
        )
        self.facts, self.model_name = (kit.label(role="small", wrap=True) for _ in range(2))
        self.setup_button = kit.button("Markers and channels…", self._ask_for_setup)
        self.add_button = kit.button("Add to training set", self._add_or_train)
        self.kind = Switch(_IMAGINED_TASKS, workspace.request.feedback)
        self.kind.changed.connect(self._restart_playback)
        imagined = kit.label("Not what was seen, but how this task would go:", "small", True)
        self._imagined = kit.frame(kit.column(imagined, self.kind, gap=4))
        self.anew = QCheckBox("Decode it anew with the model")
        self.anew.setChecked(workspace.request.threshold is not None)
        self.anew.clicked.connect(self._decode_again)
        self.settings, self.remarks = kit.label(role="small"), RemarkList()
        self.remarks.sought.connect(self.seek)
        self.decision = DecisionView()
        self.accuracy, self.trials = kit.Stat("Accuracy so far"), kit.Stat("Trials right")
        self.caution = kit.label(
            "The model has learnt from this run, so it flatters.", "small", True
        )
        kit.set_tone(self.caution, "warning")
        scores = kit.row(self.accuracy, self.trials, gap=8)
        self._decoded = kit.frame(
            kit.column(self._imagined, self.settings, self.decision, scores, self.caution, gap=8)
        )
        return kit.panel(
            kit.row((kit.label("Replay", "heading"), 1), self.open_button),
            self.facts,
            self.remarks,
            kit.row((kit.label("Model", "heading"), 1), self.model_button),
            self.model_name,
            self.anew,
            self._decoded,
            kit.STRETCH,
            actions=[self.busy, self.setup_button, self.add_button],
        )

    def _forget(self) -> None:
        """The next person must not see this one's run."""
        self.busy.cancel()
        self._set_playing(False)
        self.replay = self._source = self._playback = self._own_model = self._decoded_with = None
        self._setup = FileSetup()
        self.facts.clear()
        self.remarks.show_remarks([])
        self.anew.setChecked(False)

    def _folder(self) -> Path:
        return self._source.path.parent if self._source else self.workspace.folder

    def _known_setup(self, recording: Recording) -> FileSetup:
        if member := self.workspace.training_set.get(recording.path.resolve()):
            return member.setup
        previous = [RunFile.of(self._source, self._setup)] if self._source else []
        return inherited_setup(recording, [*previous, *self.workspace.training_set.values()])

    def _catch_up_with_model(self) -> None:
        outdated = self._decoded_with is not self.chosen
        if self._source is not None and outdated and self.isVisible() and not self.busy.active:
            self._decode(self._source, self._setup)

    def _decode_again(self) -> None:
        if self._source is not None:
            self._decode(self._source, self._setup)

    def _decode(self, source: Recording, setup: FileSetup, play: bool = False) -> None:
        """Nothing on the page changes until this is done, so a cancel leaves it whole."""
        chosen, threshold = self.chosen, self.workspace.request.threshold
        anew = self.anew.isChecked()

        def work(progress: Progress) -> Replay:
            model = chosen.model if chosen else None
            has_learnt_it = chosen is not None and chosen.has_learnt(source.path)
            return decode_for_replay(source, setup, model, threshold, progress, has_learnt_it, anew)

        def done(replay: Replay) -> None:
            is_new = source is not self._source
            self._source, self._setup, self._decoded_with = source, setup, chosen
            if is_new:
                # Paused at the very start, there would be no traces to see.
                self.position = 0.0 if play else TRACE_SECONDS
                with QSignalBlocker(self.kind):
                    self.kind.set_value(replay.recorded_run.task_kind or self.kind.value())
            self._show(replay)
            is_understood = replay.cues or source.metadata or setup.find_cues(source)
            if is_new and source.markers and not is_understood:
                self._ask_for_setup()
            else:
                self._set_playing(play)
            self._catch_up_with_model()

        self._set_playing(False)
        self.busy.start(f"Decoding {source.path.name}", work, done)

    def _show(self, replay: Replay) -> None:
        self.replay, recording = replay, replay.recording
        self.facts.setText(describe_recording(replay))
        self.remarks.show_remarks(replay.recorded_run.remarks)
        self.traces.set_channels(recording.labels, np.flatnonzero(recording.is_eeg).tolist())
        sample = recording.samples[: round(30 * recording.rate), np.array(recording.is_eeg)]
        self.traces.spacing = fitting_spacing(sample, recording.rate)
        self._scale.setText(f"Rows {self.traces.spacing:g} µV apart, mains hum hidden")
        folder = Path(self._pictures.path())
        self.stage.set_looks(with_own_pictures(recorded_looks(recording), recording, folder))
        self.stage.set_classes(replay.classes)
        self.decision.bars.set_classes(replay.classes)
        self.timeline.set_tracks(replay.tracks())
        self.workspace.posted.emit("replay", replay.problem or " ".join(replay.notices), "warning")
        self._restart_playback()
        self.refresh()
        self.play_button.setFocus()

    def _restart_playback(self) -> None:
        self._playback = self.replay.playback(self.kind.value()) if self.replay else None
        self.seek(self.position)

    def _ask_for_setup(self) -> None:
        assert self._source is not None
        dialogs.SetupDialog(self, self._source, self._setup, self._take_setup).open()

    def _take_setup(self, setup: FileSetup) -> None:
        assert self._source is not None
        if self._source.path.resolve() in self.workspace.training_set:
            self.workspace.add_to_training_set(RunFile.of(self._source, setup))
        self._decode(self._source, setup)

    def _add_or_train(self) -> None:
        assert self._source is not None
        file = RunFile.of(self._source, self._setup)
        if file.path in self.workspace.training_set:
            self.workspace.training_wanted.emit()
        elif file.trials:
            self.workspace.with_consent_to_runs(
                [file.path], lambda: self.workspace.add_to_training_set(file)
            )
        else:
            raise AppError(
                f"{file.path.name} has no cued trials. Assign its markers to classes first."
            )

    def _set_playing(self, playing: bool) -> None:
        self.play_button.setText("Pause" if playing else "Play")
        if not playing or self.replay is None:
            self._frames.stop()
            return
        if self.position >= self.replay.recording.duration:
            self.position = 0.0
        self._last_frame = time.perf_counter()
        self._frames.start(kit.frame_milliseconds(self))

    def _frame(self) -> None:
        assert self.replay is not None
        now, end = time.perf_counter(), self.replay.recording.duration
        step = (now - self._last_frame) * self._speeds[self.speed.currentIndex()]
        self.position, self._last_frame = min(end, self.position + step), now
        if self.position >= end:
            self._set_playing(False)
        self._draw(
            traces=self.position >= end or now - self._traces_drawn > _TRACE_INTERVAL_SECONDS
        )

    def _draw(self, traces: bool) -> None:
        replay, playback, at = self.replay, self._playback, self.position
        assert replay is not None
        recording = replay.recording
        self.timeline.set_position(at)
        if replay.shows_screen:
            self.stage.present(replay.recorded_run.view_at(at))
        else:
            self.stage.present(playback.scene_at(at) if playback else CueView(replay.cue_at(at)))
        if not traces:
            return
        self._traces_drawn = time.perf_counter()
        stop = round(at * recording.rate)
        start = max(0, stop - round(TRACE_SECONDS * recording.rate))
        self.traces.draw(recording.samples[start:stop], recording.rate)
        self.traces.set_marks(replay.marks_before(at, self.traces.seconds))
        self.settings.setText(describe_settings(replay.recorded_run, at))
        self.clock.setText(f"{kit.clock_text(at)} of {kit.clock_text(recording.duration)}")
        self.decision.show_decision(replay.decision_at(at), "No decision yet")
        right, ended = replay.correct_by(at)
        self.accuracy.show_value(100 * right / ended if ended else None, "{:.0f} %")
        self.trials.value.setText(f"{right} of {ended}")
