"""Loads BrainFlow, which is optional and brings a native library."""

import functools
import platform
from importlib import resources
from pathlib import Path
from types import ModuleType

from acquisition.boards.windows_paths import plain_path
from acquisition.errors import AcquisitionError


def library_folder() -> str:
    """Where BrainFlow is installed, with the makers' libraries that it loads for some boards."""
    return str(resources.files("brainflow"))


@functools.cache
def brainflow() -> ModuleType:
    """BrainFlow's `board_shim` with its log off, or an error that says how to get it."""
    try:
        from brainflow import board_shim

        # On Python 3.11 its own search for the library needs pkg_resources, which is often gone.
        board_shim.files = lambda _: Path(plain_path(library_folder()) or library_folder())
        board_shim.BoardShim.disable_board_logger()
    except (ImportError, OSError) as error:
        raise AcquisitionError(
            f"BrainFlow's library does not load on this computer ({platform.system()}, "
            f"{platform.machine()}): {error}. Its package is ready-made for Windows, macOS and "
            "x86-64 Linux. Elsewhere, as on a Raspberry Pi, build it from its source: "
            "https://brainflow.readthedocs.io"
        ) from error
    return board_shim
