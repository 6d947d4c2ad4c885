"""Live learning, fed from a recording in place of an amplifier, so that it needs no waiting."""

from concurrent.futures import wait
from dataclasses import replace
from itertools import count

import numpy as np
import pytest

import calibration
from acquisition import Marker, read_recording
from acquisition.player import play
from acquisition.recorder import XdfRecorder
from app.live.trials import WRONG_RATE, Teacher
from calibration.cues import find_cues
from calibration.learning_record import decoder_for, start_metadata
from calibration.scoring.evaluation import decode_recording
from decoders import Learner
from decoders.storage.model_file import fingerprint
from tests.app.live_support import assert_same_decisions
from tests.decoders.fitted import RATE, later_recording, model

START = "ccr-fusion"


def live(
    run, path, frozen=False, is_slow=lambda sample: False, warn=pytest.fail, change=lambda d: d
):
    """Decisions, teacher and recording. An update is ready at once unless `is_slow` just then."""
    learner, made, markers = Learner(model(START)), [], list(run.markers)
    metadata = {**run.metadata, **start_metadata(model(START), path.with_suffix(".mibci"), path)}
    shape = {"rate": RATE, "labels": run.labels, "is_eeg": run.is_eeg}
    with XdfRecorder(path, name="test", metadata=metadata, **shape) as file:
        teacher = Teacher(
            learner, lambda entry, time: file.write_entry(entry, time) or True, warn, ""
        )
        teacher.frozen, n_samples = frozen, 0
        for chunk in play(run, speed=1e9):
            for part in np.array_split(range(len(chunk.samples)), 11):
                piece = replace(
                    chunk, samples=chunk.samples[part], timestamps=chunk.timestamps[part]
                )
                n_samples += len(part)
                while markers and markers[0].sample < n_samples:
                    marker = markers.pop(0)
                    teacher.hear(marker.text, marker.sample / RATE)
                    file.write_marker(marker.text, marker.sample / RATE)
                file.write_samples(piece.samples, piece.timestamps)
                made += (decisions := learner.push(piece.samples))
                work = teacher._work
                wait(filter(None, [work]))
                if work is not None:
                    work.done = lambda slow=is_slow(n_samples): not slow  # noqa: B008
                teacher.follow(piece, [*map(change, decisions)])
        teacher.finish()
        teacher.close()
    return made, teacher, read_recording(path)


def assert_replays(made, recording):
    replayed = decode_recording(decoder_for(recording, model(START)), recording)
    assert_same_decisions([d.as_dict() for d in made], [d.as_dict() for d in replayed])
    assert [d.command for d in made] == [d.command for d in replayed]


def voided(run, index, seconds):
    marker = Marker(find_cues(run)[index].sample + round(seconds * RATE), "trial-rejected")
    return replace(run, markers=tuple(sorted([*run.markers, marker], key=lambda m: m.sample)))


def test_a_late_update_waits_for_the_trial_to_end_and_the_replay_follows(tmp_path):
    run = later_recording()
    cues = [cue.sample for cue in find_cues(run)]
    made, teacher, recording = live(
        run, tmp_path / "run.xdf", is_slow=lambda sample: cues[2] < sample < cues[3] + RATE
    )
    applied = [entry.details["sample"] for entry in recording.journal]
    assert len(applied) == teacher.learner.n_learnt == len(teacher.curve.trials) == 8
    assert not any(cue < sample < cue + 4 * RATE for cue in cues for sample in applied)
    assert applied[2] > cues[3]
    assert recording.markers == run.markers
    assert_replays(made, recording)


@pytest.mark.parametrize(("seconds", "undone"), [(2, 0), (4.1, 0), (6, 1)])
def test_a_voided_trial_teaches_nothing_however_late_it_is_voided(seconds, undone, tmp_path):
    run = voided(later_recording(), 3, seconds)
    made, teacher, recording = live(run, tmp_path / "run.xdf")
    assert [entry.kind for entry in recording.journal].count("forgot") == undone
    assert teacher.learner.n_learnt == len(teacher.curve.trials) == 7
    assert_replays(made, recording)
    # What a crash would have cost, `learn` restores from the recording.
    restored = calibration.learn([recording], model(START)).model.decoder.state_.memory
    kept = teacher.learner.learnt_model().decoder.state_.memory
    np.testing.assert_array_equal(restored.y, kept.y)
    np.testing.assert_array_equal(restored.whitened, kept.whitened)


def test_a_frozen_decoder_is_scored_and_stays_as_it_was(tmp_path):
    made, teacher, recording = live(later_recording(), tmp_path / "run.xdf", frozen=True)
    assert not recording.journal and teacher.curve.score.n_trials == 8
    assert made == calibration.evaluate(model(START), [recording]).decisions[0][1]


def test_another_model_replays_a_learning_run_without_learning(tmp_path):
    _, teacher, recording = live(later_recording(), tmp_path / "run.xdf")
    other = teacher.learner.learnt_model()
    assert fingerprint(other) != fingerprint(model(START))
    assert not isinstance(decoder_for(recording, other), Learner)


@pytest.mark.parametrize("where", ["taught", "prepare"])
def test_a_fit_that_fails_costs_one_trial(tmp_path, monkeypatch, where):
    owner = Learner if where == "prepare" else type(model(START).decoder)
    works, calls, warnings = getattr(owner, where), count(), []

    def fails_once(*arguments):
        if next(calls) == 2:
            raise np.linalg.LinAlgError("not positive definite")
        return works(*arguments)

    monkeypatch.setattr(owner, where, fails_once)
    made, teacher, recording = live(later_recording(), tmp_path / "run.xdf", warn=warnings.append)
    assert (teacher.learner.n_learnt, len(teacher.curve.trials)) == (7, 8)
    assert len(warnings) == 1 and "LinAlgError" in warnings[0]
    assert_replays(made, recording)


def test_signal_at_a_wrong_rate_is_neither_scored_nor_learnt(tmp_path):
    run = later_recording()
    start = find_cues(run)[3].sample

    def withheld(decision):
        is_wrong = start + RATE < decision.sample < start + 2 * RATE
        return replace(decision, label=None, reason=WRONG_RATE) if is_wrong else decision

    _, teacher, _ = live(voided(run, 3, 6), tmp_path / "run.xdf", change=withheld)
    assert teacher.learner.n_learnt == len(teacher.curve.trials) == 7
    _, teacher, _ = live(run, tmp_path / "whole.xdf", change=withheld)
    assert teacher.learner.n_learnt == len(teacher.curve.trials) == 7
