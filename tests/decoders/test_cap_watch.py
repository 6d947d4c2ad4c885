"""What a run says and withholds when its cap is no longer the calibration's."""

import json
import zipfile
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import decoders
from acquisition.simulation import SimulatedPerson
from calibration import TrainingOptions
from calibration.learning import blank_model
from decoders import CuedInterval, Learner, OnlineDecoder
from decoders.bridges import sampled_covariances
from decoders.cap_profile import CapProfile, changes_since
from decoders.commands import CommandSettings, StreakWatch
from decoders.storage.model_file import fingerprint

RATE = 250
EAGER = CommandSettings(0.01, 0.51, 1)
BRIDGE = "C3 and Cz carry the same signal: gel probably bridges them."


@cache
def _rest():
    return SimulatedPerson(channel_count=10, noise_seed=7).generate(60 * RATE).astype(float)


def rest(seconds):
    return _rest()[: seconds * RATE].copy()


def bridge(samples, columns, start=0, stop=60, noise=0.3):
    """Each channel keeps a gain, an offset and noise of its own."""
    part, rng = samples[start * RATE : stop * RATE], np.random.default_rng(0)
    mean = part[:, columns].mean(axis=1, keepdims=True) * np.linspace(0.99, 1.01, len(columns))
    part[:, columns] = mean + rng.normal(0, noise, mean.shape) + rng.normal(0, 500, len(columns))
    return samples


def central(model):
    return [model.labels.index("C3"), model.labels.index("Cz")]


def decode(model, samples, labels=None):
    online = OnlineDecoder(model, labels, decision_seconds=0.5)
    online.take_notices()  # that it decides seldom
    return online.push(samples), online.take_notices()


def withheld(decisions):
    return [d.time for d in decisions if "bridge" in (d.reason or "")]


@pytest.mark.parametrize("profile", ["own", None])
def test_a_bridge_is_named_and_stops_the_commands_until_it_is_wiped_away(model, profile):
    model = replace(model, commands=EAGER, cap=model.cap if profile == "own" else profile)
    decisions, notices = decode(model, bridge(rest(35), central(model), 10, 20))
    assert notices == [
        f"{BRIDGE} Commands are withheld until it is wiped away.",
        "C3 and Cz no longer carry the same signal.",
        "The cap fits the model again, so commands go on.",
    ]
    held = withheld(decisions)
    assert 12 < held[0] < 15 and 24 < held[-1] < 27
    during = [d for d in decisions if held[0] <= d.time <= held[-1]]
    assert {(d.label, d.command, d.reason) for d in during} == {
        (None, None, "gel bridge between C3 and Cz")
    }
    assert any(d.command for d in decisions if d.time > held[-1])


def test_chunks_do_not_move_the_moment_of_noticing(model):
    samples = bridge(rest(12), central(model), 5)
    online = OnlineDecoder(model, decision_seconds=0.5)
    parts = [d for chunk in np.array_split(samples, 77) for d in online.push(chunk)]
    assert withheld(parts) == withheld(decode(model, samples)[0]) != []


def test_a_noisy_bridge_is_known_by_how_far_apart_the_pair_was(model):
    samples = bridge(rest(6), central(model), noise=3.0)
    assert withheld(decode(model, samples)[0])
    assert not withheld(decode(replace(model, cap=None), samples)[0])


def test_a_cap_of_copies_is_withheld(model):
    decisions, (notice,) = decode(model, bridge(rest(6), list(range(10)), noise=0.1))
    assert all(label in notice for label in model.labels)
    assert decisions[-1].reason == "gel bridge between 10 channels"


def test_a_bridge_that_the_model_does_not_use_is_named_and_changes_nothing(model):
    extra = 12 * np.random.default_rng(1).standard_normal((15 * RATE, 2))
    samples = np.column_stack([rest(15), extra, 1e3 * extra])  # the last two are too large for EEG
    samples = bridge(bridge(samples, [10, 11], 8), [12, 13], 8)
    decisions, notices = decode(model, samples, [*model.labels, "T9", "T10", "X", "Y"])
    assert len(notices) == 1 and notices[0].startswith("T9 and T10 carry")
    assert "does not use" in notices[0] and decisions == decode(model, rest(15))[0]


