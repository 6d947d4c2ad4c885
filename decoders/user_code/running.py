"""Runs a user's code so that its failures name their place and its prints stay off the results."""

import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from joblib import parallel_config

from decoders.errors import DecoderError
from decoders.user_code.files import OUR_PACKAGES, is_users_module


@contextmanager
def running_user_code(failure: str, remedy: str = "Mend it and try again.") -> Iterator[None]:
    """Prints go to standard error, and an exception becomes a DecoderError.

    failure: how its message begins, such as "lab:pipeline failed in training".
    """
    # Another process would know neither the user's files nor where to print.
    with _PRINTS.diverted(), parallel_config(backend="sequential"):
        try:
            yield
        except DecoderError:
            raise
        except (Exception, SystemExit) as error:
            words = " ".join(str(error).split())[:400].rstrip(".")
            cause = f"{type(error).__name__}: {words}" if words else type(error).__name__
            raise DecoderError(f"{failure} with {cause}{_place(error)}. {remedy}") from error


def _place(error: BaseException) -> str:
    """The last line of the user's that ran; if none did, the library's that raised."""
    users, others = [], []
    for frame, line in traceback.walk_tb(error.__traceback__):
        module, file = str(frame.f_globals.get("__name__")), Path(frame.f_code.co_filename)
        top = module.partition(".")[0]
        if is_users_module(module):
            users.append(f" ({file.name}, line {line})")
        elif top not in OUR_PACKAGES and top not in sys.stdlib_module_names:
            others.append(f" ({Path(*file.parts[-2:])}, line {line})")
    return (users or others or [""])[-1]


class _SwitchedOutput:
    """Standard output, except for a thread that is running a user's code."""

    def __init__(self, output: Any, threads: list[int]) -> None:
        self.output, self._threads = output, threads

    def __getattr__(self, name: str) -> Any:
        is_diverted = threading.get_ident() in self._threads and sys.stderr is not None
        return getattr(sys.stderr if is_diverted else self.output, name)


class _Prints:
    """`contextlib.redirect_stdout` would also divert the results that another thread prints."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._threads: list[int] = []
        self._switch = _SwitchedOutput(None, self._threads)

    @contextmanager
    def diverted(self) -> Iterator[None]:
        with self._lock:
            if not self._threads and sys.stdout not in (None, self._switch):
                if self._switch.output is not sys.stdout:
                    self._switch = _SwitchedOutput(sys.stdout, self._threads)
                sys.stdout = self._switch
            self._threads.append(threading.get_ident())
        try:
            yield
        finally:
            with self._lock:
                self._threads.remove(threading.get_ident())
                if not self._threads and sys.stdout is self._switch:
                    sys.stdout = self._switch.output


_PRINTS = _Prints()
