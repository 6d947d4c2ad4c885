"""A quick part of `benchmarks.cheats`: the senders that come nearest to fooling each verdict."""

from functools import partial

import pytest

from app.tasks.race import Race
from app.tasks.targets import ArrowTask
from benchmarks.cheats import CHEATS, CONTROL, TWO, WITH_REST, passed, play, predict, settings


@pytest.mark.parametrize(
    ("setting", "sender", "runs"),
    [
        (partial(play, Race, TWO), "a coin, 1 s after each onset", 400),  # the nearest of all
        (partial(play, ArrowTask, WITH_REST), "a coin, 5 s after each onset", 80),
        (partial(play, ArrowTask, TWO), "counts the outcomes", 80),
        (partial(predict, (40, 40), TWO), "counts the outcomes", 80),
        (partial(predict, (20, 20), TWO), "random", 160),
        (partial(predict, (10, 10, 20), WITH_REST), "biased", 80),
    ],
)
def test_a_sender_without_control_seldom_passes(setting, sender, runs):
    assert max(passed(setting, CHEATS[sender], runs).values()) <= 0.06


def test_a_sender_with_control_passes():
    for setting in settings():
        assert min(passed(setting, CONTROL, 5).values()) >= 0.6
