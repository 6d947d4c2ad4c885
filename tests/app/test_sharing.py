import csv
import json
import shutil
import socket
from dataclasses import replace
from pathlib import Path

import mne
import mne_bids
import numpy as np
import pytest

from acquisition.errors import AcquisitionError
from acquisition.readers import read_recording
from acquisition.recorder import XdfRecorder
from acquisition.recording import JournalEntry
from acquisition.simulation import simulate_recording
from app import errors
from app.errors import AppError
from app.study.bids.dataset import export_bids
from app.study.participants import Study
from app.study.paths import Destination
from calibration.options import TrainingOptions
from calibration.trials import collect_trials

CLASSES = ("badminton", '握る "fest"')  # MNE rejects what begins with "bad"
RATE = 128


def new_run(study, code="P1", task="calibration"):
    place = Destination.choose(study, code, "01")
    place.folder.mkdir(parents=True, exist_ok=True)
    return place.next_recording(task)


def record_awkward_run(path):
    """With a voided trial, a dropout in another, a NaN, a flat lead, and channels of all kinds."""
    run = simulate_recording(CLASSES, 7, channel_count=6, rate=RATE)
    times = np.arange(len(run.samples))
    samples = np.column_stack([run.samples, 1e-6 * run.samples[:, 1], times % 500 == 9, times])
    samples[:, 5], samples[3, 0] = 0, np.nan
    cues = [marker.sample for marker in run.markers if marker.text in CLASSES]
    gap = cues[4] + RATE
    stamps = times / RATE + (times >= gap)
    with XdfRecorder(
        path,
        name="amp on LAB-PC7",
        rate=RATE,
        labels=[*run.labels[:4], "Aux1", run.labels[5], "Eye", "Codes", "Counter"],
        is_eeg=[True] * 6 + [False] * 3,
        types=[None] * 6 + ["EOG", "trigger", None],
        metadata={**run.metadata, "trial": "[0.75, 3.0]", "model": "//LAB-PC7/me.mibci"},
    ) as file:
        file.write_samples(samples[:gap], stamps[:gap])
        file.write_gap()
        file.write_samples(samples[gap:], stamps[gap:])
        file.write_entry(JournalEntry("mark", {"number": 1}), stamps[70])
        file.write_entry(JournalEntry("note", {"text": "at LAB-PC7"}), stamps[80])
        others = [(cues[1] + RATE, "trial-rejected"), (40, "keys@LAB-PC7: a\tb")]
        others.append((50, f"keys@LAB-PC7: hello from {socket.gethostname()}"))
        for sample, text in sorted([(m.sample, m.text) for m in run.markers] + others):
            file.write_marker(text, stamps[sample])
    return path


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sharing")
    source = record_awkward_run(new_run(folder / "study"))
    (header,) = export_bids(Study(folder / "study"), folder / "bids").runs
    return source, header, folder / "bids"


def rows(path):
    with path.open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def test_mne_gets_volts_types_and_only_the_good_trials(exported):
    recording = read_recording(exported[0])
    raw = recording.to_mne()
    assert raw.get_channel_types() == ["eeg"] * 6 + ["eog", "stim", "misc"]
    np.testing.assert_allclose(raw.get_data()[1] * 1e6, recording.samples[:, 1], rtol=1e-6)
    np.testing.assert_allclose(raw.get_data()[6], raw.get_data()[1], rtol=1e-5)  # sent in volts
    np.testing.assert_array_equal(raw.get_data()[8], recording.samples[:, 8])
    names = {"marker/badminton": 1, "握る 'fest'": 2}
    events, _ = mne.events_from_annotations(raw, names, verbose="error")
    assert events[:, 0].tolist() == [m.sample for m in recording.markers if m.text in CLASSES]
    assert next(a["duration"] for a in raw.annotations if a["description"] in names) == 4
    epochs = mne.Epochs(raw, events, tmin=0, tmax=3, baseline=None, preload=True, verbose="error")
    assert sorted(set(range(14)) - set(epochs.selection)) == [1, 4]


def test_another_program_s_bad_marks_reach_mne():
    run = simulate_recording(trials_per_class=1, channel_count=3)
    raw = replace(run, metadata={}, markers=(), bad_channels=(1,), bad_spans=((250, 750),)).to_mne()
    assert raw.info["bads"] == [run.labels[1]]
    assert [(a["onset"], a["duration"], a["description"]) for a in raw.annotations] == [
        (1, 2, "BAD_span")
    ]


