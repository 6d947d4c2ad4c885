import csv
import itertools
import json
import shutil
import socket
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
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
from app.study.bids.tables import with_row
from app.study.participants import Study
from app.study.paths import Destination
from calibration.options import TrainingOptions
from calibration.trials import collect_trials

CLASSES = ("badminton", '握る "fest"')  # MNE rejects what begins with "bad"
RATE = 128
SMALL = Path(__file__).parents[1] / "fixtures" / "recording-v1.xdf"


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
    shutil.copy(SMALL, new_run(study, task="feedback"))
    shutil.copy(SMALL, new_run(study, "P2"))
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
    shutil.copy(SMALL, new_run(tmp_path))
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


def files(root):
    """The content of each, hidden ones too."""
    found = (path for path in root.rglob("*") if path.is_file() and path.name != ".mibci-lock")
    return {path.relative_to(root).as_posix(): path.read_bytes() for path in found}


@pytest.fixture
def lab(exported, tmp_path):
    """An export of P1, and a study with one more run of P1."""
    shutil.copytree(exported[2].parent, tmp_path, dirs_exist_ok=True)
    shutil.copy(SMALL, new_run(tmp_path / "study", task="feedback"))
    return Study(tmp_path / "study"), tmp_path / "bids"


def test_an_export_holds_the_usual_files_and_no_template_positions(exported):
    names = {name.rpartition("run-001_")[2] for name in files(exported[2])}
    assert not [name for name in names if "electrodes" in name or "coordsystem" in name]
    assert names == {
        *("README", "dataset_description.json", "participants.json", "participants.tsv"),
        *("eeg.vhdr", "eeg.vmrk", "eeg.eeg", "eeg.json", "events.tsv", "events.json"),
        *("channels.tsv", "sub-P1/ses-01/sub-P1_ses-01_scans.tsv"),
    }


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [("", "cp1252"), *itertools.product(["", "\ufeff"], ["utf-8", "utf-16-le", "utf-16-be"])],
)
def test_a_row_is_added_in_the_table_s_own_form(mark, encoding, ending):
    lines = ["participant_id\tnote\tage", "sub-P1\tZoë… 1,2,5", 'sub-P22\t"a\tb"\t3\tlong']
    row = {"participant_id": "sub-P2"}
    for last in ("", ending):
        table = mark + ending.join(lines)
        new = with_row((table + last).encode(encoding), row)
        assert new == f"{table}{ending}sub-P2\tn/a\tn/a{ending}".encode(encoding)
        assert with_row(new, row) == new


@pytest.mark.parametrize(
    ("table", "added"),
    [
        (b"age\tParticipant ID\t\nsub-P2\n", b"n/a\tsub-P2\t\n"),
        (b'Our people\n"age";"participant_id"\n', b"n/a;sub-P2\n"),
        (b"participant_id\n P2 \n", b""),
    ],
)
def test_a_row_follows_the_lab_s_columns(table, added):
    assert with_row(table, {"participant_id": "sub-P2"}) == table + added


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (b"who\tage\n", "no column participant_id"),
        (b'participant_id\tnote\nsub-P1\t"oops\n', "never closed"),
        (b"participant_id\n\x1a", "not plain text"),
        ("participant_id\n".encode("utf-16")[:-1], "encoding is damaged"),
    ],
)
def test_a_table_that_is_not_understood_gets_no_row(table, cause):
    with pytest.raises(ValueError, match=cause):
        with_row(table, {"participant_id": "sub-P2"})


def test_the_lab_s_files_stay_byte_for_byte(lab):
    study, root = lab
    shutil.copy(SMALL, new_run(study.folder, "P2"))
    (root / "dataset_description.json").write_text('{"Name": "Zoë",}', encoding="utf-8-sig")
    (root / "README").rename(root / "README.md")
    (root / "participants.json").unlink()
    (people := root / "participants.tsv").write_bytes(b"runs\tparticipant_id\r\n1,2,5\tsub-P1")
    people.chmod(0o660)
    mode = people.stat().st_mode
    next(root.rglob("*_scans.tsv")).write_bytes(b"file\twhen\n")
    sidecar = next(root.rglob("*_eeg.json"))
    sidecar.write_text(sidecar.read_text("utf-8").replace("{", "{,", 1), encoding="utf-16")
    before = files(root)

    done = export_bids(study, root)
    assert (len(done.runs), done.skipped) == (3, [])
    before["participants.tsv"] += b"\r\nn/a\tsub-P2\r\n"
    after = files(root)
    assert {name: after[name] for name in before} == before
    assert all(name.startswith("sub-") for name in after.keys() - before.keys())
    assert people.stat().st_mode == mode
    (told,) = (text for text in done.warnings if "was left as it is" in text)
    assert "add a row with eeg/sub-P1_ses-01_task-feedback_run-001_eeg.vhdr under filename" in told


def test_a_read_only_table_is_left_and_an_empty_one_is_filled(lab, monkeypatch):
    study, root = lab
    (root / "participants.tsv").write_bytes(b"")
    scans = next(root.rglob("*_scans.tsv"))
    before = scans.read_bytes()
    monkeypatch.setattr("os.access", lambda path, mode: path != scans)  # root may write anywhere
    assert "protected from writing" in " ".join(export_bids(study, root).warnings)
    assert scans.read_bytes() == before
    assert [row["participant_id"] for row in rows(root / "participants.tsv")] == ["sub-P1"]


