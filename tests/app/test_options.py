import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.cli.console import say
from app.cli.options import parse_classes, parse_names, parse_speed
from app.errors import AppError

NAMES = st.lists(st.text("abcü3-[]", min_size=1, max_size=6), min_size=2, max_size=6, unique=True)


@given(NAMES, st.sampled_from([",", ", ", " ,"]))
def test_a_list_of_names_comes_back_as_written(names, comma):
    assert parse_classes(comma.join(names)) == tuple(names)
    assert parse_names(comma.join(names * 2), "--labels") == tuple(names * 2)


@given(st.text() | st.text("aA, \n"))
def test_classes_are_usable_or_refused(text):
    try:
        classes = parse_classes(text)
    except AppError as error:
        assert "--classes" in str(error)
    else:
        assert len({name.casefold() for name in classes}) == len(classes) >= 2
        assert all(name and name == name.strip() for name in classes)


@given(st.text() | st.floats().map(str))
def test_a_speed_is_positive_or_refused(text):
    try:
        assert parse_speed(text) > 0
    except AppError as error:
        assert "--speed" in str(error)


def test_users_text_cannot_steer_the_terminal(capsys):
    say("[red]ü\x1b[2J")
    assert capsys.readouterr().err == "[red]ü\\x1b[2J\n"


@pytest.mark.parametrize(("text", "speed"), [("max", math.inf), ("MAX", math.inf), ("0.5", 0.5)])
def test_speeds(text, speed):
    assert parse_speed(text) == speed
