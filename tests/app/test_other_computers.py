"""What differs on Windows, macOS and ARM, as far as one system can show it."""

import errno
import os
import runpy
import socket
import subprocess
import sys
import tomllib
import uuid
from importlib.util import find_spec
from pathlib import Path
from unittest import mock

import pytest
from packaging.requirements import Requirement

import decoders
import run
from acquisition.lsl.library import loopback_configuration
from acquisition.recorder import XdfRecorder
from app.cli.paths import check_output
from app.errors import AppError
from app.launch import why_no_window
from app.study.paths import Destination
from decoders.storage.atomic import write_atomically

ROOT = Path(__file__).parents[2]
AWKWARD = "Łukasz Müller 脑电"


@pytest.mark.skipif(sys.platform != "linux" or not find_spec("PyQt5"), reason="probes Qt on Linux")
def test_qt_finds_its_plugins_under_any_name(tmp_path, monkeypatch):
    if reason := why_no_window():
        pytest.skip(reason)
    (folder := tmp_path / AWKWARD).mkdir()
    (folder / "PyQt5").symlink_to(Path(find_spec("PyQt5").origin).parent)
    monkeypatch.setenv("PYTHONPATH", str(folder))
    bare = "from PyQt5.QtWidgets import QApplication; QApplication([])"
    assert subprocess.run([sys.executable, "-c", bare], capture_output=True).returncode
    assert why_no_window() is None


def test_the_editable_install_reads_the_same_in_any_code_page(tmp_path, monkeypatch):
    root = tmp_path / AWKWARD
    inside = "Lib/site-packages" if os.name == "nt" else "lib/python3.11/site-packages"
    (packages := root / ".venv" / inside).mkdir(parents=True)
    (file := packages / "_editable_impl_mibci.pth").write_text(f"{root}\n{root}", "utf-8")
    monkeypatch.setattr(run, "ROOT", root)
    monkeypatch.setattr(run, "VENV", root / ".venv")
    run.point_at_sources()
    assert (packages / file.read_text("cp1252").strip()).samefile(root)


@pytest.mark.parametrize(
    ("system", "machine", "python", "expected"),
    [
        ("linux", "x86_64", "3.11", {"numba", "PyQt5"}),
        ("linux", "aarch64", "3.12", {"numba"}),
        ("linux", "ppc64le", "3.12", set()),
        ("win32", "AMD64", "3.13", {"numba", "PyQt5"}),
        ("win32", "ARM64", "3.11", set()),
        ("darwin", "arm64", "3.14", {"numba", "PyQt5"}),
        ("darwin", "x86_64", "3.13", {"numba", "PyQt5"}),
        ("darwin", "x86_64", "3.14", {"PyQt5"}),
    ],
)
def test_numba_and_pyqt_are_asked_for_only_where_they_have_wheels(
    system, machine, python, expected
):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    platform = {"sys_platform": system, "platform_machine": machine, "python_version": python}
    asked = [
        requirement.name
        for requirement in map(Requirement, project["dependencies"])
        if requirement.marker is None or requirement.marker.evaluate(platform)
    ]
    assert {"numba", "PyQt5"}.intersection(asked) == expected and len(set(asked)) == len(asked)


def test_without_numba_or_pyqt_the_message_names_what_is_lost(monkeypatch):
    for name in [name for name in sys.modules if name.startswith("decoders.methods.tfd_psr_ds.")]:
        monkeypatch.delitem(sys.modules, name)
    monkeypatch.setitem(sys.modules, "numba", None)
    with pytest.raises(decoders.DecoderError, match=r"needs numba.*another decoder"):
        decoders.load(ROOT / "tests/fixtures/models/tfd-psr-ds-v1.mibci")
    monkeypatch.setitem(sys.modules, "PyQt5", None)
    with mock.patch.object(sys, "platform", "win32"):
        assert "The window needs PyQt5" in why_no_window()


def test_a_folder_that_refuses_is_tried_once(tmp_path):
    Destination(tmp_path, "01", "01").prepare()
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]
    refusal = PermissionError(errno.EACCES, "Access is denied")
    with mock.patch.object(Path, "open", side_effect=refusal) as opened:
        with pytest.raises(AppError, match="Access is denied"):
            Destination(tmp_path, "01", "01").prepare()
        with pytest.raises(AppError, match="Access is denied"):
            check_output(tmp_path / "me.mibci", "--output", ".mibci", [])
    assert opened.call_count == 2


def test_on_windows_pytorch_is_loaded_before_qt_and_threads_do_not_spin():
    with mock.patch.object(sys, "platform", "win32"):
        assert runpy.run_path(ROOT / "app/live/computer.py")["SWITCH_SECONDS"] >= 0.001
        with mock.patch("importlib.import_module", side_effect=OSError) as load:
            runpy.run_path(ROOT / "app/gui/load_order.py")
    load.assert_called_once_with("torch")
    imports = (ROOT / "app/gui/__init__.py").read_text("utf-8").split("import ")
    assert imports[1].startswith("app.gui.load_order")


@pytest.mark.parametrize("answer", [0, OSError(errno.ENOTSUP, "a network drive")])
def test_on_macos_the_drive_is_asked_to_empty_its_cache(tmp_path, answer):
    fcntl = mock.Mock(**{"fcntl.side_effect": [answer] * 2})
    with mock.patch.object(sys, "platform", "darwin"), mock.patch.dict(sys.modules, fcntl=fcntl):
        write_atomically(tmp_path / "model", b"whole")
        XdfRecorder(tmp_path / "run.xdf", name="a", rate=100, labels=["Cz"], is_eeg=[1]).close()
    assert [call.args[1] for call in fcntl.fcntl.call_args_list] == [fcntl.F_FULLFSYNC] * 2
    assert (tmp_path / "model").read_bytes() == b"whole"


def test_a_program_without_known_peers_finds_every_stream_of_the_demo(tmp_path):
    with socket.socket(type=socket.SOCK_DGRAM) as probe:  # a port that no other test shares
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    settings = loopback_configuration(uuid.uuid4().hex, port)
    (tmp_path / "lsl_api.cfg").write_text(
        settings.replace("KnownPeers = {127.0.0.1}\n", ""), "utf-8"
    )
    environment = {name: value for name, value in os.environ.items() if name != "LSLAPICFG"}
    options = {"cwd": tmp_path, "env": environment | {"PYTHONPATH": str(ROOT)}}
    demo = (
        "from acquisition.lsl import library, outlets; library.stay_on_loopback();"
        "streams = [outlets.marker_outlet(name) for name in 'abcd']; input()"
    )
    lamp = "import pylsl; print(len(pylsl.resolve_byprop('type', 'Markers', 4, 30)))"
    with subprocess.Popen(
        [sys.executable, "-c", demo], stdin=subprocess.PIPE, **options
    ) as process:
        found = subprocess.check_output([sys.executable, "-c", lamp], **options)
        process.communicate(b"\n")
    assert int(found) == 4


def test_on_windows_the_tests_tell_qt_where_the_fonts_are():
    with mock.patch.object(sys, "platform", "win32"), mock.patch.dict(os.environ, WINDIR="D:\\Win"):
        os.environ.pop("QT_QPA_FONTDIR", None)
        runpy.run_path(ROOT / "tests/conftest.py")
        assert os.environ["QT_QPA_FONTDIR"] == "D:\\Win\\Fonts"
