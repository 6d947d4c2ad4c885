"""Several decoders on the same folds, and whether their differences are more than noise."""

import copy
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from statistics import median
from typing import Any

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs
from scipy.stats import binomtest
from sklearn.base import clone
from threadpoolctl import threadpool_limits

from calibration.errors import CalibrationError
from calibration.inputs import Sources, as_recordings
from calibration.options import TrainingOptions, as_options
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
from decoders import Decoder, DecoderError, Model, OnlineDecoder, available, create
from decoders.estimator import EstimatorDecoder
from decoders.registry import DecoderChoice, choice_name, is_reference
from decoders.user_code.files import ours_first
from decoders.user_code.parcel import Parcel

_TIMED_DECISIONS = 50
_TIMED_SECONDS = 12  # of signal at most, which spares a slow decoder most of those decisions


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
    cautions: list[str]


def compare(
    recordings: Sources,
    options: TrainingOptions | None = None,
    decoders: DecoderChoice | Sequence[DecoderChoice] | Mapping[str, DecoderChoice] | None = None,
    jobs: int = 1,
    progress: Progress | None = None,
) -> Comparison:
    """Cross-validate several decoders on the same folds, exactly as `train` would.

    Parameters
    ----------
    recordings : path, Recording, MNE object, or a list of them
        Cued runs of one person, with one cap.
    options : TrainingOptions, optional
        As for `train`. Its band is for the scikit-learn classifiers among the decoders.
    decoders : list, dict, str or classifier, optional
        Each is what `TrainingOptions` takes as a decoder. A dict gives them names, and text may
        hold several with commas between. By default all of `decoders.available()`, and the
        decoder of `options`.
    jobs : int
        How many run at once. Each is one joblib task, so `joblib.parallel_config` can send them
        to a cluster.
    progress : callable, optional
        It gets the share done and what is next. An exception from it cancels the comparison.

    Returns
    -------
    Comparison
        With ``rows``, the most accurate first, ``summary``, and in ``failures`` why any decoder
        was left out.

    Examples
    --------
    >>> mine = make_pipeline(Covariances(), MDM())
    >>> print(compare("first.xdf", decoders=["csp-lda", mine]).summary)
    """
    options = as_options(options)
    report = progress or (lambda share, text: None)
    choices = _named(decoders, options)
    trials = collect_trials(as_recordings(recordings), options)
    folds = make_folds(trials)
    entrants, failures = _entrants(choices, options, trials.trial_set.rate)
    jobs = min(jobs, len(entrants) or 1)
    # Only a task that runs in this thread can tell of each fold, and be cancelled between them.
    is_here = effective_n_jobs(jobs) == 1
    tasks: Mapping[str, Decoder[Any] | Parcel] = (
        entrants if is_here else _packed(entrants, failures)
    )
    names = list(tasks)

    def tell(index: int, share: float) -> None:
        report((index + share) / len(names), f"Cross-validating {names[index]}")

    with ours_first():
        results = Parallel(jobs, return_as="generator")(
            delayed(_try_decoder)(task, trials, folds, partial(tell, index) if is_here else None)
            for index, task in enumerate(tasks.values())
        )
    if names:
        tell(0, 0.0)
    outcomes = {}
    for index, result in enumerate(results):
        if isinstance(result, str):
            failures[names[index]] = result
        else:
            outcomes[names[index]] = result
        if index + 1 < len(names):
            tell(index + 1, 0.0)
    failures = {name: failures[name] for name in choices if name in failures}
    if not outcomes:
        raise CalibrationError("No decoder could run. {}: {}".format(*next(iter(failures.items()))))
    cautions = [text for outcome in outcomes.values() for text in outcome.cautions]
    report(1.0, "Done")
    rows = _ranked(outcomes)
    score = outcomes[rows[0].decoder].score  # each has a chance limit of its own
    return Comparison(
        rows,
        _summary(rows),
        failures,
        score.classes,
        score.n_trials,
        score.chance_limit,
        folds.method,
        (*design_warnings(trials), *trials.warnings, *cautions),
    )