def test_a_bridge_of_the_calibration_is_part_of_its_cap(model):
    samples = bridge(rest(10), central(model))
    covariances = np.concatenate(sampled_covariances([samples], RATE))
    model = replace(model, cap=CapProfile.of(model.labels, covariances))
    decisions, (notice,) = decode(model, samples)
    assert "from the start" in notice and not withheld(decisions)
    decisions, (notice,) = decode(model, rest(10))
    assert "Calibrate again" in notice and decisions[-1].reason == "bridge gone between C3 and Cz"


def test_the_profile_is_stored_and_an_older_file_goes_on_with_a_bridge_from_the_start(
    model, tmp_path
):
    decoders.save(model, tmp_path / "new.mibci")
    assert np.array_equal(decoders.load(tmp_path / "new.mibci").cap.distances, model.cap.distances)
    with (
        zipfile.ZipFile(tmp_path / "new.mibci") as new,
        zipfile.ZipFile(tmp_path / "old.mibci", "w") as old,
    ):
        content = json.loads(new.read("model.json"))
        del content["model"]["cap"]
        for name in new.namelist():
            old.writestr(name, json.dumps(content) if name == "model.json" else new.read(name))
    older = decoders.load(tmp_path / "old.mibci")
    assert fingerprint(older) == fingerprint(model)
    decisions, (notice,) = decode(older, bridge(rest(6), central(model)))
    assert "from the start" in notice and not withheld(decisions)


def test_a_blank_learner_learns_no_bridged_trial_and_keeps_its_first_cap(model):
    blank = blank_model(model.labels, range(10), RATE, model.classes, (0.5, 3.5), TrainingOptions())
    learner = Learner(blank, decision_seconds=1)
    learner.push(bridge(rest(30), central(model), 20))
    assert learner.take_notices()[-1].startswith(BRIDGE)
    assert learner.teach(CuedInterval("left", 10 * RATE, 13 * RATE))
    assert not learner.teach(CuedInterval("right", 26 * RATE, 29 * RATE))
    assert learner.learnt_model().cap.labels == model.labels and blank.cap is None


def test_one_changed_gain_is_named_once(model):
    samples = rest(45)
    assert decode(model, samples)[1] == []
    samples[:, model.labels.index("C3")] *= 0.3
    (notice,) = decode(model, samples)[1]
    assert notice.startswith("C3 is 0.") and "as strong" in notice


def test_a_rise_of_every_gain_blames_no_electrode(model):
    samples = rest(60)
    samples[25 * RATE :] *= np.where(np.arange(10) == model.labels.index("C3"), 8, 4)
    (notice,) = decode(model, samples)[1]
    assert notice.startswith("The whole signal is")


def test_swapped_leads_are_named_and_mere_noise_is_no_gain():
    labels, places = ("C5", "C3", "C1", "Cz", "C2", "C4", "C6"), np.arange(7)
    cap = 100 * 0.9 ** np.abs(places - places[:, None])
    known, swap = CapProfile.of(labels, cap[None]), [0, 5, 2, 3, 4, 1, 6]
    assert changes_since(known, cap[None]) == {}
    assert "C3 and C4" in changes_since(known, cap[np.ix_(swap, swap)][None])["swap"]
    assert changes_since(known, (cap + np.diag(900 * (places == 3)))[None]) == {}


def test_commands_that_keep_to_one_side_are_remarked_on_once(model):
    def warned_at(commands, classes=("left", "right"), cued=4):
        watch = StreakWatch(classes, cued)
        return [index + 1 for index, command in enumerate(commands) if watch.update(command)]

    assert warned_at(["left"] * 100) == [40]
    assert warned_at((["left"] * 39 + ["right"]) * 3) == []
    assert warned_at(["left"] * 100, cued=30) == [60]
    assert warned_at(["left"] * 100, classes=("left", "rest")) == []
    person = SimulatedPerson(channel_count=10, noise_seed=7)
    person.imagine("left")
    online = OnlineDecoder(replace(model, commands=CommandSettings(0.01, 0.51, 0)))
    online.push(person.generate(12 * RATE))
    assert any("on purpose" in notice for notice in online.take_notices())
