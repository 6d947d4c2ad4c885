"""`import mibci`, as a student's script does it."""

import inspect
import os
import subprocess
import sys
from pathlib import Path

import pytest

import acquisition
import app
import calibration
import decoders
import mibci

ROOT = Path(__file__).parents[1]


def python(folder, script, **files):
    for name, text in (files | {"script": script}).items():
        (folder / f"{name}.py").write_text(text)
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    command = [sys.executable, "script.py"]
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


def test_it_has_every_public_name_once():
    packages = (acquisition, app, calibration, decoders)
    names = [(name, getattr(package, name)) for package in packages for name in package.__all__]
    assert sorted(name for name, _ in names) == sorted(set(mibci.__all__)) == dir(mibci)
    assert all(getattr(mibci, name) is thing for name, thing in names)
    assert not hasattr(mibci, "nothing") and mibci.__version__ != "0.1.0"


@pytest.mark.parametrize("name", sorted(set(mibci.__all__) - {"FloatArray"}))
def test_each_public_name_is_documented(name):
    thing = getattr(mibci, name)
    text = thing.__doc__ or ""
    assert "Examples\n" in text and ">>>" in text
    if inspect.isfunction(thing):
        signature = inspect.signature(thing)
        assert all(parameter in text for parameter in signature.parameters)
        assert "Returns\n" in text or signature.return_annotation is None
    assert "Parameters\n" in text or name == "available"


def test_a_students_files_shadow_nothing_and_no_qt_is_loaded(tmp_path):
    script = """
import sys
import mibci
assert "numpy" not in sys.modules
import app
print(mibci.Session.__module__, mibci.FeedbackPlan.__module__, mibci.train.__module__, app.theirs)
assert not [name for name in sys.modules if "Qt" in name]
"""
    done = python(tmp_path, script, app="theirs = 1", decoders="1 / 0", calibration="1 / 0")
    assert done.stdout.split() == [
        "app.live.session",
        "app.live.feedback",
        "calibration.training",
        "1",
    ]


def test_a_clash_that_cannot_be_avoided_is_named(tmp_path):
    done = python(tmp_path, "import decoders, mibci; mibci.train", decoders="")
    assert f"{tmp_path / 'decoders.py'} has been imported as decoders" in done.stderr
