from contextlib import suppress
from dataclasses import replace
from itertools import cycle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import decoders
from acquisition import simulate_recording
from acquisition.markers import marker_text
from acquisition.recording import Marker, Recording
from calibration import CalibrationError, TrainingOptions, evaluate, train
from calibration.channels import parse_channels
from calibration.cues import find_cues, marker_notices, parse_cues


def recording(*markers, name="run.xdf", **metadata):
    """Markers ten samples apart, or (sample, text) pairs."""
    pairs = [m if isinstance(m, tuple) else (10 * i, m) for i, m in enumerate(markers)]
    placed = tuple(Marker(sample, marker_text(text)) for sample, text in pairs)
    return Recording(
        Path(name), np.zeros((1, 1)), 250, 250, ("Cz",), (True,), placed, metadata=metadata
    )


def names(*arguments, **keywords):
    return [cue.name for cue in find_cues(*arguments, **keywords)]


def test_known_conventions_need_no_cues():
    graz = recording(768, 769, 768, 770.0, 783, "771.000000000000000", 772)
    assert names(graz) == ["left", "right", "feet", "tongue"]
    assert names(recording("OVTK_GDF_Left", "OVTK_GDF_Foot")) == ["left", "feet"]
    assert names(recording("LEFT", "Right_Hand", "beep", "rest")) == ["left", "right", "rest"]
    assert names(recording("sing", "left", "count", classes='["sing", "count"]')) == [
        "sing",
        "count",
    ]
    assert names(recording("Sing", "left"), classes=["sing", "left"]) == ["sing", "left"]


def test_physionet_markers_follow_the_run_number():
    assert names(recording("T0", "T1", "T2", name="S009R04.edf")) == ["rest", "left", "right"]
    run = recording("T0", "T1", "T2", name="S009R06.edf")
    assert names(run, classes=["hands", "feet"]) == ["hands", "feet"]


def test_unknown_markers_are_listed_with_the_remedy():
    with pytest.raises(CalibrationError, match=r"'T1' \(2\).*--cues"):
        find_cues(recording("T1", "T1", "T2"))


@pytest.mark.parametrize(
    "markers",
    [
        [(0, 768), (5, 769), (10, 1023), (10, 768), (15, 770), (20, 768), (25, 769)],
        [(0, 768), (5, 769), (10, 768), (10, 1023), (15, 770), (20, 768), (25, 769)],
        [(0, 768), (5, 769), (10, 768), (15, 770), (17, 1023), (20, 768), (25, 769)],
        ["left", "right", "trial-rejected", "trial-start", "left"],
    ],
)
def test_a_rejection_marks_its_own_trial(markers):
    assert [cue.rejected for cue in find_cues(recording(*markers))] == [False, True, False]


def test_cues_can_spell_commas_spaces_json_and_nothing():
    cues = parse_cues("""a=switch,3,1,2, b = go left ,c={"k": 1, "j": 2},d='',e='x,y=1',f=2.0""")
    run = recording("switch,3,1,2", "GO LEFT", '{"j":2,"k":1}', "", "x,y=1", 2, "other")
    assert names(run, cues) == list("abcdef")


@given(st.lists(st.text(), min_size=1, max_size=4, unique_by=marker_text))
def test_quotes_spell_any_marker(markers):
    text = ",".join(f"c{i}='{m.replace(chr(39), chr(39) * 2)}'" for i, m in enumerate(markers))
    assert list(parse_cues(text).values()) == [marker_text(marker) for marker in markers]


@pytest.mark.parametrize(
    "text", ["", "left", "left=", "=1", "left=1,right=2,left=2", "left=1,right=1.0"]
)
def test_malformed_cues_are_refused(text):
    with pytest.raises(CalibrationError):
        parse_cues(text)


def test_a_class_may_have_several_markers():
    cues = parse_cues("left=1,right=2,left=11.0,left=1")
    assert cues == {"left": ("1", "11"), "right": "2"}
    assert TrainingOptions(cues={"left": [1, "11"], "right": ["2"]}).cues == cues
    assert names(recording(1, 2, 11, 12), cues) == ["left", "right", "left"]


@pytest.mark.parametrize("cues", [{"left": []}, {"left": [["1"]]}, {"a": ["1", "2"], "b": 2}])
def test_options_refuse_markers_that_cannot_work(cues):
    with pytest.raises(CalibrationError):
        TrainingOptions(cues=cues)


def test_two_markers_of_a_class_at_one_moment_are_one_trial():
    run = replace(recording(1), markers=(Marker(5, "1"), Marker(5, "11")))
    assert names(run, {"left": ("1", "11")}) == ["left"]


@pytest.mark.parametrize(
    "text", [None, "left=left,right=right", "left=1,left=11,right=2", "left=left/1,left=11,right=2"]
)
def test_a_bids_event_is_known_by_its_type_or_its_value(text):
    run = recording("left/1", "right/2", "left/11", "left/end")
    assert names(run, text and parse_cues(text)) == ["left", "right", "left"]


def test_a_value_never_claims_another_marker():
    assert names(recording(1, "response/1"), {"left": "1"}) == ["left"]
    with pytest.raises(CalibrationError, match="'go/1' or 'response/1'"):
        find_cues(recording("go/1", "response/1"), {"left": "1"})


def test_absent_and_pooled_markers_are_named():
    run = recording("left/1", "right", "left/11")
    (absent,) = marker_notices([run], {"left": ("1", "111"), "right": "right"})
    (pooled,) = marker_notices([run], None)
    assert "'111'" in absent
    assert "left/1 and left/11" in pooled


def test_several_markers_survive_the_model_file(tmp_path):
    run = simulate_recording(trials_per_class=6, channel_count=3)
    codes = {"left": cycle(["1", "11"]), "right": cycle(["2"])}
    markers = tuple(Marker(m.sample, next(codes[m.text])) for m in run.markers if m.text in codes)
    run = replace(run, markers=markers, metadata={})
    options = TrainingOptions("csp-lda", cues={"left": ["1", "11", "21"], "right": "2"})
    training = train([run], options)
    assert any("'21'" in warning for warning in training.trials.warnings)
    decoders.save(training.model, tmp_path / "model.mibci")
    model = decoders.load(tmp_path / "model.mibci")
    assert model.cues == {"left": ("1", "11", "21"), "right": "2"}
    assert len(evaluate(model, [run]).trials) == 12


def test_channels_by_number_range_and_name():
    labels = ("Fz", "C3", "Cz", "C4", "T7")
    assert parse_channels("1-2, c4,T3", labels) == [0, 1, 3, 4]
    for bad in ("0", "4-9", "3-1", "O1", ""):
        with pytest.raises(CalibrationError):
            parse_channels(bad, labels)


@given(st.text("0123456789-,= 'Cz"))
def test_parsers_give_something_usable_or_a_clear_error(text):
    with suppress(CalibrationError):
        assert set(parse_channels(text, ("C3", "Cz"))) <= {0, 1}
    with suppress(CalibrationError):
        assert all(parse_cues(text))
