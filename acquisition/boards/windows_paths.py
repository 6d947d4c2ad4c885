"""Paths for BrainFlow, which on Windows can open only those that are plain ASCII."""

import ctypes
import sys

_LONGEST_PATH = 32_768


def plain_path(path: str) -> str | None:
    """A name by which BrainFlow can open this file or folder, or None if it has none."""
    if sys.platform == "win32" and not path.isascii():
        # Most drives keep a second, short name for each file.
        short = ctypes.create_unicode_buffer(_LONGEST_PATH)
        ctypes.windll.kernel32.GetShortPathNameW(path, short, _LONGEST_PATH)
        return short.value if short.value and short.value.isascii() else None
    return path
