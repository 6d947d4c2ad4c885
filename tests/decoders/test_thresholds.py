import numpy as np
import pytest
from scipy.special import expit

from decoders import CuedInterval
from decoders.commands import CommandSettings
from decoders.thresholds import WRONG_SHARE, Reading, UnwantedPeaks
from decoders.windows import FrontEnd


def drawn(rng, count):
    return expit(0.5 + 0.6 * rng.standard_normal(count))


@pytest.mark.parametrize("count", [6, 20, 80])
def test_the_promise_holds_on_average_however_little_rest_was_seen(count):
    rng = np.random.default_rng(0)
    later = drawn(rng, 5000)
    thresholds = [
        UnwantedPeaks(2, drawn(rng, count), np.full(count, 3.0)).threshold(2, 0.7)
        for _ in range(600)
    ]
    per_minute = 20 * np.mean([np.mean(later >= threshold) for threshold in thresholds])
    assert 1 < per_minute < 2


def test_wrong_commands_raise_the_threshold_even_if_rest_is_quiet():
    rng = np.random.default_rng(0)
    quiet = {"rest": np.linspace(0.5, 0.52, 40), "rest_seconds": np.full(40, 3.0)}
    threshold = UnwantedPeaks(**quiet, wrong=drawn(rng, 80)).threshold(2, 0.7)
    assert UnwantedPeaks(**quiet).threshold(2, 0.7) == 0.6
    assert np.mean(drawn(rng, 5000) >= threshold) == pytest.approx(WRONG_SHARE, abs=0.04)


def test_a_wrong_class_counts_only_while_it_could_have_fired_first():
    def peak(*left):
        readings = [Reading(100 * i, np.array([p, 1 - p]), 1.0) for i, p in enumerate([0.5, *left])]
        trial, at_once = CuedInterval("left", 0, 1000), CommandSettings(time_constant=1e-3)
        return (
            UnwantedPeaks()
            .plus(readings, [trial], ("left", "right"), FrontEnd(100, ()), at_once)
            .wrong[0]
        )

    assert peak(0.2, 0.9) == pytest.approx(0.8)
    assert peak(0.9, 0.2) == 0.5


def test_only_the_newest_peaks_are_kept():
    old = UnwantedPeaks(2, np.full(80, 0.9), np.full(80, 9.0), np.full(80, 0.9))
    readings = [Reading(50 * i, np.array([0.3, 0.7]), 1.0) for i in range(20)]
    trial, at_once = CuedInterval("left", 500, 950, 0), CommandSettings(1e-3, threshold=1)
    peaks = old.plus(readings, [trial], ("left", "right"), FrontEnd(100, ()), at_once)
    assert peaks.rest.tolist() == peaks.wrong.tolist() == pytest.approx([0.9] * 79 + [0.7])
    assert peaks.rest_seconds.tolist() == pytest.approx([9] * 79 + [3], abs=0.1)
