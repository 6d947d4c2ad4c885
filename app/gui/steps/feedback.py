"""Step 5: the participant steers a cursor, fills an arrow or runs a race."""

from pathlib import Path

from PyQt5.QtGui import QShowEvent
from PyQt5.QtWidgets import QSizePolicy, QStackedWidget, QWidget

from acquisition.readers import read_recording
from app.gui import dialogs
from app.gui.electrodes import SignalMonitor
from app.gui.outputs.dialog import OutputsBar
from app.gui.outputs.in_use import OutputsInUse
from app.gui.stage.screens import Message, ParticipantWindow, Stage
from app.gui.steering import Steering
from app.gui.steps.feedback_views import Scoreboard, TaskForm
from app.gui.steps.step import Step
from app.gui.widgets import kit
from app.gui.widgets.readouts import CurveView, DecisionView
from app.gui.wording import for_window
from app.gui.workspace import ChosenModel, Page, Workspace
from app.live.demo import RACE_SECTIONS
from app.live.feedback_driver import FeedbackDriver
from app.live.feedback_run import FeedbackRun
from app.study.training_set import FileSetup, RunFile
from app.tasks.choice import TaskChoice
from app.tasks.race import Race, result_message
from app.tasks.task import task_for
from app.tasks.views import PAUSED, View
from decoders.learner import require_learning
from decoders.learning import LearningDecoder

_NOTHING_SAVED = "Each run is recorded, and ends with a summary."


