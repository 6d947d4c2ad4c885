"""Chance limits and bits, where the classes are unbalanced or the trials few."""

import numpy as np
import pytest

from calibration.report.verdict import Verdict, verdict_on
from calibration.scoring.metrics import (
    CROSS_VALIDATION_SPREAD,
    Score,
    bits_per_minute,
    bits_per_selection,
    foresight,
)

TWO = ("left", "right")


def test_unbalanced_classes_are_judged_against_the_same_answers_given_blindly():
    skilled = Score(TWO, np.array([[12, 8], [8, 92]]), CROSS_VALIDATION_SPREAD)
    assert skilled.kappa == pytest.approx(0.52) and skilled.accuracy > skilled.chance_limit
    assert verdict_on(skilled) is not Verdict.CHANCE
    for constant in ([[0, 20], [0, 100]], [[20, 0], [100, 0]]):
        assert verdict_on(Score(TWO, np.array(constant))) is Verdict.CHANCE


def test_an_answer_is_credited_with_the_odds_of_its_class():
    assert foresight(TWO, TWO, TWO) == 0.5  # the second cue is certain
    assert foresight(TWO, TWO, ["left", None]) == 0
    # After left, two of the three cues to come are right, and the pull adds to that.
    assert foresight(TWO, TWO * 2, [None, "right", None, None]) == pytest.approx(0.249, abs=1e-3)


def test_silence_and_a_few_lucky_selections_earn_no_bits():
    cues = ["left", "rest", "right", "rest"] * 8
    assert bits_per_minute((*TWO, "rest"), [(cue, None) for cue in cues], 60) == 0
    assert bits_per_minute(TWO, [("left", "left"), ("right", "right")], 60) == 0


def test_bits_are_wolpaws_less_what_the_commoner_class_gives_away():
    even = [("left", "left"), ("right", "right")] * 18 + [("left", "right"), ("right", "left")] * 2
    assert bits_per_minute(TWO, even, 60) == pytest.approx(40 * bits_per_selection(2, 0.9))
    uneven = [(cue, cue) for cue in ["left", "left", "left", "right"] * 10]
    assert bits_per_minute(TWO, uneven, 60) == pytest.approx(40 * 0.8113, abs=0.01)
