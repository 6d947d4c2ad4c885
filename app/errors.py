"""A user's mistake gets one message. A fault in the code gets one too, and a traceback in a log."""

import os
import tempfile
import traceback
from contextlib import suppress
from datetime import datetime
from importlib.util import find_spec
from pathlib import Path

import platformdirs

_MOST_LOG_BYTES = 1_000_000


class AppError(Exception):
    """A mistake or fault that the user can put right. The message gives cause and remedy.

    Parameters
    ----------
    message : str
        The cause and the remedy, in words for the user.

    Examples
    --------
    >>> try:
    ...     session.start(CalibrationPlan(participant="not a code"))
    ... except AppError as error:
    ...     print(error)
    """


def user_errors() -> tuple[type[Exception], ...]:
    """Every exception type whose message is fit to show."""
    # Imported late: `mibci --help` must not pay for these packages.
    from acquisition.errors import AcquisitionError
    from calibration.errors import CalibrationError
    from decoders.errors import DecoderError

    return AppError, AcquisitionError, CalibrationError, DecoderError, OSError


def explain(error: BaseException) -> str:
    """The message to show for one of `user_errors()`."""
    if isinstance(error, OSError) and error.strerror:
        subject = f"{error.filename}: " if error.filename else ""
        return f"{subject}{error.strerror}. Check the path, its permissions and the free space."
    return str(error)


def require_extra(extra: str, purpose: str, *modules: str) -> None:
    """Raise AppError unless the modules are there. `purpose` is like "Exporting needs pybv"."""
    if not all(map(find_spec, modules)):
        raise AppError(
            f'{purpose}, which comes with the extra "{extra}". In mibci\'s folder, run '
            f'`pip install ".[{extra}]"`, or `python run.py install {extra}` if you start mibci '
            "with run.py."
        )


def own_folder() -> Path:
    """Where the settings and the log of faults are kept."""
    return Path(
        os.environ.get("MIBCI_SETTINGS_DIR") or platformdirs.user_config_dir("mibci", False)
    )


def log_fault(error: BaseException) -> str:
    """Keep the traceback. Returns sentences that name the error and the log. This never fails."""
    what = str(error) if isinstance(error, user_errors()) else f"{type(error).__name__}: {error}"
    what = what[:400].rstrip(". ")
    entry = f"\n{datetime.now():%Y-%m-%d %H:%M:%S}\n{''.join(traceback.format_exception(error))}"
    # Not in the study's folder, which is handed on: a traceback tells of this computer.
    for path in (own_folder() / "faults.log", Path(tempfile.gettempdir()) / "mibci-faults.log"):
        with suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            if path.exists() and path.stat().st_size > _MOST_LOG_BYTES:
                path.replace(path.with_suffix(".old"))
            with path.open("a", encoding="utf-8", errors="backslashreplace") as log:
                log.write(entry)
            return f"{what}. The traceback is in {path}."
    return f"{what}."


def cause_of(error: BaseException) -> str:
    """`explain` for a user's mistake, and `log_fault` for anything else."""
    return explain(error) if isinstance(error, user_errors()) else log_fault(error)
