"""`ccr-fusion` beside a pyRiemann peer on people's other runs, and what each of its parts adds.

    python -m benchmarks.accuracy TASKS.json [--ablation]

`benchmarks/tasks.py` describes the file. Every task is scored both ways round: earlier runs to
later ones, and later to earlier. A figure after ± is a standard error over the tasks.
"""

import json
import sys
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from joblib import Parallel, delayed

from acquisition import Recording
from benchmarks.peers import RecentredPeer
from benchmarks.tasks import load
from calibration import TrainingOptions, evaluate, learn, train
from calibration.scoring.evaluation import Evaluation
from calibration.trials import collect_trials
from decoders import Model
from decoders.methods.ccr_fusion import CcrFusion
from decoders.methods.ccr_fusion.members import MEMBERS

EARLY = slice(10, 50)  # the 11th to the 50th trial of a first day
_MOST_WEIGHT = 200  # trials; a long task must not drown the other people

Runs = Sequence[Recording]
Figures = dict[str, tuple[float, int]]  # each with the number of trials behind it
Scorer = Callable[[Runs, Runs, TrainingOptions], Figures]

_NO_MONTAGE = "without the motor montage"
# Class variables to override, and the cap on channels.
VARIANTS: dict[str, tuple[dict[str, Any], int | None]] = {
    "the default": ({}, None),
    **{f"{member.kind} alone": ({"members": ((member, 1.0),)}, None) for member, _ in MEMBERS},
    "without drift tracking": ({"follows_drift": False, "decides_in_bulk": False}, None),
    "tracking that ignores a held class": ({"allows_for_class": False}, None),
    _NO_MONTAGE: ({}, None),
    "at most 8 channels": ({}, 8),
    "at most 4 channels": ({}, 4),
}
_MODES = ("fixed", "learning", "early")
_COMMANDS = ("hits", "wrong", "false a minute")


def figures(known: Runs, new: Runs, options: TrainingOptions) -> Figures:
    """One way round: our decoder and the peer, which gets the electrodes that ours has chosen."""
    training = train(known, options)
    results = {"fixed": evaluate(training.model, new), "learning": learn(new, training.model)}
    trials = collect_trials([*known, *new], options)
    run_of = np.array([trials.runs[trial.stretch] for trial in trials.trial_set.all_trials])
    n_known, n_new = int(np.sum(run_of < len(known))), len(results["fixed"].trials)
    peer = RecentredPeer(trials.trial_set, training.model.channels)
    values = {
        "cross-validated": 100 * training.cross_validation.accuracy,
        "fixed peer": 100 * peer.fixed(n_known),
        "learning peer": 100 * peer.refitted(range(n_known, len(run_of))),
    }
    for mode, result in results.items():
        values |= _of_evaluation(mode, result)
    blank = learn([*known, *new][: run_of[: EARLY.stop][-1] + 1], options=options)
    if blank.model.channels != training.model.channels:
        peer = RecentredPeer(trials.trial_set, blank.model.channels)
    right = [trial.predicted == trial.cue for trial in blank.trials[EARLY]]
    return {name: (value, n_new) for name, value in values.items()} | {
        "early": (100 * float(np.mean(right)), len(right)),
        "early peer": (100 * peer.refitted(range(len(run_of))[EARLY]), len(right)),
    }


def _of_evaluation(mode: str, result: Evaluation) -> dict[str, float]:
    control = result.control
    rates = np.array(
        [control.hit_rate, control.wrong_rate, control.false_commands_per_minute], dtype=float
    )
    names = [f"{mode} {name}" for name in _COMMANDS]
    return {mode: 100 * result.accuracy, **dict(zip(names, rates * [100, 100, 1], strict=True))}


def variant_figures(variant: str, known: Runs, new: Runs, options: TrainingOptions) -> Figures:
    overrides, max_channels = VARIANTS[variant]
    trials = collect_trials(known, options)
    trial_set = trials.trial_set
    if variant == _NO_MONTAGE:
        trial_set = replace(trial_set, motor_channels=())
    decoder = type("Variant", (CcrFusion,), overrides)(known[0].rate, max_channels=max_channels)
    decoder.fit_trials(trial_set)
    model = Model(decoder, trials.labels, trials.candidates, options.cues or {}, trials.interval)
    result = evaluate(model, new)
    return {"fixed": (100 * result.accuracy, len(result.trials))}


