"""`baseline`, `calibrate`, `run` and `demo` in the terminal."""

import itertools
import math
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import typer

import decoders
from acquisition.markers import EYES_CLOSED, EYES_OPEN, TRIAL_END
from acquisition.quality import channel_states
from acquisition.readers import read_recording
from app.cli.console import INTERRUPTED, console, progress_bar, say, stop_request, warn
from app.cli.display import (
    CurveTeller,
    RaceTeller,
    cue_line,
    decision_printer,
    moving_bars,
    relay_output_notices,
    sending,
)
from app.cli.streams import warn_of_guess
from app.errors import AppError
from app.launch import Feedback, LaunchRequest
from app.live.calibration_run import CalibrationRun
from app.live.demo import NOTICE, RACE_SECTIONS, Demo
from app.live.feedback_driver import FeedbackDriver
from app.live.feedback_run import FeedbackRun
from app.live.session import Session
from app.settings import load_settings
from app.study.models import calibration_start, describe_model, foreign_model
from app.study.participants import Participant, Skipped, describe_skipped
from app.study.paths import SIMULATED_PARTICIPANT, Destination, is_simulated_code
from app.study.protocols.definition import StudyProtocol
from app.study.protocols.recorded import picture_entries, protocol_metadata
from app.study.training_set import count_trials, require_same_cap, trials_towards
from app.tasks.race import Race
from app.tasks.task import Scene, TaskPhase, task_for
from app.tasks.views import View
from calibration.cueing.scheduler import Phase, SchedulerState
from calibration.errors import CalibrationError
from calibration.trials import FEWEST_TRIALS
from decoders.learner import require_learning


@contextmanager
def connected(request: LaunchRequest, stop: threading.Event) -> Iterator[Session]:
    """Check the disk, connect, name the channels, and tell the operator what was found."""
    Destination.choose(request.output_folder, request.participant, request.session).prepare()
    say(f"Looking for {request.stream or 'an EEG stream'}...")
    with Session.connect(request.stream, request.labels, wait=request.wait, cancel=stop) as session:
        found = session.description
        remembered = load_settings().channels_for(found.name, len(found.labels))
        if request.labels is None and remembered is not None and not found.labels_are_final:
            session.relabel(remembered.labels, remembered.is_eeg)
            say("Using the channel names remembered for this amplifier.")
        found = session.description
        say(f"Connected to {found.name}: {sum(found.is_eeg)} EEG channels at {found.rate:g} Hz.")
        if found.labels_are_guessed:
            warn_of_guess(found.labels)
        if found.is_simulated and not is_simulated_code(request.participant):
            warn(
                f"This EEG is simulated, but is filed under participant {request.participant}. "
                f"Give --participant {SIMULATED_PARTICIPANT} to keep it apart from people's runs."
            )
        states = channel_states(session.latest(2.0), found.rate, found.is_eeg)
        poor = [
            f"{label} ({state})"
            for label, state, is_eeg in zip(found.labels, states, found.is_eeg, strict=True)
            if is_eeg and state != "good"
        ]
        if poor:
            warn(f"Check these electrodes: {', '.join(poor)}.")
        if request.study_protocol is not None:
            session.protocol_metadata = protocol_metadata(request.study_protocol)
            session.protocol_entries = picture_entries(request.study_protocol.looks)
        yield session


def relay_notices(session: Session) -> None:
    """Print what the session's threads have had to say."""
    for text in session.take_notices():
        say(text)


def run_baseline(request: LaunchRequest) -> None:
    """Record rest with eyes open and closed, and print the recording's path."""
    protocol = request.study_protocol
    assert protocol is not None
    with stop_request() as stop, connected(request, stop) as session:
        run = session.start_baseline(
            protocol.baseline, request.output_folder, request.participant, session=request.session
        )
        say(
            f"A baseline of {run.seconds_left:.0f} s. Sit still, and look at the cross. "
            "Rising tones say when to open the eyes again. Ctrl-C stops."
        )
        shown = None
        while not run.wait(0.05):
            if stop.is_set():
                run.stop()
            relay_notices(session)
            if (step := run.step) is not None and step.eyes != shown:
                shown = step.eyes
                say(f"    +    {protocol.looks.caption(shown)}", style="bold")
        relay_notices(session)
    if shown == EYES_CLOSED:
        console.bell()
        say(f"    +    {protocol.looks.caption(EYES_OPEN)}", style="bold")
    print(run.path, flush=True)
    if run.error is not None:
        raise AppError(run.error)
    if stop.is_set():
        raise typer.Exit(INTERRUPTED)


def check_decoder(name: str, learn: bool) -> None:
    """Refuse an unknown or uninstalled decoder before the participant has given any time."""
    decoder = decoders.create(name)
    if learn:
        require_learning(decoder)


def with_earlier_runs(request: LaunchRequest) -> LaunchRequest:
    """The request, with the runs of the participant's latest calibration."""
    participant = Participant(request.output_folder, request.participant)
    skipped: list[Skipped] = []
    participant.runs(skipped)
    if skipped:
        warn(describe_skipped(skipped))
    session, runs = participant.latest_calibration(request.session)
    say(f"Continuing session {session}, which holds {count_trials(runs).total()} trials.")
    return replace(request, session=session, earlier=tuple(runs))


