"""The forms that people guess for options and arguments."""

import numpy as np
import pytest

from calibration import CalibrationError, TrainingOptions, compare, learn, train
from calibration.channels import parse_channels
from tests.decoders.fitted import TWO, recording
from tests.decoders.model_fixtures import FOLDER


def test_lists_and_text_mean_the_same():
    listed = TrainingOptions(classes=list(TWO), labels=np.array(["C3", "C4"]), channels=["C3", 2])
    assert listed == TrainingOptions(classes="left, right", labels="C3,C4", channels="C3,2")
    assert TrainingOptions(cues={"left": 769}).cues == {"left": "769"}


def test_a_listed_label_is_never_taken_for_a_position():
    text = TrainingOptions(channels=["1", "2-3"]).channels
    assert parse_channels(text, ["C3", "Cz", "C4", "2-3", "1"]) == [3, 4]


@pytest.mark.parametrize(
    "given",
    [
        {"decoder": 3},
        {"classes": [1, 2]},
        {"labels": "C3,,C4"},
        {"cues": ["left"]},
        {"channels": 3},
        {"channels": []},
        {"channels": [True, False]},
        {"trial": 3},
        {"band": (30, 8)},
        {"band": "38"},
        {"max_channels": "8"},
        {"false_commands_per_minute": None},
    ],
)
def test_a_wrong_type_gets_the_remedy(given):
    with pytest.raises(CalibrationError, match=f"{next(iter(given))}.* Give "):
        TrainingOptions(**given)


def test_one_of_each_needs_no_list_and_a_model_may_be_a_path():
    run = recording(TWO, 5, channels=3)
    assert [row.decoder for row in compare(run, decoders="csp-lda").rows] == ["csp-lda"]
    assert learn(run, FOLDER / "ccr-fusion-v2.mibci").trials[0].predicted is not None
    with pytest.raises(CalibrationError, match="Give TrainingOptions"):
        train(run, "csp-lda")
    with pytest.raises(CalibrationError, match="Options go in options="):
        learn(run, TrainingOptions())