class FeedbackStep(Step):
    def __init__(self, workspace: Workspace, participant: ParticipantWindow) -> None:
        super().__init__(workspace)
        self.driver: FeedbackDriver | None = None
        self.summary_path: Path | None = None
        self._participant = participant
        self._trainable: Path | None = None
        self._showing_off = self._then_free = False
        self._threshold = 0.0  # the run's, as last shown
        self._frames = kit.timer(self, 16, self._frame)
        self._timers = [self._frames, kit.timer(self, 100, self._inform)]
        self.stage = Stage()
        self.outputs = OutputsInUse(workspace, self)
        self.steering = Steering(workspace, self)
        self.steering.steered.connect(self._take_over)
        self.setLayout(
            kit.row((kit.column((self.stage, 1), self._make_strip()), 1), self._make_panel())
        )
        workspace.model_changed.connect(self._take_model)
        workspace.participant_changed.connect(self._forget_participant)
        workspace.task_offered.connect(self.form.show_choice)
        workspace.protocol.changed.connect(self._take_protocol)
        self._take_protocol()
        participant.space_pressed.connect(self._on_space)
        participant.shown.connect(lambda: self.steering.keys.listen_to(participant))

    def describe_task(self) -> str:
        """What `start` would begin."""
        learning = "It goes on learning." if self.form.learns else "It does not learn."
        return f"{self.form.choice().describe()}. {learning}"

    def start(self) -> None:
        """Start with the choices in the form."""
        self._start()
        self.workspace.remember_run(**self.form.choice().as_settings())

    def start_as_requested(self) -> None:
        """Start at once: the demo cued, so that there is something to watch, and `run` free."""
        request = self.workspace.request
        if self.workspace.chosen is None:
            return
        self.form.kind.set_value(request.feedback)
        self.form.mode.set_value("cued" if request.demo or request.cued_trials else "free")
        self.form.learn.setChecked(request.learn)
        if request.cued_trials:
            self.form.trials.setValue(request.cued_trials)
        if (protocol := request.study_protocol) is not None:
            self.form.timeout.setValue(protocol.feedback.timeout)
            self.form.learn.setChecked(protocol.feedback_learns)
        if self.form.choice().is_race:
            race = protocol.feedback if protocol else TaskChoice(trials=RACE_SECTIONS)
            self.form.mode.set_value("cued" if race.is_cued else "free")  # as a lock may have it
            self.form.trials.setValue(race.trials)
        if request.learn:
            require_learning(self.workspace.chosen.model.decoder)
        if request.threshold is not None:
            self.form.threshold.set_value(request.threshold)
        if request.send:
            self.outputs.arm()
        self._start()
        self._showing_off = request.demo

    def refresh(self) -> None:
        workspace, running = self.workspace, self.driver is not None
        chosen = workspace.chosen
        self.model_name.setText(chosen.describe() if chosen else "No model yet")
        self.open_button.setEnabled(not running)
        self.form.set_running(running)
        self.form.threshold.setEnabled(chosen is not None)
        if self.driver is not None:  # a run that began frozen stays so
            self.form.allow_learning(self.driver.run.teacher is not None)
        else:
            self.form.allow_learning(
                chosen is None or isinstance(chosen.model.decoder, LearningDecoder)
            )
        self.start_button.setText("Stop" if running else "Start")
        self.start_button.setEnabled(running or workspace.can_give_feedback)
        self.pause_button.setVisible(running)
        self.pause_button.setText("Resume" if self.driver and self.driver.paused else "Pause")
        self.misfit.setText(for_window(workspace.misfit or ""))
        self.misfit.setVisible(bool(self.misfit.text()))
        self._strip.setCurrentIndex(running)
        self.replay_button.setVisible(self.summary_path is not None)
        self.add_button.setVisible(self._trainable is not None)
        self.add_button.setEnabled(not self.busy.active)
        self.steering.set_task(self.driver.task if self.driver else None, self.stage.looks)
        if not running and not (self.summary_path and workspace.can_give_feedback):
            self.stage.present(self._idle_message())

    def shut_down(self) -> None:
        super().shut_down()
        for timer in self._timers:
            timer.stop()
        self.outputs.close()
        if (driver := self.driver) is not None:
            self.driver = None
            driver.stop()
            driver.save_summary()

    def showEvent(self, event: QShowEvent | None) -> None:
        self._participant.follow(self.stage)
        self.steering.keys.listen_to(self.window())

    def _make_strip(self) -> QWidget:
        self.monitor, self.scores = SignalMonitor(self.workspace), Scoreboard()
        self.saved = kit.label(_NOTHING_SAVED, "small", True)
        self.add_button = kit.button("Add to training set", self._add_to_training_set)
        self.replay_button = self.link("Replay it", Page.REPLAY)
        buttons = kit.row(self.add_button, self.replay_button, kit.STRETCH, gap=8)
        words = kit.scrolling(kit.column(self.saved))
        self._strip = QStackedWidget()
        self._strip.addWidget(kit.frame(kit.column((words, 1), buttons, gap=6)))
        self._strip.addWidget(self.monitor)
        self._strip.setSizePolicy(QSizePolicy.Ignored, QSizePolicy.Ignored)
        both = kit.row((self._strip, 5), (self.scores, 4))
        self.curve = CurveView(with_advice=False)
        return kit.frame(kit.column(self.steering.hint, self.curve, both, gap=8), "card", kit.GAP)

    def _make_panel(self) -> QWidget:
        workspace = self.workspace
        self.model_name = kit.label(role="small", wrap=True)
        self.open_button = kit.button(
            "Open a model…",
            lambda: dialogs.choose_model(self, workspace.folder, workspace.open_model),
        )
        self.form = TaskForm(TaskChoice.remembered(workspace.settings))
        self.form.kind.changed.connect(self.refresh)
        self.form.gain.changed.connect(self._tune)
        self.form.threshold.changed.connect(self._tune)
        self.form.learn.toggled.connect(self._tune)
        self.decision = DecisionView()
        self.latency = kit.label(role="small")
        self.misfit = kit.label(role="small", wrap=True)
        kit.set_tone(self.misfit, "warning")
        self.pause_button = kit.button("Pause", self._pause_or_resume)
        self.outputs_bar = OutputsBar(self.outputs)
        self.start_button = kit.button("Start", self._start_or_stop, "primary")
        return kit.panel(
            kit.row((kit.label("Feedback", "heading"), 1), self.open_button),
            self.model_name,
            self.misfit,
            self.curve.advice,
            self.form,
            kit.STRETCH,
            self.decision,
            actions=[
                self.outputs_bar,
                kit.row(self._participant.make_switch(), kit.STRETCH, self.latency),
                kit.row(self.pause_button, self.start_button, gap=8),
            ],
        )

    def _idle_message(self) -> Message:
        if self.workspace.chosen is None:
            return Message("No model yet", "Calibrate and train one, or open a saved model.")
        if self.workspace.session is None:
            return Message("No amplifier", "Connect one to start feedback.")
        if self.workspace.misfit is not None:
            return Message("The model does not fit this cap", "Calibrate, or open another model.")
        return Message("Ready", self.form.instruction(), True)

    def _take_model(self) -> None:
        chosen, self.summary_path = self.workspace.chosen, None
        self.curve.show_curve(None)
        for view in (self.stage, self.decision.bars):
            view.set_classes(chosen.model.classes if chosen else ())
        if chosen is not None:
            self.form.threshold.set_value(chosen.model.commands.threshold)

    def _take_protocol(self) -> None:
        in_use = self.workspace.protocol
        self.form.show_protocol(in_use.current, in_use.is_locked)
        self.stage.set_looks(in_use.current.looks)

    def _forget_participant(self) -> None:
        self.summary_path = self._trainable = None
        self.busy.cancel()
        self.scores.clear()
        self.saved.setText(_NOTHING_SAVED)

    def _start_or_stop(self) -> None:
        if self.driver is not None:
            self.outputs.disarm()
            self.driver.stop()
        else:
            self.start()

    def _on_space(self) -> None:
        if self._participant.source is self.stage:
            (self.start_button if self.driver is None else self.pause_button).click()

    def _pause_or_resume(self) -> None:
        if self.driver is not None:
            self.driver.paused = not self.driver.paused
            self.refresh()

    def _start(self) -> None:
        workspace, form = self.workspace, self.form
        assert workspace.chosen is not None
        model, session = workspace.chosen.model, workspace.require_session()
        choice = workspace.protocol.begin_run(session, form.settings(), model.classes).feedback
        if workspace.protocol.is_locked and choice.has_trials and form.learn.isChecked():
            require_learning(model.decoder)
        trials = choice.trials if choice.is_cued else None
        task = (
            Race.for_model(model, choice.trials)
            if choice.is_race
            else task_for(model, choice.kind, trials, choice.timeout)
        )
        run = session.start_feedback(
            model,
            workspace.folder,
            workspace.participant,
            session=workspace.session_code,
            learn=form.learns,
            model_path=workspace.chosen.path,
        )
        self.outputs.serve(run)
        self.driver = FeedbackDriver(session, run, task, self._present, self.stage.is_seen)
        self.summary_path = self._trainable = None
        self._showing_off, self._threshold = False, run.threshold
        self._tune()
        self.curve.show_curve(run.teacher.curve if run.teacher else None)
        self._frames.setInterval(kit.frame_milliseconds(self))
        for timer in self._timers:
            timer.start()
        workspace.set_running(Page.FEEDBACK)
        self.start_button.setFocus()

    def _present(self, scene: View | None, at_once: bool) -> None:
        view = scene or PAUSED
        (self.stage.present_now if at_once else self.stage.present)(view)

    def _tune(self) -> None:
        if self.driver is not None:
            if (teacher := self.driver.run.teacher) is not None:
                teacher.frozen = not self.form.learn.isChecked()
            self.driver.task.control.gain = self.form.gain.value()
            # The slider rounds; untouched, it leaves the model's threshold, so a replay matches.
            if abs(self.form.threshold.value() - self._threshold) > 0.0051:
                self.driver.run.threshold = self._threshold = self.form.threshold.value()

    def _take_over(self) -> None:
        """A newcomer has pressed an arrow key, so the demo's cues make way."""
        if self.driver is not None and self._showing_off:
            self._showing_off, self._then_free = False, True
            self.driver.stop()

    def _frame(self) -> None:
        driver = self.driver
        assert driver is not None
        driver.frame()
        self.steering.follow_race()
        if driver.stopping and driver.run.finished:
            self._finish(driver)

    def _inform(self) -> None:
        driver = self.driver
        assert driver is not None
        if driver.run.error is not None and not self.workspace.run_failed:
            self.workspace.run_failed = True
            self.workspace.posted.emit("error", driver.run.error, "error")
        if (teacher := driver.run.teacher) is not None:
            self.curve.show_curve(teacher.curve)
            self._threshold = driver.run.threshold
            self.form.threshold.set_value(self._threshold)
        if not self.isVisible():
            return
        waiting = "Filling the first window…" if driver.has_signal else "No signal: no commands"
        if driver.paused:
            self.decision.show_decision(None, "Paused: no commands")
        else:
            self.decision.show_decision(driver.decision, waiting)
        latency = driver.run.latency if driver.has_signal else None
        self.latency.setText("" if latency is None else f"Latency {1000 * latency:.0f} ms")
        self.scores.show_score(driver.score(), driver.is_cued)

    def _finish(self, driver: FeedbackDriver) -> None:
        for timer in self._timers:
            timer.stop()
        workspace, score, task = self.workspace, driver.score(), driver.task
        self.driver = None
        self.outputs.serve(None)
        if not self._then_free:
            self.outputs.disarm()
        self.scores.show_score(score, driver.is_cued)
        self.decision.show_decision(None, "")
        self.latency.clear()
        workspace.latest_recording = driver.run.path
        self._trainable = driver.run.path if driver.has_trials else None
        learnt = self._take_learnt(driver.run)
        try:
            self.summary_path = driver.save_summary()
            self.saved.setText(
                f"{learnt}The summary is saved as {kit.breakable(self.summary_path.name)}"
            )
            ending = Message("Run finished", score.summary())
            self.stage.present(result_message(task.score) if isinstance(task, Race) else ending)
        finally:
            workspace.set_running(None)
        if driver.run.error is not None:
            workspace.posted.emit("error", driver.run.error, "error")
        if self._then_free:
            self.form.mode.set_value("free")
            try:
                self._start()
            finally:
                self._then_free = False

    def _take_learnt(self, run: FeedbackRun) -> str:
        """Use what the run has learnt from now on, and say where it is saved."""
        workspace, learnt = self.workspace, run.learnt
        if run.teacher is None or learnt is None or workspace.chosen is None:
            return ""
        runs = (*workspace.chosen.trained_on, run.path.resolve())
        workspace.set_model(ChosenModel(learnt.model, learnt.path, runs))
        self.curve.show_curve(run.teacher.curve)
        return (
            f"The new model is saved as {kit.breakable(learnt.path.name)}\n" if learnt.path else ""
        )

    def _add_to_training_set(self) -> None:
        path = self._trainable
        assert path is not None

        def add(file: RunFile) -> None:
            self._trainable = None
            self.saved.setText("Added to the training set. Train again under Review to use it.")
            self.workspace.add_to_training_set(file)

        self.busy.start("", lambda _: RunFile.of(read_recording(path), FileSetup()), add)
