"""A model knows the trials that it has learnt from, whatever file they come in."""

import json
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import decoders
from acquisition.simulation import simulate_recording
from app.cli import cli
from app.gui.replay_data import decode_for_replay
from app.study.training_set import FileSetup
from calibration import TrainingOptions, evaluate, learn, seen, train
from calibration.learning import having_seen_recording, head_start
from calibration.scoring.evaluation import n_seen
from decoders.provenance import Provenance
from decoders.storage.model_file import fingerprint
from tests.decoders.fitted import THREE, TWO, later_recording, model, recording


@cache
def trained():
    return train([recording(THREE, 6)], TrainingOptions("csp-lda", classes=TWO)).model


def test_a_copy_in_another_form_is_known_and_a_later_run_is_not():
    run = recording(THREE, 6)
    rounded = np.round(2 * run.samples[:, ::-1]) + 5000
    copy = replace(run, path=Path("other.edf"), samples=rounded, labels=run.labels[::-1])
    again, later = (evaluate(trained(), each) for each in (copy, later_recording()))
    assert again.n_seen == 12 and "learnt from 12 of these 12 trials" in again.warnings[-1]
    assert later.n_seen == 0 and "already" not in " ".join(later.warnings)
    assert n_seen(trained(), replace(run, rate=500, measured_rate=500)) == 0


def test_replay_knows_a_renamed_copy():
    def is_seen(run):
        return decode_for_replay(run, FileSetup(), trained(), None, lambda *_: None).is_seen

    assert is_seen(replace(recording(THREE, 6), path=Path("other.edf")))
    assert not is_seen(later_recording())


def test_neither_hum_nor_a_flat_signal_makes_trials_alike():
    def humming(run):
        hum = 3000 * np.sin(2 * np.pi * 50 * np.arange(len(run.samples)) / run.rate)
        return replace(run, samples=run.samples + hum[:, None])

    first, later = humming(recording()), humming(later_recording())
    knowing = having_seen_recording(model("csp-lda"), first)
    assert (n_seen(knowing, first), n_seen(knowing, later)) == (20, 0)
    flat = replace(first, samples=np.zeros_like(first.samples))
    assert not having_seen_recording(model("csp-lda"), flat).provenance.seen


def test_no_trial_is_learnt_twice():
    first = learn([later_recording()] * 2, model("ccr-fusion"))
    assert (first.n_learnt, first.n_seen, first.unseen.score.n_trials) == (8, 8, 8)
    assert n_seen(head_start(first.model, [recording()], TrainingOptions()), recording()) == 20


def test_the_memory_is_bounded_and_changes_no_fingerprint(monkeypatch):
    monkeypatch.setattr(seen, "MOST_REMEMBERED", 10)
    knowing = having_seen_recording(trained(), later_recording())
    assert len(knowing.provenance.seen) == 10 and n_seen(knowing, later_recording()) == 8
    assert fingerprint(knowing) == fingerprint(trained())
    with pytest.raises(ValueError, match="damaged"):
        Provenance(seen=("no mark",))


def test_learning_a_file_again_stores_no_accuracy_from_it(tmp_path):
    def mibci(*words):
        return CliRunner().invoke(cli, list(map(str, words)), catch_exceptions=False)

    run, first, second = (tmp_path / name for name in ("run.xdf", "1.mibci", "2.mibci"))
    simulate_recording(TWO, 5, 3, 128.0, path=run)
    assert "each after it was predicted" in mibci("learn", run, "--output", first).stdout
    done = mibci(
        "learn", run.rename(copy := tmp_path / "copy.xdf"), "--model", first, "--output", second
    )
    assert "each after" not in done.stdout and "10 of these 10" in " ".join(done.stderr.split())
    before, after = (decoders.load(path).provenance for path in (first, second))
    assert (after.accuracy, after.n_trials) == (before.accuracy, before.n_trials)
    assert json.loads(mibci("evaluate", second, copy, "--json").stdout)["n_seen"] == 10
