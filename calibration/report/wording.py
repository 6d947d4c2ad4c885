"""Scores and models in words, the same in the terminal and in the report."""

from collections import Counter
from typing import Any

from calibration.scoring.metrics import Score
from calibration.training import Training


def percent(share: float) -> str:
    return f"{100 * share:.1f} %"


def percent_range(shares: tuple[float, float]) -> str:
    return f"{100 * shares[0]:.0f} to {100 * shares[1]:.0f} %"


def score_facts(score: Score) -> list[tuple[str, str]]:
    luck = "guessing stays at or below this 39 times in 40"
    return [
        ("Accuracy", f"{percent(score.accuracy)} (95 % interval {percent_range(score.interval)})"),
        ("Chance limit", f"{percent(score.chance_limit)} ({luck})"),
        ("Kappa", f"{score.kappa:.2f} (0 is chance, 1 is perfect)"),
    ]


def score_json(score: Score) -> dict[str, Any]:
    """The figures are null if no trial was predicted."""
    figures = ("accuracy", "kappa", "interval", "chance_limit", "above_chance")
    return {
        **{name: getattr(score, name) if score.n_trials else None for name in figures},
        "n_trials": score.n_trials,
        "confusion": score.confusion.tolist(),
    }


def model_facts(training: Training) -> list[tuple[str, str]]:
    model = training.model
    counts = Counter(cue.name for cues in training.trials.cues for cue in cues)
    selected = f"{len(model.channels)} of {len(model.candidates)}: {', '.join(model.channels)}"
    return [
        ("Trials", ", ".join(f"{counts[name]} {name}" for name in model.classes)),
        ("Held out", training.held_out),
        ("Imagery", f"{model.trial[0]:g} to {model.trial[1]:g} s after the cue"),
        ("Decoder", f"{model.name} at {model.rate:g} Hz"),
        ("Electrodes", selected),
        ("Threshold", f"{model.commands.threshold:.2f} for a command"),
    ]
