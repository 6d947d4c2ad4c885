"""A participant's models: whose they are, the words for that, and those of learning runs."""

import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

import decoders
from acquisition import read_recording
from app.errors import AppError, explain, user_errors
from app.study.paths import model_path_beside, name_parts, rescue_folder
from calibration.learning import having_seen_recording
from calibration.learning_record import is_blank
from calibration.scoring.metrics import Score
from decoders import Model
from decoders.provenance import Provenance
from decoders.storage.model_file import fingerprint

_FEWEST_TO_JUDGE = 10  # trials


def run_owner(path: Path) -> str | None:
    """The participant that a file is named after, or else in whose folder it lies."""
    folders = (folder.name[4:] for folder in path.parents[:3] if folder.name.startswith("sub-"))
    return name_parts(path).get("sub") or next(folders, None)


def model_owner(model: Model, path: Path | None) -> str | None:
    """Older models say it by their file's name alone."""
    return model.provenance.participant or (run_owner(path) if path else None)


def owners_of(runs: Iterable[Path]) -> list[str]:
    return sorted({owner for path in runs if (owner := run_owner(path)) is not None})


def foreign_model(model: Model, path: Path | None, people: Iterable[str]) -> str | None:
    """A warning, if the model is known to belong to someone other than one of these."""
    owner = model_owner(model, path)
    others = [code for code in people if code != owner]
    if owner is None or not others:
        return None
    return (
        f"This model belongs to participant {owner}, not to {', '.join(others)}. A model seldom "
        "works for another person."
    )


def foreign_runs(runs: Iterable[Path], participant: str | None = None) -> str | None:
    """A warning, if the runs are not all `participant`'s or, without one, not all one person's."""
    owners = owners_of(runs)
    others = [code for code in owners if code != participant]
    if participant is not None and others:
        whose = f"Runs of participant {', '.join(others)} would go into a model of {participant}."
    elif len(owners) > 1:
        whose = f"These runs are of different participants: {', '.join(owners)}."
    else:
        return None
    return f"{whose} Mixing people usually makes a model worse."


def stamped(
    model: Model, runs: Sequence[Path], score: Score | None, participant: str | None = None
) -> Model:
    """The model, knowing that it has just learnt from `runs` and scored so on unseen trials.

    Without a `participant` it goes to the one whose runs these are, if that is one person.
    """
    owners = owners_of(runs)
    if participant is None and len(owners) < 2:
        participant = owners[0] if owners else model.provenance.participant
    parts = [name_parts(path) for path in runs if run_owner(path) == participant]
    known = Provenance(
        participant,
        parts[-1].get("ses") if parts else None,
        time.time(),
        runs=tuple(dict.fromkeys([*model.provenance.runs, *(path.name for path in runs)])),
        seen=model.provenance.seen,
    )
    before, n_trials = model.provenance, score.n_trials if score else 0
    if score and n_trials:
        known = replace(
            known, accuracy=score.accuracy, chance_limit=score.chance_limit, n_trials=n_trials
        )
    if before.participant == participant and n_trials < min(_FEWEST_TO_JUDGE, before.n_trials):
        # A short run must neither hide what is known, nor leave it standing as if it were new.
        n_right = (before.accuracy or 0) * before.n_trials + (known.accuracy or 0) * n_trials
        n_trials += before.n_trials
        known = replace(
            known, accuracy=n_right / n_trials, chance_limit=before.chance_limit, n_trials=n_trials
        )
    return replace(model, provenance=known)


def made_at(provenance: Provenance, path: Path | None) -> float | None:
    """Seconds since 1970. Copying changes a file's date, so that counts only if it is earlier."""
    saved = path.stat().st_mtime if path is not None and path.exists() else None
    return min((when for when in (provenance.made, saved) if when is not None), default=None)


def describe_model(model: Model, path: Path | None, with_score: bool = True) -> str:
    """As in "P07's model of 2025-03-04 14:05: 78 % of 60 trials right"."""
    known, owner = model.provenance, model_owner(model, path)
    text = "A model" if owner is None else f"{owner}'s model"
    if (made := made_at(known, path)) is not None:
        text += f" of {datetime.fromtimestamp(made):%Y-%m-%d %H:%M}"
    if known.accuracy is None:
        return f"{text}, accuracy not known"
    luck = ", which guessing can reach" if known.accuracy <= (known.chance_limit or 0) else ""
    if not with_score:
        return text + ", no better than guessing so far" * bool(luck)
    return f"{text}: {100 * known.accuracy:.0f} % of {known.n_trials} trials right{luck}"


@dataclass(frozen=True)
class StoredModel:
    """A model, and its file if it has one."""

    model: decoders.Model
    path: Path | None = None


def store_start(start: StoredModel, recording: Path) -> StoredModel:
    """Give a run's first model a file, if it needs one, so that the run can be replayed."""
    if start.path is not None or is_blank(start.model):
        return start
    path = model_path_beside(recording, "start")
    decoders.save(start.model, path)
    return StoredModel(start.model, path)


def store_learnt(
    model: decoders.Model, recording: Path, score: Score | None, is_recorded_whole: bool = True
) -> StoredModel:
    """`score` is of the run's trials, each predicted before it was learnt.

    If the model cannot lie beside its recording, it goes to the rescue folder.
    """
    with suppress(*user_errors()):  # a recording that failed must not cost the model too
        model = having_seen_recording(model, read_recording(recording))
    model, path = stamped(model, [recording], score), model_path_beside(recording)
    try:
        decoders.save(model, path)
    except OSError as error:
        with suppress(OSError):
            decoders.save(model, path := model_path_beside(rescue_folder() / recording.name))
            return StoredModel(model, path)
        remedy = (
            f"Then `mibci learn` restores it from {recording.name}."
            if is_recorded_whole
            else f"`mibci learn` can restore only the trials that {recording.name} still holds."
        )
        raise AppError(f"The learnt model is not saved. {explain(error)} {remedy}") from error
    return StoredModel(model, path)


def model_metadata(stored: StoredModel) -> dict[str, str]:
    """The file's name comes without its folder, which may tell of the computer or its user."""
    facts = {
        "decoder": stored.model.name,
        "model": stored.path.name if stored.path else None,
        "model_hash": fingerprint(stored.model),
        "model_owner": model_owner(stored.model, stored.path),
    }
    return {key: value for key, value in facts.items() if value is not None}
