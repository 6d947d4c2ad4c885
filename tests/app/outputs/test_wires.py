"""The outputs against real receivers on this computer."""

import http.client
import os
import socket
import threading
import time
from contextlib import ExitStack, closing, suppress
from unittest import mock

import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

from acquisition.boards import ports
from app.errors import AppError
from app.outputs import serial_line, web, wire
from app.outputs.datagrams import UdpWire
from benchmarks.amplifier import until
from benchmarks.receivers import OscListener, SerialListener, UdpListener, WebListener, free_port
from tests.app.outputs.support import acts, board, decision

posix = pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")


@posix
def test_every_wire_is_silent_until_armed_and_keeps_a_name_as_text():
    names = ("1", "<b>左 hand</b>", 'a"\nb\0')
    with ExitStack() as stack:
        kinds = (UdpListener, OscListener, SerialListener, WebListener)
        udp, osc, serial, page = listeners = [stack.enter_context(kind()) for kind in kinds]
        outputs = stack.enter_context(board(*(each.target for each in listeners), classes=names))
        until(lambda: not outputs.awaits_receiver)
        outputs.decided(decision("1", "1", classes=names))
        outputs.arm()
        decisions = [decision(name, name, classes=names) for name in names]
        decisions.insert(1, decision(None, sure=1 / 3, classes=names, reason="a blink"))
        for each in decisions:
            outputs.decided(each)
        assert sorted(acts(outputs)) == sorted((name, "sent") for name in names * 4)
        outputs.disarm()
        outputs.decided(decisions[-1])
        outputs.test("1")
        until(lambda: all(len(each.commands) >= 4 for each in listeners) and len(osc.heard) == 9)

    assert udp.commands == osc.commands == serial.commands == [*names[:2], r'a"\nb\x00', "1"]
    assert page.heard[:-1] == [each.as_dict() for each in decisions]
    assert page.heard[-1]["command"] == "1" and page.heard[-1]["test"] is True
    assert osc.heard[1] == ("/mibci/probabilities", *map(pytest.approx, (0.9, 0.05, 0.05)))
    assert outputs.take_notices() == []
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("mibci")]


@posix
def test_absent_receivers_are_reported_once_and_picked_up_when_they_come(tmp_path):
    port, web_port, device = free_port(socket.SOCK_DGRAM), free_port(), tmp_path / "arduino"
    targets = f"udp://127.0.0.1:{port}", f"ws://127.0.0.1:{web_port}", f"serial:{device}"
    with board(*targets) as outputs:
        outputs.arm()
        told = []
        for _ in range(3):
            outputs.decided(decision(command="left"))
            assert acts(outputs) == [("left", "not sent")] * 3
            told += outputs.take_notices()
        assert sorted(text.split(": ")[0] for text in told) == sorted(
            f"Output {t}" for t in targets
        )

        for _ in range(2):  # the second time, after they have all gone away again
            with UdpListener(port) as udp, WebListener(web_port) as page, SerialListener() as line:
                device.unlink(missing_ok=True)
                device.symlink_to(line.device)
                until(lambda: not outputs.awaits_receiver)
                outputs.decided(decision("right", "right"))
                until(lambda: udp.commands == page.commands == line.commands == ["right"])
            until(lambda: outputs.awaits_receiver)
            outputs.decided(decision(command="left"))
            assert acts(outputs)[-3:] == [("left", "not sent")] * 3


def test_a_wire_that_hangs_holds_up_nothing_and_sends_nothing_late(monkeypatch):
    monkeypatch.setattr(wire, "LATE_SECONDS", 0.3)
    go_on, connect_now = threading.Event(), UdpWire._connect
    with UdpListener() as slow, UdpListener() as quick:

        def look_up_slowly(wire):
            if wire._target.port == slow.port:
                go_on.wait(60)
            return connect_now(wire)

        monkeypatch.setattr(UdpWire, "_connect", look_up_slowly)
        with board(slow.target, quick.target) as outputs:
            outputs.arm()
            for _ in range(6):
                outputs.decided(decision(command="left"))
                time.sleep(0.1)
            until(lambda: quick.commands)
            time.sleep(0.3)
            go_on.set()
            outputs.flush(30)
            outputs.decided(decision("right", "right"))
            until(lambda: slow.commands)
            assert slow.commands == ["right"]
            (notice,) = [text for text in outputs.take_notices() if f"{slow.target}:" in text]
            assert "too slow" in notice


@posix
def test_a_serial_device_that_reads_nothing_is_reported():
    ours, theirs = os.openpty()
    name = "x" * 200_000
    with board(f"serial:{os.ttyname(theirs)}", classes=(name, "right")) as outputs:
        outputs.test(name)
        assert acts(outputs) == [(name, "not sent")]
        assert "takes nothing in" in outputs.take_notices()[0]
    os.close(ours)
    os.close(theirs)


