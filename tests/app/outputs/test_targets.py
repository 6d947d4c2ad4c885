import pytest
from hypothesis import given
from hypothesis import strategies as st

from app import errors
from app.errors import AppError
from app.outputs.targets import (
    DatagramTarget,
    KeyBinding,
    KeysTarget,
    SerialTarget,
    WebTarget,
    parse_target,
    parse_targets,
)


@pytest.mark.parametrize(
    ("text", "target"),
    [
        ("udp://127.0.0.1:5005", DatagramTarget("udp", "127.0.0.1", 5005)),
        (" OSC://LocalHost:9000/ ", DatagramTarget("osc", "localhost", 9000)),
        ("udp://[::1]:9", DatagramTarget("udp", "::1", 9)),
        ("serial:COM3", SerialTarget("COM3")),
        ("serial:/dev/ttyACM0?baud=9600", SerialTarget("/dev/ttyACM0", 9600)),
        (
            "ws://127.0.0.1:80?origin=HTTPS://Example.org:443/game&origin=null",
            WebTarget("127.0.0.1", 80, ("https://example.org", "null")),
        ),
        (
            "keys:left=A, both feet=hold:Space,right==",
            KeysTarget(
                (
                    KeyBinding("left", "a"),
                    KeyBinding("both feet", "space", True),
                    KeyBinding("right", "equals"),
                )
            ),
        ),
    ],
)
def test_a_target_is_read_and_spelled_back(text, target):
    assert parse_target(text) == target == parse_target(str(target))


def test_any_class_name_and_page_survive_the_spelling(tmp_path):
    for target in (
        KeysTarget((KeyBinding("a,b=c%2C?", "comma"), KeyBinding("左", "?"))),
        WebTarget("127.0.0.1", 1, page=tmp_path / "c++ & 100%25 #1?.html"),
    ):
        assert parse_target(str(target)) == target


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        ("tcp://127.0.0.1:1", "udp://HOST:PORT"),
        ("udp://127.0.0.1", "a host and a port"),
        ("osc://127.0.0.1:70000", "1 to 65535"),
        ("udp://127.0.0.1:1?hold=1", "takes nothing"),
        ("ws://0.0.0.0:8765", "stays on this computer"),
        ("ws://127.0.0.1:8765?origin=*", "in full"),
        ("serial:", "Name the port"),
        ("serial:COM3?baud=fast", "whole number"),
        ("keys:left", "CLASS=KEY"),
        ("keys:left=jump", "no key 'jump'"),
        ("keys:left=F8", "stops the outputs"),
        ("keys:left=a,left=b", "one key"),
    ],
)
def test_a_bad_target_gets_its_remedy(text, remedy):
    with pytest.raises(AppError, match=remedy):
        parse_target(text)


@given(
    st.sampled_from(["udp://", "ws://127.0.0.1:1?", "ws://[::1]:1?origin=", "serial:", "keys:a="]),
    st.text("a1:/?&=,%[] .\n\0²é", max_size=12),
)
def test_any_text_is_a_target_or_a_clear_error(start, rest):
    try:
        target = parse_target(start + rest)
    except AppError as error:
        assert "cannot be sent" in str(error)
    else:
        assert parse_target(str(target)) == target


def test_a_missing_extra_is_explained_and_udp_needs_none(monkeypatch):
    monkeypatch.setattr(errors, "find_spec", lambda name: None)
    assert len(parse_targets(["udp://127.0.0.1:1"] * 2)) == 1
    for text in ("osc://127.0.0.1:1", "ws://127.0.0.1:1", "serial:COM3", "keys:left=a"):
        with pytest.raises(AppError, match=r'"\.\[outputs\]".*run\.py install outputs'):
            parse_targets([text])