def run_calibration(request: LaunchRequest) -> None:
    """Cue and record, train, and print the paths of the recordings, the model and the report."""
    protocol, paths = request.protocol, [file.path for file in request.earlier]
    assert protocol is not None
    if protocol.trials_per_class < FEWEST_TRIALS:
        warn(f"Training needs at least {FEWEST_TRIALS} trials of each class; this only records.")
    done = trials_towards(protocol, request.earlier)
    if done.total() < protocol.trial_count:
        run, interrupted = _record(request, done)
        print(*run.paths, sep="\n", flush=True)
        if interrupted or run.error is not None:
            if run.state.trials_done:
                say("What was recorded is kept. Go on with --continue, or use `mibci train` on it.")
            raise typer.Exit(INTERRUPTED if run.error is None else 1)
        paths += run.paths
    _train(paths, request)


def _record(request: LaunchRequest, done: Counter[str]) -> tuple[CalibrationRun, bool]:
    assert request.protocol is not None
    with stop_request() as stop, connected(request, stop) as session, moving_bars() as draw:
        require_same_cap(request.earlier, session.description)
        start = None
        if request.learn and request.training is not None:
            blank = session.blank_model(request.protocol, request.training)
            start = calibration_start(blank, request.earlier, request.training)
        run = session.start_calibration(
            request.protocol,
            request.output_folder,
            request.participant,
            session=request.session,
            wait_for_display=True,
            done=done,
            learn_from=start,
        )
        state = run.state
        say(
            f"{state.trial_count} trials, about {state.seconds_left / 60:.1f} minutes, to "
            f"{run.paths[0].parent}. Imagine each movement until told to relax. Ctrl-C stops."
        )
        shown, teller = None, CurveTeller()
        while not run.finished:
            if stop.is_set():
                run.stop()
            relay_notices(session)
            state = run.state
            if (line := _instruction(state, request)) != shown:
                say(line, style="bold")
                shown = line
            if state.phase is Phase.CUE:  # only now: a terminal that is scrolled back blocks `say`
                run.cue_drawn()
            decisions = run.take_decisions()
            draw(decisions if state.phase is Phase.IMAGERY else ())
            teller.tell(run.curve)
            time.sleep(0.01)
        relay_notices(session)
        teller.tell(run.curve)
        return run, stop.is_set()


def _instruction(state: SchedulerState, request: LaunchRequest) -> str:
    if state.cue is not None:
        return cue_line(state.cue, request.study_protocol)
    return {
        Phase.READY: f"Run {state.run} of {state.run_count}. Get ready.",
        Phase.CROSS: f"    +    trial {state.trials_done + 1} of {state.trial_count}",
        Phase.RELAX: "    relax",
        Phase.BREAK: f"Break: {state.phase_seconds:.0f} s.",
        Phase.PAUSED: "Paused until the signal is back.",
        Phase.DONE: "The recording has ended.",
    }[state.phase]


def _train(paths: list[Path], request: LaunchRequest) -> None:
    from app.cli.training import train_with_report  # its libraries would delay the first cue

    assert request.training is not None
    output = Participant(request.output_folder, request.participant).new_model_path(paths[-1])
    try:
        with progress_bar() as progress:
            recordings = [read_recording(path) for path in paths]
            trained, report, warnings = train_with_report(
                recordings, request.training, output, progress
            )
    except CalibrationError as error:
        raise AppError(
            f"{error} The recording is kept: add to it with --continue and a higher --trials."
        ) from error
    print(*filter(None, [output, report]), sep="\n", flush=True)
    for text in warnings:
        warn(text)
    for text in (trained.review.headline, *trained.review.advice):
        say(text)
    is_next = trained.review.tone == "good"
    say(f'{"Next" if is_next else "To try it all the same"}: mibci run "{output}"')


DEMO_IMAGERY_SECONDS, DEMO_REST_SECONDS = 5.0, 2.0
_FRAME_SECONDS = 0.01


def run_feedback(request: LaunchRequest, model_path: Path, as_json: bool) -> None:
    """Decode the amplifier until the trials or the duration are over, or the user stops it."""
    model = decoders.load(model_path)
    if request.learn:
        require_learning(model.decoder)
    say(f"{describe_model(model, model_path)}.")
    if text := foreign_model(model, model_path, [request.participant]):
        warn(text)
    with (
        stop_request() as stop,
        sending(request.send, model.classes) as outputs,
        connected(request, stop) as session,
    ):
        run = session.start_feedback(
            model,
            request.output_folder,
            request.participant,
            session=request.session,
            learn=request.learn,
            model_path=model_path,
        )
        run.send_to(outputs)
        if request.threshold is not None:
            run.threshold = request.threshold
        say(f"Recording to {run.path}. Press Ctrl-C to finish.")
        protocol = request.study_protocol or StudyProtocol()
        if request.feedback == Feedback.RACE:
            race = Race.for_model(model, protocol.feedback.trials)
            driver = FeedbackDriver(session, run, race, RaceTeller(protocol).show)
            _follow_task(driver, request.duration, stop, as_json)
        elif request.cued_trials is None:
            _follow(session, run, request.duration, stop, as_json)
        else:
            task = task_for(model, request.feedback, request.cued_trials, protocol.feedback.timeout)
            task.control.gain = protocol.feedback.gain
            driver = FeedbackDriver(session, run, task, _Prompter(protocol).show)
            _follow_task(driver, request.duration, stop, as_json)


