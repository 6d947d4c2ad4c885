"""From recordings to a model, with an honest estimate of how well it will do."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

from joblib import cpu_count
from joblib.externals.loky import ProcessPoolExecutor
from sklearn.base import clone
from threadpoolctl import threadpool_limits

import decoders
from acquisition.recording import Recording
from calibration.options import TrainingOptions
from calibration.scoring.control import held_out_hit_rate, with_threshold
from calibration.scoring.cross_validation import (
    FoldResult,
    Folds,
    make_folds,
    pooled_score,
    pooled_stretches,
    run_fold,
)
from calibration.scoring.metrics import Score
from calibration.trials import CuedTrials, collect_trials
from decoders import Model
from decoders.base import Decoder

Progress = Callable[[float, str], None]

_WORTH_A_PROCESS = 4_000_000  # values of EEG; on fewer, starting one takes longer than it saves


@dataclass(frozen=True, eq=False)
class Training:
    """held_out says what cross-validation held out. hit_rate is the share of held-out imagery
    trials that fire the right command first. n_left_out counts trials not learnt from.
    """

    model: Model
    cross_validation: Score
    held_out: str
    hit_rate: float
    n_left_out: int
    warnings: tuple[str, ...]
    trials: CuedTrials


def train(
    recordings: Sequence[Recording],
    options: TrainingOptions | None = None,
    progress: Progress | None = None,
    second_process: bool = False,
) -> Training:
    """Fit, cross-validate and set the command threshold.

    `progress` gets the share done and what is next; an exception from it cancels the training.
    `second_process` lets one take half the folds of a long calibration, with the same result.
    """
    options = options or TrainingOptions()
    report = progress or (lambda share, text: None)
    report(0.0, "Finding the trials")
    trials = collect_trials(recordings, options)
    decoder = decoders.create(
        options.decoder, trials.trial_set.rate, max_channels=options.max_channels
    )
    folds = make_folds(trials)
    results = _fit_all(decoder, trials, folds, report, second_process)
    score = pooled_score(trials, results)
    stretches, warnings = pooled_stretches(results), list(trials.warnings)
    cues = {name: marker for name, marker in (options.cues or {}).items() if name in score.classes}
    model = Model(decoder, trials.labels, trials.candidates, cues, trials.interval)
    model = with_threshold(model, stretches, options.false_commands_per_minute)
    if not model.peaks.knows_rest:
        warnings.append(
            "The recordings hold too little rest to set the command threshold by, so it is "
            f"{model.commands.threshold}. Add a rest class or longer pauses."
        )
    hit_rate = held_out_hit_rate(stretches, model)
    n_left_out = trials.n_rejected + decoder.n_left_out_
    if n_left_out:
        warnings.append(
            f"{n_left_out} trial(s) left out of fitting: {decoder.n_left_out_} for artifacts, "
            f"{trials.n_rejected} rejected or not wholly recorded."
        )
    report(1.0, "Done")
    return Training(model, score, folds.method, hit_rate, n_left_out, tuple(warnings), trials)


def _fit_all(
    decoder: Decoder[Any], trials: CuedTrials, folds: Folds, report: Progress, second_process: bool
) -> list[FoldResult]:
    """Fit `decoder` on all the trials, and run every fold."""
    size = sum(stretch.size for stretch in trials.trial_set.stretches)
    shared = second_process and size > _WORTH_A_PROCESS and cpu_count() > 1
    n_own = len(folds.held_out) // 2 if shared else len(folds.held_out)
    results, elsewhere = [], []
    # The matrices are small: BLAS threads would only get in each other's way.
    with threadpool_limits(1), ExitStack() as parts:
        if shared:  # threads gain nothing here: most of the work holds the GIL
            pool = ProcessPoolExecutor(1)
            parts.callback(pool.shutdown, kill_workers=True)
            elsewhere = [pool.submit(_run_folds, clone(decoder), trials, folds.held_out[n_own:])]
        report(0.02, "Fitting the decoder")
        decoder.fit_trials(trials.trial_set)
        for index, held_out in enumerate(folds.held_out[:n_own], start=1):
            report(index / (n_own + 1), f"Cross-validating, part {index} of {n_own}")
            results.append(run_fold(decoder, trials, held_out))
        return results + [result for job in elsewhere for result in job.result()]


def _run_folds(
    decoder: Decoder[Any], trials: CuedTrials, folds: Sequence[Sequence[int]]
) -> list[FoldResult]:
    with threadpool_limits(1):
        return [run_fold(decoder, trials, held_out) for held_out in folds]
