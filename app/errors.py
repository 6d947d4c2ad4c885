"""The errors that are shown to a user as one message, without a traceback."""

from importlib.util import find_spec


class AppError(Exception):
    """A mistake or fault that the user can put right. The message gives cause and remedy."""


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
