"""How a board is opened. A stand-in plays BrainFlow's part for boards that need hardware."""

import ctypes
import os
import sys
import threading
from types import SimpleNamespace
from unittest import mock

import pytest

from acquisition.boards import device, library, ports
from acquisition.boards.catalogue import known_boards
from acquisition.boards.request import BoardRequest
from acquisition.errors import AcquisitionError

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")


@pytest.fixture
def shim(monkeypatch):
    known_boards()
    shim = mock.Mock(**{"config_board.return_value": "Success$$$"})
    monkeypatch.setattr(library.brainflow(), "BoardShim", mock.Mock(return_value=shim))
    monkeypatch.setattr(device, "_KNIGHT_WAKES", 0)
    monkeypatch.setattr(device, "_KNIGHT_PAUSE", 0)
    return shim


def opened(request):
    return device.streaming(request, threading.Event())


def steps(shim):
    return [args[0] if name == "config_board" else name for name, args, _ in shim.method_calls]


@posix_only
@pytest.mark.parametrize("board", ["ganglion", "muse-2-bled", "cyton"])
def test_a_dongle_that_is_reset_is_not_held_meanwhile(shim, board):
    def is_held():
        try:
            with ports.claimed(port):
                return False
        except AcquisitionError:
            return True

    ours, theirs = os.openpty()
    port, held = os.ttyname(theirs), []
    shim.prepare_session.side_effect = lambda: held.append(is_held())
    with opened(BoardRequest(board, port=port)):
        assert held == [board == "cyton"]
        with pytest.raises(AcquisitionError, match="is in use"):
            opened(BoardRequest(board, port=port)).__enter__()
    assert not is_held()
    os.close(ours)
    os.close(theirs)


def test_settings_go_out_in_order_before_the_samples(shim):
    with opened(BoardRequest("cyton", settings=("x1040010X", "2"))):
        assert steps(shim) == ["prepare_session", "x1040010X", "2", "start_stream"]


def test_a_knight_has_its_channels_switched_on_unless_they_are_named(shim):
    with opened(BoardRequest("neuropawn-knight-imu", settings=("chon_1_6", "choff_8"))):
        on = [f"chon_{number}_12" for number in range(2, 8)]
        assert steps(shim)[1:] == ["start_stream", *on, "chon_1_6", "choff_8", "get_board_data"]


def test_a_setting_that_is_refused_is_named_and_the_board_released(shim):
    error = library.brainflow().BrainFlowError("", 13)
    for answer, words in ((error, "INVALID_ARGUMENTS"), ("Failure: too few chars$$$", "too few")):
        shim.config_board.side_effect = [answer]
        with pytest.raises(AcquisitionError, match=f"did not take the setting 'x1X'.*{words}"):
            opened(BoardRequest("cyton", settings=("x1X",))).__enter__()
        assert steps(shim)[-1] == "release_session"
    for setting in (" ", "chon_1\N{EN DASH}12"):
        with pytest.raises(AcquisitionError, match="Retype it"):
            BoardRequest("synthetic", settings=(setting,)).checked()


def test_an_address_is_spelled_as_the_system_does():
    def spelled(system, address):
        with mock.patch.object(sys, "platform", system):
            return BoardRequest("muse-2", mac_address=address).checked().mac_address

    known_boards()
    assert spelled("linux", " 00-55-da-b0-0a-1f") == "00:55:DA:B0:0A:1F"
    assert spelled("win32", "0055DAB00A1F") == "00:55:da:b0:0a:1f"
    uuid = "0f1e2d3c-aaaa-4bbb-8ccc-0123456789ab"
    assert spelled("darwin", uuid) == uuid.upper()
    with pytest.raises(AcquisitionError, match="macOS hides"):
        spelled("darwin", "00:55:DA:B0:0A:1F")


def test_the_advice_fits_the_link():
    for board in ("crown", "notion-2", "galea"):
        advice = device.remedy_for(BoardRequest(board))
        assert "network" in advice and "Bluetooth" not in advice
    with mock.patch.object(sys, "platform", "linux"), mock.patch.object(ctypes, "CDLL") as load:
        assert "pair it through" in device.remedy_for(BoardRequest("unicorn"))
        load.side_effect = OSError
        for board in ("unicorn", "enophone"):
            assert "libbluetooth.so.3" in device.remedy_for(BoardRequest(board))


def test_on_windows_brainflow_gets_a_plain_path_or_the_cause_is_named(tmp_path, monkeypatch):
    def shorten(_, buffer, __):
        buffer.value = short

    known_boards()
    (file := tmp_path / "脑电.csv").write_text("\t".join("0" * 24))
    request = BoardRequest("playback", file=str(file), recorded_with="cyton")
    windll = SimpleNamespace(kernel32=SimpleNamespace(GetShortPathNameW=shorten))
    monkeypatch.setattr(ctypes, "windll", windll, raising=False)
    for module in (library, device):
        monkeypatch.setattr(module, "library_folder", lambda: "C:\\脑电\\brainflow")
    with mock.patch.object(sys, "platform", "win32"):
        short = "8A3F~1"
        assert device.input_params(request.checked()).file == short
        assert str(library.brainflow().files("")) == short
        assert "folder" not in device.explain_refusal(BoardRequest("muse-2"), "GENERAL_ERROR")
        short = str(file)  # a drive that keeps no short names
        with pytest.raises(AcquisitionError, match="letters beyond A to Z"):
            request.checked()
        assert "脑电" in device.explain_refusal(BoardRequest("muse-2"), "GENERAL_ERROR")
