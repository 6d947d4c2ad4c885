"""A motor-imagery brain-computer interface. This module has the public names of all its packages.

They load on first use, so importing it is quick and loads no Qt.

>>> import mibci
>>> training = mibci.train("first.xdf")
>>> mibci.evaluate(training.model, "later.xdf").accuracy
"""

import sys
from importlib import import_module
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from acquisition import *  # noqa: F403
    from app import *  # noqa: F403
    from calibration import *  # noqa: F403
    from decoders import *  # noqa: F403

_PACKAGES = ("acquisition", "decoders", "calibration", "app")  # each needs only those before it
_ROOT = Path(__file__).resolve().parents[1]
_loaded: dict[str, ModuleType] = {}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("mibci")
    if name == "__all__":
        return sorted(public for package in _PACKAGES for public in _ours(package).__all__)
    for package in () if name.startswith("_") else _PACKAGES:
        if name == package:
            return _ours(package)
        if name in _ours(package).__all__:
            return getattr(_ours(package), name)
    raise AttributeError(f"module 'mibci' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __getattr__("__all__")


def _ours(package: str) -> ModuleType:
    """Our package, even where a script's own file of that name comes first on the path."""
    if package not in _loaded:
        ours, theirs = PathFinder.find_spec(package, [str(_ROOT)]), sys.modules.get(package)
        first = getattr(theirs, "__spec__", None) if theirs else find_spec(package)
        assert ours and ours.origin and ours.loader, f"{_ROOT} lacks the package {package}"
        if first and first.origin and Path(first.origin).resolve() == Path(ours.origin):
            _loaded[package] = import_module(package)
        elif theirs is not None and package != "app":
            raise ImportError(
                f"{getattr(theirs, '__file__', theirs)} has been imported as {package}, which is "
                f"the name of one of mibci's packages. Rename it, as to my_{package}."
            )
        else:
            module = module_from_spec(ours)
            # mibci imports only the modules within app, so their app can stay and lead to those.
            stays = sys.modules.setdefault(package, module)
            if stays is not module:
                stays.__path__ = [*module.__path__, *getattr(stays, "__path__", [])]
            ours.loader.exec_module(module)
            _loaded[package] = module
    return _loaded[package]
