"""Recordings name their model by its fingerprint, so a released one must never change."""

import json
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pytest

import decoders
from calibration import CalibrationError, TrainingOptions
from calibration.learning import blank_model
from calibration.learning_record import decoder_for, start_metadata, starting_model
from decoders.methods.ccr_fusion.version2 import SecondMemory, SecondState
from decoders.storage.model_file import fingerprint
from tests.decoders.fitted import MISSING, RATE, TWO, recording
from tests.decoders.model_fixtures import FOLDER

# As release 0.1.0 computed them. If a change of state fails here, see `fingerprinted_state`.
STORED = {
    "ccr-fusion-v1": "7e2d941351f5f699a4d8417942da750834e9dd82d9153cdad4a2fb67a5bd4105",
    "ccr-fusion-v2": "5604e413bdff9defee431cbeb08780d5cff126f6d378f48e5bd860c5683daa5a",
    "ccr-paper-v1": "af26fe4eac4d0456f695b390864ddb966adbe3ffe56c3d0529996f753de3b3be",
    "csp-lda-v1": "a85581edf66a33917c2512be74e80c6bc3ed3a12025d5d1c55d41c0b7cb7f5c2",
    "decision-fusion-v1": "ca2b55562d09b446b0baceaa1ae9bd18315ff7524bf05606a2fe4dc96b266a95",
    "fbcsp-cnn-v1": "f32e2b8df19a54f119b7655bbdb8542a71659ec24e72ff573c62da8a12db5aee",
    "fbcsp-plv-rvm-v1": "8430efbe85c9a6bb5b84e769e35209953291d531c1a0f9af6ece80ca1d638f80",
    "tangent-lr-v1": "eeb675720f243ba5d0e1df9b426d0bed4be1534d3544dcada1024b608a9dfc14",
    "tfd-psr-ds-v1": "46f6768dfb0f130cfe3783591ec514f8f5ee79aaadac42d9cb1a3febb1082a33",
}
BLANK = {
    3: "13e7cf32ffa56841c0cf082e7a5a518bcdd21ab83425c9904dd50db858e07b6f",
    12: "6b26f8941989c0b605221b237d9939459c0079959f80a27f8478e28153e9c83a",
}
RELEASED = {**STORED, **BLANK}


@dataclass(frozen=True)
class LaterMemory(SecondMemory):
    ages: np.ndarray = field(default_factory=lambda: np.zeros(2))


@dataclass(frozen=True)
class LaterState(SecondState):
    weight: float = 1.0


def blank(n_channels):
    labels = [f"Ch{number + 1}" for number in range(n_channels)]
    return blank_model(labels, range(n_channels), RATE, TWO, (0.5, 3.5), TrainingOptions())


def released(key):
    if key in STORED:
        return decoders.load(FOLDER / f"{key}.mibci")
    return replace(blank(key), decoder=blank(key).decoder.as_begun_in(2))


def learning_run(**changes):
    """One that began blank, described as release 0.1.0 did."""
    start = {"candidates": [0, 1, 2], "max_channels": None, "false_commands": 2.0}
    start = json.dumps({"fingerprint": BLANK[3], **start, **changes})
    metadata = {"classes": json.dumps(TWO), "learns_from": start}
    return replace(recording(TWO, 1, channels=3), metadata=metadata)


@pytest.mark.parametrize("key", RELEASED)
def test_a_released_model_keeps_its_fingerprint(key):
    if str(key).removesuffix("-v1") in MISSING:
        pytest.skip("its library is absent")
    assert fingerprint(released(key)) == RELEASED[key]


@pytest.mark.parametrize("key", ["ccr-fusion-v1", "ccr-fusion-v2", 3])
def test_a_new_field_counts_only_once_it_leaves_its_default(key):
    model = released(key)
    state = model.decoder.fingerprinted_state()

    def later(weight=1.0, **of_memory):
        memory = LaterMemory(**vars(state.memory), **of_memory)
        grown = LaterState(**{**vars(state), "memory": memory}, weight=weight)
        model.decoder.fingerprinted_state = lambda: grown
        return fingerprint(model)

    assert later() == RELEASED[key]
    assert len({later(), later(weight=2.0), later(ages=np.ones(2))}) == 3


@pytest.mark.parametrize("key", ["ccr-fusion-v1", "ccr-fusion-v2"])
def test_an_earlier_model_keeps_it_when_it_is_saved_again(key, tmp_path):
    decoders.save(released(key), tmp_path / "again.mibci")
    assert fingerprint(decoders.load(tmp_path / "again.mibci")) == STORED[key]


def test_a_blank_start_finds_the_model_of_its_own_format():
    start = json.loads(start_metadata(blank(3), None, Path("run.xdf"))["learns_from"])
    assert starting_model(learning_run(**start)).decoder.state_.is_ensemble
    assert not starting_model(learning_run()).decoder.state_.is_ensemble


def test_a_blank_start_names_its_decoder_and_none_is_ccr_fusion():
    start = json.loads(start_metadata(released(3), None, Path("run.xdf"))["learns_from"])
    assert start["decoder"] == starting_model(learning_run()).name == "ccr-fusion"
    with pytest.raises(CalibrationError, match="--model"):
        starting_model(learning_run(decoder="csp-lda"))


def test_a_learning_run_that_replays_without_learning_says_so():
    run, other = learning_run(), released("ccr-fusion-v2")
    assert decoder_for(run, starting_model(run)).take_notices() == []
    assert "without learning" in decoder_for(run, other).take_notices()[0]
    assert decoder_for(replace(run, metadata={}), other).take_notices() == []
