"""The threshold of a decoder that learns, and trials that hold a single window."""

from dataclasses import replace

import numpy as np

from acquisition.simulation import SimulatedPerson
from calibration import TrainingOptions
from calibration.learning import blank_model
from calibration.trials import collect_trials
from decoders import CuedInterval, Learner
from tests.decoders.fitted import TWO, gifted, later_recording, model


def taught(learner):
    run, position = later_recording(), 0
    trials = collect_trials([run], TrainingOptions(), fewest_trials=1).trial_set
    for trial in map(trials.interval, range(len(trials.all_trials))):
        learner.push(run.samples[position : trial.stop], catch_up=True)
        position = trial.stop
        assert learner.teach(trial)
    return learner


def cautious():
    start = model("ccr-fusion")
    return Learner(replace(start, commands=replace(start.commands, threshold=0.995)))


def test_the_live_threshold_follows_the_trials():
    learner = taught(cautious())
    assert learner.threshold == learner.learnt_model().commands.threshold < 0.99


def test_a_threshold_set_by_hand_stays_and_is_not_stored():
    learner = cautious()
    learner.threshold = 0.5432
    assert taught(learner).threshold == 0.5432
    assert 0.6 <= learner.learnt_model().commands.threshold < 0.99


def test_it_learns_from_cut_trials_that_hold_one_window():
    with gifted():
        person = SimulatedPerson(TWO, channel_count=3)
        blank = blank_model(person.labels, range(3), 250, TWO, (0, 2), TrainingOptions())
        learner, right = Learner(blank), []
        for number, name in enumerate(TWO * 10):
            person.imagine(name)
            learner.restart()
            (decision,) = learner.push(person.generate(1000)[500:])
            right.append(decision.label == name)
            learner.teach(CuedInterval(name, 500 * number, 500 * (number + 1)))
    assert learner.n_learnt == 18 and np.mean(right[-8:]) > 0.8
