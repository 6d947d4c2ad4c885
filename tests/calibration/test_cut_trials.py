"""Training and scoring on trials that were cut out of their recording."""

import json
from dataclasses import asdict

import numpy as np
import pytest
from typer.testing import CliRunner

from acquisition import read_recording, simulate_recording
from app.cli import cli
from calibration import CalibrationError, TrainingOptions, compare, evaluate, learn, train
from calibration.report.erd import power_change
from calibration.report.verdict import review
from calibration.trials import collect_trials

CUES = {"left": "1", "right": "2"}
QUICK = TrainingOptions(decoder="csp-lda", cues=CUES)


@pytest.fixture(scope="module")
def runs():
    return [simulate_recording(channel_count=8, seed=1, noise_seed=seed) for seed in (0, 1)]


@pytest.fixture(scope="module")
def cut(runs, tmp_path_factory):
    """A run's trials from `start` to `stop` seconds, numbered 1 and 2, each with an offset."""

    def cut(run, start, stop, order=slice(None), **more):
        cues = [marker for marker in runs[run].markers if marker.text in CUES]
        span = np.arange(round(start * 250), round(stop * 250))
        X = np.array([runs[run].samples[cue.sample + span].T for cue in cues])
        X += np.random.default_rng(0).normal(0, 20, (len(X), 8, 1))
        y = np.array([int(CUES[cue.text]) for cue in cues])
        order = np.argsort(y, kind="stable") if order == "sorted" else order
        path = tmp_path_factory.mktemp("cut") / "trials.npz"
        variables = {"X": X[order], "y": y[order], "sfreq": 250, "ch_names": runs[run].labels}
        np.savez(path, **variables | more)
        return read_recording(path)

    return cut


@pytest.fixture(scope="module")
def continuous_model(runs):
    return train([runs[0]]).model


def is_decided(result):
    return all(len(set(trial.probabilities.values())) > 1 for trial in result.trials)


@pytest.mark.parametrize(
    ("span", "tmin", "interval"),
    [
        ((0, 4), None, (0, 4)),
        ((-1, 4), -1, (0.5, 3.5)),
        ((0, 2), 0, (0.5, 2)),
        ((0, 1), 0, (0, 1)),
        ((2, 4), 2, (2, 4)),
    ],
)
def test_the_interval_follows_time_zero(cut, span, tmin, interval):
    recording = cut(0, *span, **({} if tmin is None else {"tmin": tmin}))
    trials = collect_trials([recording], TrainingOptions())
    assert (trials.interval, list(trials.trial_set.classes)) == (interval, ["1", "2"])
    spans = [(t.stretch, t.start / 250, t.stop / 250) for t in trials.trial_set.all_trials]
    assert spans == [(i, interval[0] - span[0], interval[1] - span[0]) for i in range(40)]


def test_an_interval_never_reaches_into_the_next_trial(cut, runs):
    with pytest.raises(CalibrationError, match=r"run from 0 to 2 s.*--trial"):
        collect_trials([cut(0, 0, 2)], TrainingOptions(trial=(2, 4)))
    assert collect_trials([runs[1], cut(0, 0, 2)], TrainingOptions()).interval == (0.5, 2)


def test_short_trials_train_and_their_model_reads_a_continuous_run(cut, runs):
    training = train([cut(0, 1, 3, tmin=1)], TrainingOptions(cues=CUES))
    assert training.cross_validation.n_trials == 40 and training.cross_validation.above_chance
    assert np.isnan(training.hit_rate) and not training.model.peaks.knows_rest
    assert "cannot show how quickly commands" in " ".join(review(training).warnings)
    assert evaluate(training.model, runs[1]).score.above_chance


def test_labels_that_mean_nothing_score_no_better_than_chance(cut):
    shuffled = cut(0, 0, 3, y=np.random.default_rng(0).permutation([1, 2] * 20))
    assert not train([shuffled], QUICK).cross_validation.above_chance


def test_a_continuous_model_predicts_every_cut_trial_and_no_command(cut, continuous_model):
    for recording in (cut(1, 1, 3), cut(1, -1, 4, tmin=-1), cut(1, 2, 4, tmin=2)):
        result = evaluate(continuous_model, recording, CUES)
        assert len(result.trials) == 40 and is_decided(result) and result.score.above_chance
        assert set(asdict(result.control).values()) == {None, 0}
        assert not any(each.command for each in [*result.trials, *result.decisions[0][1]])
    assert "so 2 to 4 s was used" in " ".join(result.warnings)
    with pytest.raises(CalibrationError, match=r"windows of 2 s.*--trial"):
        evaluate(continuous_model, cut(1, 0, 1.5), CUES)
    with pytest.raises(CalibrationError, match=r"markers are '\d' \(20\).*--cues"):
        evaluate(continuous_model, recording)


def test_the_order_of_the_trials_changes_no_prediction(cut, continuous_model):
    mixed, by_class = (
        evaluate(continuous_model, cut(1, 0, 4, order), CUES) for order in (slice(None), "sorted")
    )
    expected = [trial.probabilities for trial in sorted(mixed.trials, key=lambda t: t.cue)]
    assert [trial.probabilities for trial in by_class.trials] == expected


def test_compare_and_learn_take_cut_trials(cut):
    assert compare([cut(0, 1, 3)], QUICK, ["csp-lda"]).rows[0].above_chance
    learnt = learn([cut(0, 0, 4)])
    assert learnt.n_learnt > 35 and learnt.control.hit_rate is None


def test_without_signal_before_the_cue_the_classes_are_set_against_each_other(cut):
    with_rest, without = (
        power_change(collect_trials([recording], QUICK), [0])
        for recording in (cut(0, -1.5, 4, tmin=-1.5), cut(0, 0, 4))
    )
    assert with_rest.has_baseline and not without.has_baseline
    during = without.percent[..., (without.times > 0.5) & (without.times < 3.5)]
    assert np.isfinite(during).all() and abs(during.mean()) < 5


def test_from_the_command_line(cut, tmp_path):
    def mibci(*words):
        result = CliRunner().invoke(cli, [*map(str, words), "--json"])
        assert result.exit_code == 0, result.output
        return json.loads(result.stdout)

    first, later, model = cut(0, 1, 3).path, cut(1, 1, 3).path, tmp_path / "me.mibci"
    found = mibci("inspect", first)
    assert (found["cues"], found["gaps"]) == ({"1": 20, "2": 20}, [])
    assert mibci("train", first, "--output", model, "--decoder", "csp-lda")["classes"] == ["1", "2"]
    assert "the true ERD cannot be known" in model.with_suffix(".html").read_text("utf-8")
    assert mibci("evaluate", model, later)["n_trials"] == 40