def test_the_websocket_refuses_other_origins_unless_they_are_named():
    address = f"ws://127.0.0.1:{free_port()}"
    with board(f"{address}?origin=https://game.example") as outputs:
        for origin in (None, "http://localhost:8000", "http://127.0.0.1", "https://game.example"):
            with connect(address, origin=origin, proxy=None) as connection:
                assert connection.ping().wait(30)
        for origin in ("https://other.example", "null", "http://localhost.example", "http://["):
            with pytest.raises(InvalidStatus, match="403"):
                connect(address, origin=origin, proxy=None)
        outputs.flush(30)
        (notice,) = outputs.take_notices()
        assert "?origin=https://other.example" in notice
        with pytest.raises(AppError, match="choose another port"):
            board(address)


def test_the_websocket_serves_its_one_page(tmp_path):
    port, page = free_port(), tmp_path / "game.html"
    target = f"ws://127.0.0.1:{port}?page={page}"
    with pytest.raises(AppError, match="cannot be read"):
        board(target)
    page.write_text("<p>★", encoding="utf-8")

    def get(path, **headers):
        with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=30)) as browser:
            browser.request("GET", path, headers=headers)
            response = browser.getresponse()
            return response.status, response.getheader("Content-Type"), response.read().decode()

    with board(target) as outputs:
        assert outputs.pages == [f"http://127.0.0.1:{port}/"]
        assert get("/") == (200, "text/html; charset=utf-8", "<p>★")
        assert get("/game.html")[0] == get("/", Host="other.example")[0] == 404


@pytest.mark.parametrize("is_flooded", [False, True])
def test_a_page_that_stops_reading_is_dropped_and_another_goes_on(monkeypatch, is_flooded):
    monkeypatch.setattr(web, "_ANSWER_SECONDS", 600 if is_flooded else 0.5)
    page = WebListener()

    def notices():
        if is_flooded:  # as by a replay at full speed
            for _ in range(20):
                outputs.decided(decision(reason="x" * 2000))
            outputs.flush(30)
        return [text for text in outputs.take_notices() if "too slow" not in text]

    with board(page.target) as outputs, socket.create_connection(("127.0.0.1", page.port)) as deaf:
        outputs.arm()
        deaf.sendall(
            b"GET / HTTP/1.1\r\nHost: 127.0.0.1\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
            b"Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\nSec-WebSocket-Version: 13\r\n\r\n"
        )
        told = until(notices)[0]
        assert "stopped reading" in told and ("pings" in told) != is_flooded
        with page:
            until(lambda: not outputs.awaits_receiver)
            outputs.test("left")
            until(lambda: page.commands == ["left"])


def test_a_page_may_talk_and_is_never_dropped_in_silence():
    address = f"ws://127.0.0.1:{free_port()}"
    with board(address) as outputs:
        with connect(address, proxy=None) as page:
            page.send("x" * 5000)
            assert page.ping().wait(30)
            until(lambda: not outputs.awaits_receiver)
            outputs.test("left")
            assert '"left"' in page.recv(30)
        until(lambda: outputs.awaits_receiver)
        outputs.flush(30)
        assert outputs.take_notices() == []
        with connect(address, proxy=None) as page, suppress(ConnectionClosed):
            page.send("x" * 1_000_001)
        assert "over a megabyte" in until(outputs.take_notices)[0]


@posix
@pytest.mark.parametrize("has_twin", [False, True])
def test_an_idle_serial_device_is_let_go_and_followed_to_its_new_name(
    monkeypatch, tmp_path, has_twin
):
    def plug(device):
        plugged.append(ports.SerialPort(device, usb_identity="2341:43:7563"))

    plugged, told, name = [], [], tmp_path / "arduino"
    for module in (ports, serial_line):
        monkeypatch.setattr(module, "serial_ports", plugged.copy)
    monkeypatch.setattr(serial_line, "_RETRY_SECONDS", 0)
    with SerialListener() as second, ExitStack() as stack:
        with SerialListener() as first:
            name.symlink_to(first.device)
            plug(str(name))
            if has_twin:
                plug(second.device)
            outputs = stack.enter_context(board(f"serial:{name}"))
            outputs.flush(30)
            plugged.clear()
            name.unlink()
        until(lambda: told.extend(outputs.take_notices()) or "is gone" in " ".join(told))
        plug(second.device)
        outputs.test("left")
        assert acts(outputs) == [("left", "not sent" if has_twin else "sent")]
        until(lambda: second.commands == ["left"] * (not has_twin))


def test_udp_asks_for_leave_to_broadcast(monkeypatch):
    line = mock.Mock(**{"recv.side_effect": BlockingIOError})
    monkeypatch.setattr(socket, "socket", lambda *_: line)
    with board("udp://127.0.0.1:9") as outputs:
        outputs.test("left")
        assert acts(outputs) == [("left", "sent")]
    leave = mock.call.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
    assert line.method_calls.index(leave) < line.method_calls.index(mock.call.connect(mock.ANY))