def run_demo(request: LaunchRequest, as_json: bool) -> None:
    """Calibrate a simulated person, then decode them while they follow cues."""
    assert request.protocol is not None
    classes = request.protocol.classes
    say(NOTICE)
    with stop_request() as stop:
        with progress_bar() as progress:
            demo = Demo(classes, request.output, progress)
        with demo, sending(request.send, demo.training.model.classes) as outputs:
            accuracy = demo.training.cross_validation.accuracy
            say(f"Calibrated: {accuracy:.0%} cross-validated. Now live; press Ctrl-C to finish.")
            run = demo.session.start_feedback(
                demo.training.model, demo.output, SIMULATED_PARTICIPANT
            )
            run.send_to(outputs)
            if request.output is not None:
                say(f"Recording to {run.path}.")
            if request.feedback == Feedback.RACE:
                race = Race.for_model(run.model, RACE_SECTIONS)
                _follow_task(
                    FeedbackDriver(demo.session, run, race, RaceTeller(StudyProtocol()).show),
                    request.duration,
                    stop,
                    as_json,
                    lambda: demo.amplifier.imagine(race.wanted),
                    is_kept=request.output is not None,
                )
            else:
                cues = _Cues(demo.session, classes)
                _follow(demo.session, run, request.duration, stop, as_json, cues.advance)


class _Cues:
    """Asks the simulated person for each class in turn, with a rest between."""

    def __init__(self, session: Session, classes: tuple[str, ...]) -> None:
        self._session = session
        self._markers = itertools.cycle([text for name in classes for text in (name, TRIAL_END)])
        self._due = time.monotonic() + 1.0

    def advance(self) -> None:
        if time.monotonic() >= self._due:
            text = next(self._markers)
            self._session.mark(text)
            rests = text == TRIAL_END
            say(f"The simulated person {'relaxes' if rests else f'imagines: {text}'}")
            self._due = time.monotonic() + (DEMO_REST_SECONDS if rests else DEMO_IMAGERY_SECONDS)


def _follow(
    session: Session,
    run: FeedbackRun,
    duration: float | None,
    stop: threading.Event,
    as_json: bool,
    each_turn: Callable[[], None] = lambda: None,
) -> None:
    deadline = time.monotonic() + (duration or math.inf)
    with decision_printer(as_json) as show:
        while run.is_decoding and not stop.is_set() and time.monotonic() < deadline:
            each_turn()
            show(run.take_decisions(timeout=0.05))
            relay_notices(session)
            relay_output_notices(run.outputs)
        run.stop()
        run.wait()
        show(run.take_decisions())
    relay_notices(session)
    if run.error is not None:  # it has been announced
        raise typer.Exit(1)


class _Prompter:
    """A cued task in words."""

    def __init__(self, protocol: StudyProtocol) -> None:
        self._protocol, self._shown = protocol, ""

    def show(self, scene: View | None, _at_once: bool) -> None:
        if not isinstance(scene, Scene):
            line = "Paused."
        elif scene.outcome is not None:
            line = f"    {scene.outcome}"
        elif scene.target is not None:
            line = cue_line(scene.target, self._protocol)
        else:
            line = "    +" if scene.phase is TaskPhase.READY else "    relax"
        if line != self._shown:
            self._shown = line
            say(line, style="bold")


def _follow_task(
    driver: FeedbackDriver,
    duration: float | None,
    stop: threading.Event,
    as_json: bool,
    each_turn: Callable[[], None] = lambda: None,
    is_kept: bool = True,
) -> None:
    run, teller = driver.run, CurveTeller()
    deadline = time.monotonic() + (duration or math.inf)
    with decision_printer(as_json) as show:
        while not driver.stopping:
            show(driver.frame())
            each_turn()
            relay_notices(driver.session)
            relay_output_notices(run.outputs)
            teller.tell(run.teacher.curve if run.teacher else None)
            time.sleep(_FRAME_SECONDS)
            if stop.is_set() or time.monotonic() >= deadline:
                driver.stop()
        run.wait()
        show(run.take_decisions())
    relay_notices(driver.session)
    teller.tell(run.teacher.curve if run.teacher else None)
    saved = f" The summary is saved as {driver.save_summary()}" if is_kept else ""
    say(f"{driver.score().summary()}.{saved}")
    if run.learnt is not None and run.learnt.path is not None:
        say(f"The new model is saved as {run.learnt.path}")
    if run.error is not None:  # it has been announced
        raise typer.Exit(1)
