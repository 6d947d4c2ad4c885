"""The models that learning runs begin and end with. None is ever overwritten."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import decoders
from app.errors import AppError, explain
from app.study.ownership import stamped
from app.study.paths import model_path_beside
from app.study.runs import RunFile, read_for_training
from calibration.learning import head_start
from calibration.learning_record import is_blank
from calibration.options import TrainingOptions
from calibration.scoring.metrics import Score
from calibration.training import Progress


@dataclass(frozen=True)
class StoredModel:
    """A model, and its file if it has one."""

    model: decoders.Model
    path: Path | None = None


def calibration_start(
    blank: decoders.Model,
    earlier: Sequence[RunFile],
    options: TrainingOptions,
    progress: Progress = lambda share, text: None,
) -> decoders.Model:
    """What a learning calibration begins with, given the runs that it adds to."""
    return head_start(blank, *read_for_training(earlier, options, progress)) if earlier else blank


def store_start(start: StoredModel, recording: Path) -> StoredModel:
    """Give a run's first model a file, if it needs one, so that the run can be replayed."""
    if start.path is not None or is_blank(start.model):
        return start
    path = model_path_beside(recording, "start")
    decoders.save(start.model, path)
    return StoredModel(start.model, path)


def store_learnt(model: decoders.Model, recording: Path, score: Score | None) -> StoredModel:
    """`score` is of the run's trials, each predicted before it was learnt."""
    model, path = stamped(model, [recording], score), model_path_beside(recording)
    try:
        decoders.save(model, path)
    except OSError as error:
        raise AppError(
            f"The learnt model is not saved. {explain(error)} Then `mibci learn` restores it "
            f"from {recording.name}."
        ) from error
    return StoredModel(model, path)
