"""Learning from recordings, a trial at a time."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import decoders
from acquisition import Marker
from calibration import TrainingOptions, evaluate, learn
from calibration.cues import find_cues
from calibration.scoring.learning_curve import LearningCurve
from calibration.scoring.trial_results import TrialResult
from decoders.methods.ccr_fusion import memory
from decoders.storage.model_file import fingerprint
from decoders.trials import PAUSE
from tests.decoders.fitted import RATE, THREE, TWO, later_recording, model, recording

OTHER = {"left": "right", "right": "left"}


@pytest.fixture(scope="module")
def learnt():
    return learn([recording()])


def with_cue_changed(run, index):
    cue = find_cues(run)[index]
    changed = Marker(cue.sample, OTHER[cue.name])
    return replace(
        run, markers=tuple(changed if m.sample == cue.sample else m for m in run.markers)
    )


def probabilities(result):
    return [trial.probabilities for trial in result.trials]


def test_from_nothing_it_predicts_after_a_few_trials_and_gets_them_right(learnt):
    assert [trial.predicted is None for trial in learnt.trials] == [True] * 6 + [False] * 14
    assert learnt.n_learnt == 20 and learnt.score.n_trials == 14 and learnt.accuracy > 0.9
    assert evaluate(learnt.model, [later_recording()]).accuracy == 1


def test_a_cue_changes_no_prediction_up_to_and_including_its_trial(learnt):
    changed = probabilities(learn([with_cue_changed(recording(), 11)]))
    assert changed[:12] == probabilities(learnt)[:12]
    assert changed[12] != probabilities(learnt)[12]


def test_nor_when_it_goes_on_from_a_model_which_stays_as_it_was():
    start, before = model("ccr-fusion"), fingerprint(model("ccr-fusion"))
    runs = later_recording(), with_cue_changed(later_recording(), 3)
    plain, changed = (probabilities(learn([run], start)) for run in runs)
    assert changed[:4] == plain[:4] and changed[4] != plain[4]
    assert fingerprint(start) == before


def test_it_unlearns_a_stale_model():
    swapped = recording(noise_seed=2, trials_per_class=20)
    markers = tuple(Marker(m.sample, OTHER.get(m.text, m.text)) for m in swapped.markers)
    trials = learn([replace(swapped, markers=markers)], model("ccr-fusion")).trials
    right = [trial.predicted == trial.cue for trial in trials]
    assert not any(right[:5]) and np.mean(right[-10:]) >= 0.8


def test_rejected_and_spoiled_trials_teach_nothing():
    run = later_recording()
    cues, samples = find_cues(run), run.samples.copy()
    samples[cues[1].sample : cues[1].sample + round(2.5 * RATE)] = np.nan
    markers = sorted(
        [*run.markers, Marker(cues[4].sample + 520, "trial-rejected")], key=lambda m: m.sample
    )
    spoiled = replace(run, samples=samples, markers=tuple(markers), gaps=(cues[6].sample + 200,))
    results = [
        learn([each], model("ccr-fusion"))
        for each in (spoiled, with_cue_changed(with_cue_changed(spoiled, 1), 4))
    ]
    assert results[0].n_learnt == 5
    assert fingerprint(results[0].model) == fingerprint(results[1].model)


def test_a_saved_model_goes_on_learning_as_the_live_one_would(learnt, tmp_path):
    decoders.save(learnt.model, tmp_path / "learnt.mibci")
    loaded = decoders.load(tmp_path / "learnt.mibci")
    first, second = (learn([later_recording()], start) for start in (learnt.model, loaded))
    assert first.trials == second.trials and first.model.commands == second.model.commands
    assert first.model.commands.threshold != learnt.model.commands.threshold


def test_a_model_of_format_version_1_learns(tmp_path):
    old = decoders.load(Path(__file__).parents[1] / "fixtures/models/ccr-fusion-v1.mibci")
    run = recording(TWO, 4, noise_seed=1, channels=3)
    result = learn([run], old)
    assert result.trials[0].probabilities == evaluate(old, [run]).trials[0].probabilities
    assert result.n_learnt == 8 and result.accuracy >= 0.75
    decoders.save(result.model, tmp_path / "new.mibci")
    assert decoders.load(tmp_path / "new.mibci").decoder.state_.first is None


def test_a_class_that_comes_late_is_learnt_then():
    first = replace(recording(TWO, 4), metadata={})
    result = learn(
        [first, recording(THREE, 8, noise_seed=3)], options=TrainingOptions(classes=THREE)
    )
    assert all(trial.probabilities["feet"] < 1e-6 for trial in result.trials[6:8])
    assert np.mean([trial.predicted == trial.cue for trial in result.trials[-9:]]) > 0.75


def test_learning_goes_on_without_a_dead_electrode_and_says_so(tmp_path):
    start, run = model("ccr-fusion"), recording(trials_per_class=5, noise_seed=4)
    dying = next(label for label in start.channels if label not in ("C3", "C4"))
    samples = run.samples.copy()
    samples[round(20 * RATE) :, run.labels.index(dying)] = 187500
    result = learn([replace(run, samples=samples)], start)
    assert f"{dying} stopped giving EEG. Learning goes on" in " ".join(result.warnings)
    assert result.n_learnt >= 8 and dying not in result.model.channels
    decoders.save(result.model, tmp_path / "fewer.mibci")
    assert evaluate(decoders.load(tmp_path / "fewer.mibci"), [later_recording()]).accuracy > 0.8


def test_the_memory_is_bounded_and_keeps_a_class_that_is_no_longer_cued():
    trial = np.repeat(np.arange(5000), 7)
    y = np.where(np.arange(len(trial)) % 7 < 2, PAUSE, np.where(trial < 30, 2, trial % 2))
    kept = memory.worth_keeping(y, trial, 3)
    assert kept.sum() <= 6 * memory.WHOLE_TRIALS + memory.SPARSE_TRIALS
    assert set(trial[kept]) == {*range(30), *range(4600, 5000)}


def test_other_decoders_say_that_they_cannot_learn():
    with pytest.raises(decoders.DecoderError, match="csp-lda cannot learn"):
        learn([later_recording()], model("csp-lda"))


def test_the_operator_is_told_when_more_trials_no_longer_help():
    def curve(*shares):
        """Twenty trials for each share of right ones."""
        right = [index < 20 * share for share in shares for index in range(20)]
        cues = np.resize(TWO, len(right)).tolist()
        return LearningCurve(
            TWO,
            [
                TrialResult(
                    "", 0, cue, cue if ok else OTHER[cue], None, None, {cue: 0.3 + 0.4 * ok}
                )
                for cue, ok in zip(cues, right, strict=True)
            ],
        )

    assert curve(0.8).advice() == curve(0.6, 0.8).advice() == ""
    assert "no longer helping" in curve(0.6, 0.8, 0.8).advice()
    assert "Check the electrodes" in curve(0.5, 0.5).advice()
    assert (
        curve(0.6, 0.8)
        .summary()
        .startswith("28 of 40 trials predicted right (70 %). Guessing can reach 75")
    )
