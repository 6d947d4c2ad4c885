"""Several decoders on the same folds, and whether their differences are more than noise."""

import copy
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from statistics import median

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs
from scipy.stats import binomtest
from threadpoolctl import threadpool_limits

from acquisition.recording import Recording
from calibration.errors import CalibrationError
from calibration.options import TrainingOptions
from calibration.report.verdict import design_warnings
from calibration.report.wording import percent
from calibration.scoring.cross_validation import (
    Folds,
    make_folds,
    pooled_results,
    pooled_score,
    run_fold,
)
from calibration.scoring.metrics import SIGNIFICANCE, Score
from calibration.training import Progress
from calibration.trials import CuedTrials, collect_trials
from decoders import DecoderError, Model, OnlineDecoder, available, create

_TIMED_DECISIONS = 50


@dataclass(frozen=True)
class Standing:
    """p_value: of the paired test against the best, corrected for the number of decoders."""

    decoder: str
    accuracy: float
    interval: tuple[float, float]
    kappa: float
    above_chance: bool
    fit_seconds: float
    decision_seconds: float
    p_value: float
    within_noise_of_best: bool


@dataclass(frozen=True)
class Comparison:
    """rows: the most accurate first. failures: why each of the other decoders did not run."""

    rows: tuple[Standing, ...]
    summary: str
    failures: dict[str, str]
    classes: tuple[str, ...]
    n_trials: int
    chance_limit: float
    held_out: str
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class _Outcome:
    score: Score
    correct: np.ndarray  # (n_trials,)
    fit_seconds: float
    decision_seconds: float


def compare(
    recordings: Sequence[Recording],
    options: TrainingOptions | None = None,
    decoders: Sequence[str] | None = None,
    jobs: int = 1,
    progress: Progress | None = None,
) -> Comparison:
    """Cross-validate the named decoders, or all, exactly as `train` would.

    Each decoder is one joblib task, so `joblib.parallel_config` can send them to a cluster.
    An exception from `progress` cancels the comparison.
    """
    options = options or TrainingOptions()
    report = progress or (lambda share, text: None)
    names = list(dict.fromkeys(decoders or available()))
    if unknown := [name for name in names if name not in available()]:
        raise CalibrationError(
            f"There is no decoder '{unknown[0]}'. Choose from {', '.join(available())}."
        )
    trials = collect_trials(recordings, options)
    folds = make_folds(trials)
    jobs = min(jobs, len(names))
    # Only a task that runs in this thread can tell of each fold, and be cancelled between them.
    is_here = effective_n_jobs(jobs) == 1

    def tell(index: int, share: float) -> None:
        report((index + share) / len(names), f"Cross-validating {names[index]}")

    results = Parallel(jobs, return_as="generator")(
        delayed(_try_decoder)(
            name, options.max_channels, trials, folds, partial(tell, index) if is_here else None
        )
        for index, name in enumerate(names)
    )
    tell(0, 0.0)
    outcomes, failures = {}, {}
    for index, result in enumerate(results):
        if isinstance(result, str):
            failures[names[index]] = result
        else:
            outcomes[names[index]] = result
        if index + 1 < len(names):
            tell(index + 1, 0.0)
    if not outcomes:
        raise CalibrationError(f"No decoder could run. {names[0]}: {failures[names[0]]}")
    report(1.0, "Done")
    rows, score = _ranked(outcomes), next(iter(outcomes.values())).score
    return Comparison(
        rows,
        _summary(rows),
        failures,
        score.classes,
        score.n_trials,
        score.chance_limit,
        folds.method,
        (*design_warnings(trials), *trials.warnings),
    )


def paired_p_value(first: np.ndarray, second: np.ndarray) -> float:
    """McNemar's exact two-sided test on which trials each of two decoders got right."""
    wins, losses = int(np.sum(first & ~second)), int(np.sum(second & ~first))
    return float(binomtest(wins, wins + losses).pvalue) if wins + losses else 1.0


def _try_decoder(
    name: str,
    max_channels: int | None,
    trials: CuedTrials,
    folds: Folds,
    tell: Callable[[float], None] | None,
) -> _Outcome | str:
    """The outcome, or why there is none: one failure must not cost the other results."""
    steps = _run_decoder(name, max_channels, trials, folds)
    with threadpool_limits(1):
        while True:
            try:
                step = next(steps)
            except DecoderError as error:
                return str(error)
            except Exception as error:
                return f"It failed with {type(error).__name__}: {error}"
            if isinstance(step, _Outcome):
                return step
            if tell:
                tell(step)


def _run_decoder(
    name: str, max_channels: int | None, trials: CuedTrials, folds: Folds
) -> Iterator[float | _Outcome]:
    """Yields the share done before each fold, and last the outcome."""
    # A copy has an empty cache, so no decoder's time gains from the filtering of another.
    trial_set = copy.copy(trials.trial_set)
    trials = replace(trials, trial_set=trial_set)
    decoder = create(name, trial_set.rate, max_channels=max_channels)
    started = time.perf_counter()
    decoder.fit_trials(trial_set)
    fit_seconds = time.perf_counter() - started
    model = Model(decoder, trial_set.labels, tuple(range(trial_set.n_channels)))
    decision_seconds = _decision_seconds(model, max(trial_set.stretches, key=len))
    results = []
    for index, held_out in enumerate(folds.held_out, start=1):
        yield index / (len(folds.held_out) + 1)
        results.append(run_fold(decoder, trials, held_out))
    correct = np.array([trial.predicted == trial.cue for trial in pooled_results(results)])
    yield _Outcome(pooled_score(trials, results), correct, fit_seconds, decision_seconds)


def _decision_seconds(model: Model, samples: np.ndarray) -> float:
    """The median time from one decision's new samples to that decision."""
    online = OnlineDecoder(model)
    hop = round(model.rate / online.decision_rate)
    chunks = np.arange(hop * (_TIMED_DECISIONS + model.decoder.front_end_.window // hop))
    times = []
    for chunk in chunks.reshape(-1, hop) % len(samples):
        started = time.perf_counter()
        if online.push(samples[chunk]):
            times.append(time.perf_counter() - started)
    return median(times)


def _ranked(outcomes: dict[str, _Outcome]) -> tuple[Standing, ...]:
    ranked = sorted(outcomes.items(), key=lambda item: -item[1].score.accuracy)
    # The best is only known afterwards, so any pair could have been the one that is tested.
    n_pairs = max(1, len(ranked) * (len(ranked) - 1) // 2)
    rows = []
    for name, outcome in ranked:
        score = outcome.score
        p_value = min(1.0, n_pairs * paired_p_value(ranked[0][1].correct, outcome.correct))
        figures = (score.accuracy, score.interval, score.kappa, score.above_chance)
        times = (outcome.fit_seconds, outcome.decision_seconds)
        rows.append(Standing(name, *figures, *times, p_value, p_value >= SIGNIFICANCE))
    return tuple(rows)


def _summary(rows: Sequence[Standing]) -> str:
    best, *others = rows
    if not best.above_chance:
        return "No decoder beats chance on these recordings. Check the signal and the cues."
    if not others:
        return f"{best.decoder} scores {percent(best.accuracy)}."
    lead = f"{best.decoder} scores highest, {percent(best.accuracy)}"
    close = [row.decoder for row in others if row.within_noise_of_best]
    if not close:
        return f"{lead}, and its lead is more than noise."
    rivals = "every other decoder" if 1 < len(close) == len(others) else ", ".join(close)
    return f"{lead}, but the difference from {rivals} is within noise."
