"""A Python object packed with the user's files that it needs, for a model file or a process."""

import io
import pickle
import sys
import warnings
from dataclasses import dataclass
from importlib import import_module
from types import CodeType, ModuleType
from typing import Any

import cloudpickle
from sklearn.exceptions import InconsistentVersionWarning

from decoders.errors import DecoderError
from decoders.user_code.files import OUR_PACKAGES, Texts, import_from, plain_name, texts_behind
from decoders.user_code.running import running_user_code

_PYTHON = "{}.{}".format(*sys.version_info)


@dataclass(frozen=True)
class Parcel:
    """Opening one runs whatever it holds.

    libraries: the version of each that the object is built of. python: set where the pickle holds
    compiled code, as it does for a lambda or a class of `__main__`, which no other Python can run.
    """

    pickled: bytes
    texts: Texts
    libraries: dict[str, str]
    python: str | None

    @classmethod
    def of(cls, thing: Any, name: str) -> "Parcel":
        """name: what messages call it."""
        file = io.BytesIO()
        packer = _Packer(file)
        remedy = "Keep open files, locks and the like out of its attributes."
        with running_user_code(f"{name} cannot be stored: pickling it failed", remedy):
            packer.dump(thing)
        texts = {path: text for each in packer.texts.values() for path, text in each.items()}
        tops = {module.partition(".")[0] for module, found in packer.texts.items() if not found}
        tops -= {*OUR_PACKAGES, *sys.stdlib_module_names, "__main__", "cloudpickle"}
        libraries = {top: version for top in sorted(tops) if (version := _version(top))}
        return cls(file.getvalue(), texts, libraries, _PYTHON if packer.has_code else None)

    def open(self, name: str) -> Any:
        if self.python not in (None, _PYTHON):
            raise DecoderError(
                f"{name} holds code that was compiled for Python {self.python}, and this is "
                f"{_PYTHON}. Use that Python, or train again."
            )
        made_with = ", ".join(map(" ".join, self.libraries.items()))
        remedy = f"Install what it was made with ({made_with or 'its modules'}), or train again."
        with running_user_code(f"Opening {name} failed", remedy), warnings.catch_warnings():
            warnings.simplefilter("ignore", InconsistentVersionWarning)  # see `other_versions`
            return _Unpacker(self).load()

    def other_versions(self) -> list[str]:
        """After opening: each library that differs, as "sklearn 1.6.0 (now 1.7.2)"."""
        return [
            f"{library} {then} (now {now})"
            for library, then in self.libraries.items()
            if (now := _version(library)) and now != then
        ]


def _version(library: str) -> str:
    return str(getattr(sys.modules.get(library), "__version__", ""))


class _Packer(cloudpickle.Pickler):
    """Notes the module of every class and function on its way."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file, protocol=5)
        self.texts: dict[str, Texts] = {}
        self.has_code = False

    def persistent_id(self, thing: Any) -> str | None:
        self.has_code |= isinstance(thing, CodeType)
        if isinstance(thing, ModuleType):
            return thing.__name__ if self._note(thing.__name__) else None
        if callable(thing) and isinstance(module := getattr(thing, "__module__", None), str):
            self._note(module)
        return None

    def _note(self, module: str) -> bool:
        """Whether it is one of the user's files."""
        if module not in self.texts:
            self.texts[module] = texts_behind(module)
        return bool(self.texts[module])


class _Unpacker(pickle.Unpickler):
    """Takes the user's modules from the parcel, wherever they were when it was packed."""

    def __init__(self, parcel: Parcel) -> None:
        super().__init__(io.BytesIO(parcel.pickled))
        self._texts = parcel.texts

    def persistent_load(self, module: str) -> ModuleType:
        return import_module(self._here(module))

    def find_class(self, module: str, name: str) -> Any:
        found = super().find_class(self._here(module), name)
        if name != "_make_skeleton_class":
            return found
        # Given its fifth argument, cloudpickle would overwrite the methods of the user's own class.
        return lambda *given: found(*given[:4], None, *given[5:])

    def _here(self, module: str) -> str:
        stem = plain_name(module).replace(".", "/")
        is_packed = any(path == f"{stem}.py" or path.startswith(f"{stem}/") for path in self._texts)
        if not is_packed or module.partition(".")[0] in OUR_PACKAGES:
            return module
        running = texts_behind(module) if module in sys.modules else {}
        if running and running.items() <= self._texts.items():
            return module  # the very same code, which need not be run twice
        return import_from(self._texts, plain_name(module)).__name__
