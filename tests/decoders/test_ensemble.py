"""The members of `ccr-fusion`, and what keeps their average sound."""

from dataclasses import replace

import numpy as np
import pytest

from calibration import TrainingOptions
from calibration.scoring.cross_validation import run_fold
from calibration.trials import collect_trials
from decoders import OnlineDecoder
from decoders.covariance import covariances, matrix_log, shrink, shrunk_log
from decoders.linear import fit_ridge
from decoders.methods.ccr_fusion import CcrFusion
from decoders.methods.ccr_fusion.drift import DriftTracker, Reference, TrackerStart
from decoders.methods.ccr_fusion.held import HeldClass
from decoders.methods.ccr_fusion.members import MEMBERS
from decoders.methods.ccr_fusion.memory import compact
from decoders.methods.ccr_fusion.readout import fit_readout, read_logits
from decoders.methods.ccr_fusion.spaces import Layout
from tests.decoders.fitted import RATE, TWO, later_recording, model, probabilities, recording


def test_each_member_tells_the_classes_apart_and_the_scores_are_their_average():
    decoder = model("ccr-fusion").decoder
    memory, average = decoder.state_.memory, 0
    for member, weight in MEMBERS:
        scores = fit_readout(memory, decoder.imagery_, ((member, 1.0),)).scores(memory.windows)
        assert np.mean((scores[:, :-1].argmax(axis=1) == memory.y)[memory.y >= 0]) > 0.85
        average += weight * scores
    np.testing.assert_allclose(decoder.state_.readout.scores(memory.windows), average, atol=1e-4)


def test_a_lost_electrode_takes_its_own_copies_with_it():
    decoder = model("ccr-fusion").decoder
    signals = np.random.default_rng(0).standard_normal((11, 5, 256))
    kept = decoder.channels_[[0, 1, 3, 4]]
    fewer = decoder.on_channels(kept)
    whole = decoder.state_.memory.layout.split(decoder.describe(signals))
    parts = fewer.state_.memory.layout.split(fewer.describe(signals[:, kept]))
    for full, part, rows in zip(whole, parts, decoder.rows_of(kept), strict=True):
        np.testing.assert_allclose(full[:, rows][:, :, rows], part, atol=1e-5)


def held_out_run(run):
    """What cross-validation and the online decoder make of it, by sample."""
    trials = collect_trials([recording(), run], TrainingOptions())
    held_out = range(20, len(trials.trial_set.all_trials))
    as_live = type("AsLive", (CcrFusion,), {"decides_in_bulk": False})
    return [
        {d.sample: d for d in run_fold(kind(RATE), trials, held_out).stretches[20].decisions}
        for kind in (CcrFusion, as_live)
    ]


@pytest.mark.parametrize("trouble", ["a blink", "a dead electrode", "another unit"])
def test_cross_validation_decides_as_the_online_decoder(trouble):
    run = later_recording()
    samples = run.samples.copy()
    samples[2000:2040] += 3000 * np.hanning(40)[:, None]
    samples *= 1000 if trouble == "another unit" else 1
    if trouble == "a dead electrode":
        samples[5500:, 0] = samples[5500, 0]
    bulk, live = held_out_run(replace(run, samples=samples))
    assert {d.label for d in live.values()} == {*TWO, None}
    assert [bulk[at].label for at in live] == [d.label for d in live.values()]
    same = probabilities(bulk[at] for at in live)
    np.testing.assert_allclose(same, probabilities(live.values()), atol=1e-3)


def test_a_bias_on_another_day_does_not_lock_it_onto_a_class():
    readout = replace(
        model("ccr-fusion").decoder.state_.readout,
        effects=np.array([[4.0, -4, 0], [-4, 4, 0], [0, 0, 0]]),
        usual_activity=np.full(3, 0.5),
    )
    held, left = HeldClass(3, is_plain=False), np.array([1.0, -1, 0])
    for second in range(600):  # a minute of left, and then each class in turn, with a bias
        logits = left if second < 60 else left * (0.3 + (-1) ** second)
        held.count(logits, readout, 1 / min(41 + second, 120))
        if second == 59:
            assert read_logits(held.corrected(0 * left, readout))[0][0] > 0.8
    assert abs(held.corrected(0 * left, readout)).max() < 0.2


def test_a_glitch_hardly_moves_the_tracker():
    usual = np.eye(2)[None]
    tracker = DriftTracker(TrackerStart(Reference.of(usual), np.ones(2)), seconds=40)
    tracker.update(1e-6 * usual)
    assert -0.1 < tracker.reference.log_power.min() < 0


def test_a_huge_window_is_still_a_covariance_in_the_memory():
    matrix = 1e7 * covariances(np.random.default_rng(0).standard_normal((6, 20)))
    stored = compact(matrix.reshape(1, -1), Layout(((1, 6),))).astype(float).reshape(6, 6)
    np.testing.assert_allclose(stored / stored.trace(), matrix / matrix.trace(), atol=1e-3)


def test_single_precision_gives_the_same_logarithm_and_ridge():
    rng = np.random.default_rng(0)
    matrices = covariances(rng.standard_normal((3, 48, 1)) + rng.standard_normal((3, 48, 30)))
    exact = matrix_log(shrink(matrices, 0.02))
    np.testing.assert_allclose(shrunk_log(matrices.astype(np.float32), 0.02), exact, atol=0.01)
    y = rng.integers(3, size=300)
    features = rng.standard_normal((300, 400)) + y[:, None] * rng.standard_normal(400)
    single, double = (fit_ridge(features.astype(kind), y, 5.0) for kind in (np.float32, float))
    np.testing.assert_allclose(single.logits(features), double.logits(features), atol=1e-3)


@pytest.mark.parametrize("gain", [0.2, 5])
def test_csp_lda_decides_the_same_after_a_change_of_gain_and_offset(gain):
    samples = later_recording().samples[:2000].astype(float)
    plain, changed = (
        probabilities(OnlineDecoder(model("csp-lda")).push(each))
        for each in (samples, gain * samples + 5000)
    )
    assert np.ptp(plain, axis=0).min() > 0.5
    np.testing.assert_allclose(changed, plain, atol=1e-6)