def _named(decoders: Any, options: TrainingOptions) -> dict[str, DecoderChoice]:
    """Each decoder under a name of its own, in the given order."""
    if isinstance(decoders, str):
        decoders = [name.strip() for name in decoders.split(",") if name.strip()]
    elif hasattr(decoders, "fit") or callable(decoders):
        decoders = [decoders]
    elif not isinstance(decoders, Iterable | None):
        raise CalibrationError(
            f'decoders={decoders!r} cannot be used. Give a list, such as ["csp-lda", classifier].'
        )
    if isinstance(decoders, Mapping) and decoders:
        named = {str(name): choice for name, choice in decoders.items()}
    else:
        named = {}
        for choice in list(() if decoders is None else decoders) or [*available(), options.decoder]:
            name, count = choice_name(choice), 1
            while name in named and named[name] != choice:
                count += 1
                name = f"{choice_name(choice)} ({count})"
            named[name] = choice
    for choice in named.values():
        replace(options, decoder=choice)  # refuses what is no decoder at all
        if isinstance(choice, str) and not is_reference(choice) and choice not in available():
            raise CalibrationError(
                f"There is no decoder '{choice}'. Choose from {', '.join(available())}, or give "
                "your own as MODULE:NAME."
            )
    return named


def _entrants(
    choices: Mapping[str, DecoderChoice], options: TrainingOptions, rate: float
) -> tuple[dict[str, Decoder[Any]], dict[str, str]]:
    """The unfitted decoders, and why each of the others could not be made."""
    entrants, failures = {}, {}
    for name, choice in choices.items():
        try:
            entrants[name] = create(choice, rate, max_channels=options.max_channels)
        except Exception as error:
            failures[name] = _reason(error)
    if options.band is not None:
        banded = [each for each in entrants.values() if "band" in each.get_params(deep=False)]
        if not banded and not failures:
            raise CalibrationError(
                "These decoders have their own filters, and take no band. Leave the band out, or "
                "add a scikit-learn classifier of yours (--decoder MODULE:NAME)."
            )
        for decoder in banded:
            decoder.set_params(band=options.band)
    for name, decoder in entrants.items():
        if isinstance(decoder, EstimatorDecoder):
            decoder.set_params(name=name)
    return entrants, failures


def _packed(entrants: Mapping[str, Decoder[Any]], failures: dict[str, str]) -> dict[str, Parcel]:
    """For other processes, which know neither the user's files nor what was registered here."""
    parcels = {}
    for name, decoder in entrants.items():
        try:
            parcels[name] = Parcel.of(decoder, name)
        except DecoderError as error:
            failures[name] = str(error)
    return parcels


def _reason(error: Exception) -> str:
    if isinstance(error, DecoderError):
        return str(error)
    return f"It failed with {type(error).__name__}: {error}"


def paired_p_value(first: np.ndarray, second: np.ndarray) -> float:
    """McNemar's exact two-sided test on which trials each of two decoders got right."""
    wins, losses = int(np.sum(first & ~second)), int(np.sum(second & ~first))
    return float(binomtest(wins, wins + losses).pvalue) if wins + losses else 1.0


def _try_decoder(
    decoder: Decoder[Any] | Parcel,
    trials: CuedTrials,
    folds: Folds,
    tell: Callable[[float], None] | None,
) -> _Outcome | str:
    """The outcome, or why there is none: one failure must not cost the other results."""
    steps = _run_decoder(decoder, trials, folds)
    with threadpool_limits(1):
        while True:
            try:
                step = next(steps)
            except Exception as error:
                return _reason(error)
            if isinstance(step, _Outcome):
                return step
            if tell:
                tell(step)


def _run_decoder(
    given: Decoder[Any] | Parcel, trials: CuedTrials, folds: Folds
) -> Iterator[float | _Outcome]:
    """Yields the share done before each fold, and last the outcome."""
    # A copy has an empty cache, so no decoder's time gains from the filtering of another.
    trial_set = copy.copy(trials.trial_set)
    trials = replace(trials, trial_set=trial_set)
    decoder = given.open("the decoder") if isinstance(given, Parcel) else clone(given)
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
    score = pooled_score(trials, results)
    yield _Outcome(score, correct, fit_seconds, decision_seconds, decoder.cautions())


def _decision_seconds(model: Model, samples: np.ndarray) -> float:
    """The median time from one decision's new samples to that decision."""
    online = OnlineDecoder(model)
    hop = round(model.rate / online.decision_rate)
    count = min(_TIMED_DECISIONS, round(_TIMED_SECONDS * online.decision_rate))
    chunks = np.arange(hop * (count + model.decoder.front_end_.window // hop))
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
