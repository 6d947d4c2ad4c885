"""Keeps every test, and every process it starts, on this machine and out of the user's files."""

import atexit
import os
import shutil
import sys
import tempfile
import uuid
from importlib.util import find_spec
from pathlib import Path

import pytest
from hypothesis import settings

LOOPBACK = """\
[ports]
IPv6 = disable
MulticastPort = {port}
BasePort = {first}
[multicast]
ResolveScope = machine
MachineAddresses = {{127.0.0.1}}
ListenAddress = 127.0.0.1
Interfaces = {{127.0.0.1}}
[lab]
KnownPeers = {{127.0.0.1}}
SessionID = {session}
[log]
level = -2
"""

# liblsl reads its configuration once, so this must run before pylsl loads.
_folder = Path(tempfile.mkdtemp(prefix="mibci-tests-"))
atexit.register(shutil.rmtree, _folder, ignore_errors=True)
# LSL finds only the streams on 32 ports, and one test can take most: each worker has its own.
_port = 17000 + 40 * (os.getpid() % 380)
_configuration = LOOPBACK.format(session=uuid.uuid4().hex, port=_port, first=_port + 2)
(_folder / "lsl.cfg").write_text(_configuration)
os.environ["LSLAPICFG"] = str(_folder / "lsl.cfg")
os.environ["MIBCI_SETTINGS_DIR"] = str(_folder / "settings")
os.environ["WAKEPY_FAKE_SUCCESS"] = "yes"  # the desktop is not asked to stay awake
os.environ["QT_QPA_PLATFORM"] = "offscreen"
if sys.platform == "win32":  # off screen, Qt finds no font there, and all text is far too wide
    os.environ.setdefault("QT_QPA_FONTDIR", os.environ.get("WINDIR", r"C:\Windows") + r"\Fonts")
for _name in ("DISPLAY", "WAYLAND_DISPLAY"):  # no test presses or hears the desktop's keys
    os.environ.pop(_name, None)
# Test workers already fill the cores.
os.environ.setdefault("OMP_NUM_THREADS", "1")

collect_ignore = [] if find_spec("numba") else ["decoders/test_tfd_psr_ds.py"]

settings.register_profile("quick", max_examples=30, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")

# These begin first, or the other workers would idle while they end.
_LONGEST = {"test_live_commands", "test_contract", "test_run_rules", "test_training"}


def pytest_collection_modifyitems(items):
    """Files that wait for live signal take turns with those that compute, so no core idles."""
    waiting, computing = {}, {}
    for item in items:
        is_live = {"app", "gui"} & set(item.path.relative_to(Path(__file__).parent).parts)
        (waiting if is_live else computing).setdefault(item.path, []).append(item)
    places = {}
    for files, share in ((waiting, 0.6), (computing, 1.0)):  # the short files come last
        order = sorted(files, key=lambda path: path.parent.name not in ("gui", "decoders"))
        places |= {path: share * index / len(files) for index, path in enumerate(order)}
    items.sort(key=lambda item: (item.path.stem not in _LONGEST, places[item.path], item.path))


@pytest.fixture(scope="session")
def real_data():
    """The folder of public recordings, which is not part of the project."""
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("MIBCI_TEST_DATA", default))
    if not folder.is_dir():
        pytest.skip("the public recordings are absent; name their folder in MIBCI_TEST_DATA")
    return folder
