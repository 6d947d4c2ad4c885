"""A study folder as an EEG-BIDS dataset. The study itself is only read."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

from acquisition.errors import AcquisitionError
from app.errors import AppError, require_extra
from app.study.participants import Skipped, StoredRun, Study
from app.study.paths import check_code, found_in
from calibration.training import Progress

_DESCRIPTION = "dataset_description.json"
_README = """\
Motor-imagery EEG, recorded and exported with mibci.

In each run's events, a class's name is the cue to imagine that movement, and lasts as long as the
imagery. trial-start is the fixation cross, and trial-end the end of the imagery. trial-rejected
voids the trial before it, which BAD_trial then covers. "BAD boundary" is a dropout: samples are
missing there. In a baseline, eyes-open and eyes-closed last as long as the eyes were to be so.
command-CLASS is a command of the decoder, outcome-hit and its kin end an attempt at a target, and
mark-N is a moment that the operator marked.

The signal is unfiltered. A channel is bad if it was flat or railed, and status_description gives
each electrode's state over the run: good, mains, noisy, flat or railed.
"""


@dataclass(frozen=True)
class Export:
    """The `.vhdr` of each run that is now in the dataset, and the files that were passed over."""

    runs: list[Path]
    skipped: list[Skipped]
    warnings: list[str]  # of runs that were exported all the same, such as one cut short


def export_bids(
    study: Study,
    root: Path,
    participant: str | None = None,
    progress: Progress = lambda share, text: None,
) -> Export:
    """Write everyone's runs, or one participant's, under `root`. A second export adds new runs."""
    require_extra("bids", "Exporting needs MNE-BIDS", "mne_bids", "pybv")
    from app.study.bids.run import export_run

    done = Export([], [], [])
    runs = _runs_of(study, participant, done.skipped)
    _prepare(root)
    for index, run in enumerate(runs):
        progress(index / len(runs), run.path.name)
        try:
            with _keeping_participants(root, run.participant):
                header = export_run(run, root, done.warnings.append)
        except AcquisitionError as error:
            cause = str(error.__cause__ or error).rstrip(".")
            done.skipped.append(Skipped(run.path, f"cannot be read. {cause}"))
        except AppError as error:
            done.skipped.append(Skipped(run.path, str(error)))
        else:
            if header not in done.runs:  # as from a copy of a run beside it
                done.runs.append(header)
    return done


def _runs_of(study: Study, code: str | None, skipped: list[Skipped]) -> list[StoredRun]:
    if code is None:
        runs = study.runs(skipped)
    else:
        runs = study.participant(study.spelling_of(check_code(code))).runs(skipped)
    if not runs:
        whose = "" if code is None else f" of participant {code}"
        damaged = "".join(f" {each}" for each in skipped)
        raise AppError(
            f"There is no run{whose} to export in {study.folder.absolute()}.{damaged} "
            "Check --output and --participant."
        )
    return runs


def _prepare(root: Path) -> None:
    import mne_bids

    if _is_own_export(root):
        return
    if root.is_file() or found_in(root, "[!.]*"):
        raise AppError(
            f"{root} is neither an empty folder nor an earlier export by mibci, so nothing was "
            "written. Give a new folder."
        )
    root.mkdir(parents=True, exist_ok=True)
    mne_bids.make_dataset_description(
        path=root,
        name="Motor imagery",
        generated_by=[{"Name": "mibci", "Version": metadata.version("mibci")}],
        verbose="error",
    )
    (root / "README").write_text(_README, encoding="utf-8")


def _is_own_export(root: Path) -> bool:
    with suppress(OSError, ValueError, KeyError, TypeError):
        makers = json.loads((root / _DESCRIPTION).read_bytes())["GeneratedBy"]
        return any(maker["Name"] == "mibci" for maker in makers)
    return False


@contextmanager
def _keeping_participants(root: Path, code: str) -> Iterator[None]:
    """MNE-BIDS would blank the age and sex that the lab has filled in, with each new run."""
    kept = {path: path.read_bytes() for path in found_in(root, "participants.*")}
    if f"sub-{code}".encode() not in kept.get(root / "participants.tsv", b"").split():
        kept.pop(root / "participants.tsv", None)
    try:
        yield
    finally:
        for path, content in kept.items():
            if path.read_bytes() != content:
                path.write_bytes(content)