@pytest.mark.parametrize("is_first", [True, False])
def test_the_next_export_completes_one_that_was_killed_at_any_move(tmp_path, monkeypatch, is_first):
    study, root = Study(tmp_path / "study"), tmp_path / "bids"
    if not is_first:
        shutil.copy(SMALL, new_run(study.folder))
        export_bids(study, root)
    shutil.copy(SMALL, new_run(study.folder))
    move, left = Path.replace, []

    def copy_and_move(path, target):
        left.append(shutil.copytree(root, tmp_path / str(len(left))))  # what a kill would leave
        return move(path, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", copy_and_move)
        header = export_bids(study, root).runs[-1]
    assert len(left) >= 8
    for killed in left if is_first else left[-2:]:
        assert not (killed / header.relative_to(root)).exists()
        export_bids(study, killed)
        assert files(killed) == files(root)


@pytest.mark.parametrize("is_silent", [True, False])
def test_a_full_disk_is_named_and_changes_nothing(lab, monkeypatch, is_silent):
    study, root = lab
    before, mark = files(root), mne_bids.mark_channels

    def fill_up(place, **options):
        if not is_silent:
            raise OSError("141680 requested and 37888 written")
        mark(place, **options)
        next(place.root.rglob("*.eeg")).write_bytes(b"half")

    monkeypatch.setattr(mne_bids, "mark_channels", fill_up)
    with pytest.raises(AppError, match=r"is full.*Free some space and export again"):
        export_bids(study, root)
    assert files(root) == before


def test_a_second_export_waits_for_the_first(lab):
    waiting, second = threading.Event(), []
    with ThreadPoolExecutor(1) as pool:

        def start_second(share, text):
            if not second:
                second.append(pool.submit(export_bids, *lab, on_wait=waiting.set))
                assert waiting.wait(20)

        assert export_bids(*lab, progress=start_second).runs == second[0].result().runs
    assert len(rows(next(lab[1].rglob("*_scans.tsv")))) == 2


def test_a_killed_export_s_lock_does_not_block(lab):
    hold = "import filelock, sys; (x := filelock.FileLock(sys.argv[1])).acquire(); input('!')"
    command = [sys.executable, "-c", hold, lab[1] / ".mibci-lock"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other:
        assert other.stdout.read(1) == b"!"
        assert len(export_bids(*lab, on_wait=other.kill).runs) == 2
        assert other.wait(20)


def test_a_run_that_grew_is_written_anew_unless_it_was_edited(exported, tmp_path):
    study, whole = Study(tmp_path / "study"), exported[0].read_bytes()
    (source := new_run(study.folder)).write_bytes(whole[: len(whole) // 2])
    (header,) = export_bids(study, root := tmp_path / "bids").runs
    source.write_bytes(whole)
    for name in ("*_events.tsv", "*_eeg.json"):
        edited = shutil.copytree(root, tmp_path / name[2:])
        (path := next(edited.rglob(name))).write_bytes(path.read_bytes() + b"\n")
        before = files(edited)
        assert "may hold your edits" in str(*export_bids(study, edited).skipped)
        assert files(edited) == before
    (edited / header.relative_to(root)).unlink()  # as if its export had been killed
    assert export_bids(study, edited).runs
    export_bids(study, root)
    assert files(root) == files(exported[2])


def test_a_run_is_written_anew_only_on_request_and_its_edits_are_kept(lab):
    study, root = lab
    (sidecar := next(root.rglob("*_eeg.json"))).write_text("{}")
    (events := next(root.rglob("*_events.tsv"))).write_bytes(b"ours")
    assert f"delete {sidecar}" in str(*export_bids(study, root).skipped)
    assert (sidecar.read_text(), events.read_bytes()) == ("{}", b"ours")
    sidecar.unlink()
    assert "The old one is in" in " ".join(export_bids(study, root).warnings)
    assert list(files(root / ".mibci-replaced").values()) == [b"ours"]
    assert events.read_bytes().startswith(b"onset")


def test_no_text_is_a_formula_and_the_cues_read_back(tmp_path):
    classes = ("=1+1", "marker/=1+1", "@x", "-a", "+b")
    run = simulate_recording(classes, 1, channel_count=2, rate=RATE)
    path, stamps = new_run(tmp_path / "study"), np.arange(len(run.samples)) / RATE
    with XdfRecorder(
        path, name="amp", rate=RATE, labels=["C3", "+5V"], is_eeg=[True] * 2, metadata=run.metadata
    ) as file:
        file.write_samples(run.samples, stamps)
        for marker in run.markers:
            file.write_marker(marker.text, stamps[marker.sample])
    (header,) = export_bids(Study(tmp_path / "study"), tmp_path / "bids").runs
    cells = [x for table in header.parent.glob("*.tsv") for r in rows(table) for x in r.values()]
    assert "channel/+5V" in cells
    assert not [cell for cell in cells if cell.startswith(tuple("=+-@"))]
    cues = [(m.sample, m.text) for m in run.markers if m.text in classes]
    assert [(m.sample, m.text) for m in read_recording(header).markers if m.text in classes] == cues
    raw = mne_bids.read_raw_bids(mne_bids.get_bids_path_from_fname(header), verbose="error")
    names = {"=1+1": "marker/marker/=1+1", "marker/=1+1": "marker/=1+1"}
    assert [(a["onset"] * RATE, a["description"]) for a in raw.annotations if a["duration"]] == [
        (pytest.approx(sample, abs=0.01), names.get(text, f"marker/{text}"))
        for sample, text in cues
    ]
