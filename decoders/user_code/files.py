"""A user's Python files, imported from their text and without touching `sys.path`.

They become modules of a package of their own, within which `import helper` finds helper.py. So an
app.py among them shadows nothing, and the same text imports alike in another folder or process.
"""

import ast
import builtins
import hashlib
import json
import linecache
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import decode_source
from pathlib import Path
from types import ModuleType
from typing import Any

OUR_PACKAGES = ("acquisition", "app", "calibration", "decoders", "mibci")
_OUR_ROOT = Path(__file__).resolve().parents[2]
_PREFIX = "_mibci_user_"

Texts = dict[str, str]  # each file's text by its path in the folder, such as "lab/filters.py"

_IMPORTERS: dict[str, "_Importer"] = {}


def gather(folder: Path, module: str) -> Texts:
    """The file of `module` in `folder`, and those there that it imports. Empty if it has none."""
    texts: Texts = {}
    wanted = [module]
    while wanted:
        parts = wanted.pop().split(".")
        if not parts[0] or (parts[0] in OUR_PACKAGES and folder.resolve() == _OUR_ROOT):
            continue
        for depth in range(1, len(parts) + 1):
            paths = _paths(".".join(parts[:depth]))
            path = next((path for path in paths if _exists(folder / path)), None)
            if path is not None and path not in texts:
                texts[path] = decode_source((folder / path).read_bytes())
                wanted += _imported_by(path, texts[path])
    return texts if any(path in texts for path in _paths(module)) else {}


def import_from(texts: Texts, module: str) -> ModuleType:
    """Run `module` of these files, unless this process has run the same text before."""
    digest = hashlib.sha256(json.dumps(texts, sort_keys=True).encode()).hexdigest()
    package = _PREFIX + digest[:16]
    if package not in _IMPORTERS:
        _IMPORTERS[package] = _Importer(package, texts)
        sys.meta_path.insert(0, _IMPORTERS[package])
    return import_module(f"{package}.{module}")


def texts_behind(module: str) -> Texts:
    """The files that an imported module needs. Empty unless it is a loose one of the user's."""
    if importer := _IMPORTERS.get(module.partition(".")[0]):
        return importer.texts
    folder = _loose_folder(module)
    return gather(folder, module) if folder else {}


def plain_name(module: str) -> str:
    """The name of a module as the user knows it."""
    return module.partition(".")[2] if module.startswith(_PREFIX) else module


def is_users_module(module: str) -> bool:
    return module == "__main__" or module.startswith(_PREFIX) or bool(_loose_folder(module))


@contextmanager
def ours_first() -> Iterator[None]:
    """A process that starts meanwhile finds mibci, even beside a script's own decoders.py."""
    places = [spec.origin for spec in map(PathFinder.find_spec, OUR_PACKAGES) if spec]
    if all(Path(place).resolve().parent.parent == _OUR_ROOT for place in places if place):
        yield
        return
    sys.path.insert(0, str(_OUR_ROOT))
    try:
        yield
    finally:
        sys.path.remove(str(_OUR_ROOT))


def _loose_folder(module: str) -> Path | None:
    """The current folder or the script's, if an ordinary import found `module` there."""
    file = getattr(sys.modules.get(module), "__file__", None)
    if not file or module == "__main__" or module.partition(".")[0] in OUR_PACKAGES:
        return None
    script = getattr(sys.modules.get("__main__"), "__file__", None)
    for folder in (Path.cwd(), Path(script or "").resolve().parent if script else None):
        if folder and any((folder / p).resolve() == Path(file).resolve() for p in _paths(module)):
            return folder
    return None


def _exists(file: Path) -> bool:
    """In exactly this spelling, also on a disk that would give MNE.py for mne.py."""
    return file.is_file() and any(each.name == file.name for each in file.parent.iterdir())


def _paths(module: str) -> tuple[str, str]:
    stem = module.replace(".", "/")
    return f"{stem}/__init__.py", f"{stem}.py"


def _imported_by(path: str, text: str) -> Iterable[str]:
    """Every name that an import statement there might mean a module by."""
    with suppress(SyntaxError, ValueError):  # running the file will tell of it
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                base = path.split("/")[: -node.level] if node.level else []
                base += [node.module] if node.module else []
                yield ".".join(base)
                yield from (".".join([*base, a.name]) for a in node.names if a.name != "*")


class _Importer:
    """Finds and runs the modules of one set of files."""

    def __init__(self, package: str, texts: Texts) -> None:
        self._package, self.texts = package, texts

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        package, _, module = name.partition(".")
        if package != self._package or (module and not self._holds(module)):
            return None
        is_package = not module or self._is_folder(module)
        return ModuleSpec(name, self, is_package=is_package)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """None asks for an ordinary module."""

    def exec_module(self, module: ModuleType) -> None:
        paths = _paths(plain_name(module.__name__))
        if path := next((path for path in paths if path in self.texts), None):
            file, text = str(Path.cwd() / path), self.texts[path]
            linecache.cache[file] = (len(text), None, text.splitlines(keepends=True), file)
            own_builtins = {**vars(builtins), "__import__": self._import}
            vars(module).update(__file__=file, __builtins__=own_builtins)
            exec(compile(text, file, "exec"), vars(module))

    def _is_folder(self, module: str) -> bool:
        return any(path.startswith(module.replace(".", "/") + "/") for path in self.texts)

    def _holds(self, module: str) -> bool:
        return _paths(module)[1] in self.texts or self._is_folder(module)

    def _import(
        self,
        name: str,
        globals: Mapping[str, Any] | None = None,
        locals: Mapping[str, Any] | None = None,
        fromlist: Sequence[str] | None = (),
        level: int = 0,
    ) -> ModuleType:
        """The import statement, as these files see it."""
        top, own = name.partition(".")[0], f"{self._package}.{name}"
        if level or not self._holds(name if top in OUR_PACKAGES else top):
            return builtins.__import__(name, globals, locals, fromlist or (), level)
        if name in OUR_PACKAGES:
            return _ours_before(name, own)
        module = builtins.__import__(own, globals, locals, fromlist or ())
        return module if fromlist else sys.modules[f"{self._package}.{top}"]


def _ours_before(ours: str, theirs: str) -> ModuleType:
    """For a name that both have: what mibci's package lacks comes from the user's file."""

    def find(name: str) -> Any:
        if name.startswith("__") and name != "__all__":
            return getattr(import_module(ours), name)
        with suppress(AttributeError):
            return getattr(import_module(ours), name)
        return getattr(import_module(theirs), name)

    both = ModuleType(ours)
    vars(both)["__getattr__"] = find
    return both