def both_ways(score: Scorer, task: dict[str, Any], folder: Path) -> Figures:
    earlier, later, options = load(task, folder)
    ways = [score(earlier, later, options), score(later, earlier, options)]
    return {
        name: (mean_and_error([way[name] for way in ways])[0], sum(way[name][1] for way in ways))
        for name in ways[0]
    }


def mean_and_error(measured: Sequence[tuple[float, int]]) -> tuple[float, float]:
    """Of (value, number of trials) pairs, weighted by the trials. NaN values are left out."""
    values, counts = np.array(measured, dtype=float).T
    values, weights = values[~np.isnan(values)], np.minimum(counts, _MOST_WEIGHT)[~np.isnan(values)]
    if len(values) < 2:
        return (values[0] if len(values) else np.nan), np.nan
    weights /= weights.sum()
    mean = weights @ values
    return mean, np.sqrt(np.sum((weights * (values - mean)) ** 2) * len(values) / (len(values) - 1))


def _mean(rows: Sequence[Figures], name: str) -> str:
    return "{:.1f} ± {:.1f}".format(*mean_and_error([row[name] for row in rows]))


def _lead(ours: Sequence[tuple[float, int]], theirs: Sequence[tuple[float, int]]) -> str:
    gaps = [(a - b, count) for (a, count), (b, _) in zip(ours, theirs, strict=True)]
    return "{:+.1f} ± {:.1f}".format(*mean_and_error(gaps))


def _print_row(*cells: str) -> None:
    print("|", " | ".join(cells), "|", flush=True)


def _print_header(*cells: str) -> None:
    _print_row(*cells)
    print("|---" * len(cells) + "|")


def _print_tables(names: Sequence[str], rows: Sequence[Figures]) -> None:
    columns = ["cross-validated", *(mode + whose for mode in _MODES for whose in ("", " peer"))]
    _print_header("task", "trials", *columns)
    for name, row in zip(names, rows, strict=True):
        _print_row(name, str(row["fixed"][1]), *(f"{row[column][0]:.1f}" for column in columns))
    _print_row("mean", "", *(_mean(rows, column) for column in columns))
    leads = (_lead([r[mode] for r in rows], [r[f"{mode} peer"] for r in rows]) for mode in _MODES)
    _print_row("our lead", "", "", *(cell for lead in leads for cell in (lead, "")))
    print()
    _print_header("commands", *_MODES[:2])
    for name in _COMMANDS:
        _print_row(name, *(_mean(rows, f"{mode} {name}") for mode in _MODES[:2]))
    worst = (np.nanmax([row[f"{mode} {_COMMANDS[-1]}"][0] for row in rows]) for mode in _MODES[:2])
    _print_row("the same for the worst task", *(f"{value:.1f}" for value in worst))


def main(path: Path, ablation: bool) -> None:
    tasks, parallel = json.loads(path.read_text(encoding="utf-8"))["recordings"], Parallel(-1)

    def scored(score: Scorer) -> list[Figures]:
        return parallel(delayed(both_ways)(score, task, path.parent) for task in tasks)

    if not ablation:
        _print_tables([task["name"] for task in tasks], scored(figures))
        return
    _print_header("variant", "fixed", "against the default")
    default: list[tuple[float, int]] = []
    for variant in VARIANTS:
        rows = scored(partial(variant_figures, variant))
        found = [row["fixed"] for row in rows]
        default = default or found
        _print_row(variant, _mean(rows, "fixed"), _lead(found, default))


if __name__ == "__main__":
    if len(sys.argv) < 2 or not Path(sys.argv[1]).is_file():
        sys.exit(__doc__)
    main(Path(sys.argv[1]), "--ablation" in sys.argv[2:])