def test_the_export_gives_the_same_trials(exported):
    before, after = (collect_trials([read_recording(p)], TrainingOptions()) for p in exported[:2])
    assert (after.interval, after.n_rejected, after.candidates) == ((0.75, 3), 2, (0, 1, 2, 3, 4))
    for name in ("interval", "n_rejected", "candidates", "cues", "labels"):
        assert getattr(after, name) == getattr(before, name)
    assert list(after.trial_set.trials) == list(before.trial_set.trials)
    for ours, theirs in zip(before.trial_set.stretches, after.trial_set.stretches, strict=True):
        np.testing.assert_allclose(theirs, ours, rtol=1e-6)


def test_mne_bids_reads_types_and_states_and_no_computer_is_named(exported):
    _, header, root = exported
    raw = mne_bids.read_raw_bids(mne_bids.get_bids_path_from_fname(header), verbose="error")
    assert raw.get_channel_types() == ["eeg"] * 6 + ["eog", "stim", "misc"]
    assert raw.info["bads"] == [raw.ch_names[5]]
    channels = rows(next(header.parent.glob("*_channels.tsv")))
    assert [row["status_description"] for row in channels[4:7]] == ["good", "flat", "n/a"]
    assert {"stream1: a b", "stream1: hello from computer", "mark-1"} <= set(
        raw.annotations.description
    )
    for path in root.rglob("*.*"):
        assert b"LAB-PC7" not in path.read_bytes()
        assert str(root.parent).encode() not in path.read_bytes()


def test_exporting_again_adds_runs_keeps_edits_and_names_what_is_damaged(exported, tmp_path):
    study, root = tmp_path / "study", tmp_path / "bids"
    shutil.copytree(exported[2].parent, tmp_path, dirs_exist_ok=True)
    (root / "participants.tsv").write_text("participant_id\tage\nsub-P1\t31\n")
    events = next(root.rglob("*_events.tsv"))
    events.write_bytes(edited := b"\n".join(events.read_bytes().splitlines()[:-1]))
    old = Path(__file__).parents[1] / "fixtures" / "recording-v1.xdf"
    shutil.copy(old, new_run(study, task="feedback"))
    shutil.copy(old, new_run(study, "P2"))
    (damaged := new_run(study)).write_bytes(b"XDF:broken")
    whole = exported[0].read_bytes()
    (cut := new_run(study, "P3")).write_bytes(whole[: len(whole) // 2])
    (empty := new_run(study)).write_bytes(whole[: whole.index(b"mibci-cues")])

    done = export_bids(Study(study), root)
    assert len(done.runs) == 4
    assert f"{cut.name}: The file was cut short" in " ".join(done.warnings)
    assert {each.path for each in done.skipped} == {damaged, empty}
    assert events.read_bytes() == edited
    people = {row["participant_id"]: row["age"] for row in rows(root / "participants.tsv")}
    assert people == {"sub-P1": "31", "sub-P2": "n/a", "sub-P3": "n/a"}
    assert len(export_bids(Study(study), root, "p2").runs) == 1


def test_nothing_of_another_study_or_dataset_is_overwritten(exported, tmp_path):
    _, header, root = exported
    shutil.copy(Path(__file__).parents[1] / "fixtures" / "recording-v1.xdf", new_run(tmp_path))
    before = header.with_suffix(".eeg").read_bytes()
    (skipped,) = export_bids(Study(tmp_path), root).skipped
    assert "name of another run" in str(skipped)
    assert header.with_suffix(".eeg").read_bytes() == before
    with pytest.raises(AppError, match="neither an empty folder"):
        export_bids(Study(tmp_path), tmp_path)


def test_a_newer_export_is_refused(exported, tmp_path):
    shutil.copytree(exported[1].parent, tmp_path, dirs_exist_ok=True)
    header = tmp_path / exported[1].name
    header.with_suffix(".json").write_text(json.dumps({"mibci": {"Version": 2}}))
    with pytest.raises(AcquisitionError, match="Upgrade mibci"):
        read_recording(header)


def test_a_missing_extra_is_explained(monkeypatch, tmp_path):
    monkeypatch.setattr(errors, "find_spec", lambda name: None)
    with pytest.raises(AppError, match=r'"\.\[bids\]".*run\.py install bids'):
        export_bids(Study(tmp_path), tmp_path / "bids")
