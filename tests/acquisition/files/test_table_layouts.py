"""Which column of a table is what, and which rows are a trial."""

import numpy as np
import pytest

from acquisition import AcquisitionError, read_recording
from acquisition.readers.text.devices import BRAINFLOW
from tests.acquisition.files.builders import eeg, openvibe_text, pairs
from tests.acquisition.files.test_tables import CAP, CODES, COUNT, CUES, SAMPLES, N, table

TRIALS = ["left", "left", "right", "left", "right", "right", "right", "left"]


def eeg_of(recording):
    return recording.samples[:, np.array(recording.is_eeg)]


def board_file(clock, rows, rate, live=()):
    values = np.zeros((N, clock + 2))
    values[:, live] = eeg(N, len(live), seed=1)
    values[:, 0], values[:, rows] = COUNT % 256, eeg(N, len(rows))
    values[:, clock], values[:, -1] = 1.7e9 + COUNT / rate, CODES
    return values


def test_the_layouts_are_brainflows_own():
    pytest.importorskip("brainflow")
    from acquisition.boards.library import brainflow

    shim, checked = brainflow(), 0
    for board in shim.BoardIds:
        about = shim.BoardShim.get_board_descr(board.value) if board.value >= -1 else {}
        if rows := about.get("eeg_channels"):
            checked += 1
            assert any(
                (list(ours.eeg), ours.counter) == (rows, about["package_num_channel"])
                and about["sampling_rate"] in ours.rates
                for ours in BRAINFLOW[about["timestamp_channel"]]
            ), board.name
    assert checked > 40


@pytest.mark.parametrize(
    ("clock", "rows", "rate", "live"),
    [
        (10, range(1, 9), 256, []),
        (10, range(1, 5), 250, []),
        (9, range(1, 5), 256, [5, 6, 7, 8]),
        (9, range(1, 9), 250, []),
        (27, range(9, 25), 250, [1, 2, 3, 4, 5, 6, 7, 8]),
        (11, range(1, 9), 125, [9, 10]),
        (20, range(1, 9), 125, [11, 12, 13, 14, 15, 16]),
        (15, range(1, 15), 128, []),
        (6, range(1, 5), 256, [5]),
    ],
    ids=[
        "crown",
        "brainbit",
        "athena",
        "pieeg",
        "galea",
        "knight",
        "knight-imu",
        "a-script's",
        "muse",
    ],
)
def test_a_board_gives_its_eeg_alone(read_bytes, clock, rows, rate, live):
    found = read_bytes(table(board_file(clock, rows, rate, live), fmt="%.5f").encode())
    np.testing.assert_allclose(eeg_of(found), eeg(N, len(rows)), atol=1e-4)
    assert (found.rate, pairs(found)) == (rate, CUES)
    assert any("--labels" in w for w in found.warnings) == (len(found.labels) > len(rows))


@pytest.mark.parametrize("in_front", [False, True])
def test_a_script_may_add_labels_to_a_boards_file(read_bytes, in_front):
    values, labels = board_file(30, range(1, 17), 125), 7 * (COUNT >= 400)
    labels[500:] = 0
    found = read_bytes(table(*[values, labels][:: -1 if in_front else 1], fmt="%.5f").encode())
    np.testing.assert_allclose(found.samples, eeg(N, 16), atol=1e-4)
    assert (found.rate, pairs(found)) == (125, [*CUES, (400, "7")])


def test_a_script_may_keep_some_of_a_boards_columns(read_bytes):
    kept = [1, 2, 3, 4, 9, 10, 22, 23]
    values = board_file(22, range(1, 9), 250, [9, 10])[:, kept]
    found = read_bytes(table(values, header=",".join(map(str, kept))).encode())
    assert (eeg_of(found).shape, pairs(found), found.gaps) == ((N, 4), CUES, ())


@pytest.mark.parametrize("header", ["3,5,9,14,15,20", "0,1,2,3,4,0", "1.0,2.0,3.0,4.0,5.0,6e+00"])
def test_a_header_of_numbers_is_no_sample(read_bytes, header):
    assert read_bytes(table(eeg(N, 6), header=header).encode(), rate=250).samples.shape == (N, 6)


def test_columns_that_may_be_eeg_are_kept_and_named(read_bytes):
    found = read_bytes(table(board_file(20, range(1, 20), 500), fmt="%.5f").encode())
    assert (len(found.labels), sum(found.is_eeg)) == (19, 16)
    assert "If all 19 are EEG" in found.warnings[0]


@pytest.mark.parametrize("n_motion", [6, 3, 0])
def test_unicorn_recorder_with_its_counter_before_the_battery(read_bytes, n_motion):
    state = [COUNT + 309, 0 * COUNT + 93.3, 0 * COUNT + 1, np.abs(eeg(N, 1, seed=2)) / 5]
    found = read_bytes(table(eeg(N, 8), eeg(N, n_motion, seed=1) / 10, *state, CODES).encode())
    np.testing.assert_allclose(eeg_of(found), eeg(N, 8), atol=1e-3)
    assert (found.rate, pairs(found), found.warnings) == (250, CUES, ())


def test_emotivpro_1_names_its_columns_in_the_title(read_bytes):
    title = (
        "title:a, sampling:128, labels:COUNTER C3 Cz C4 MARKER TIME_STAMP_s TIME_STAMP_ms, chan:7"
    )
    seconds = COUNT / 128 + 2 * (COUNT >= 384)
    text = table(COUNT % 128, SAMPLES, CODES, seconds // 1, seconds % 1 * 1000 // 1, header=title)
    found = read_bytes(text.encode())
    assert (found.labels[1:], found.rate, pairs(found), found.gaps) == (CAP, 128, CUES, (384,))
    with pytest.raises(AcquisitionError, match="5 names, but it has 7 columns"):
        read_bytes(text.replace("C3 Cz ", "").encode())


@pytest.mark.parametrize("n_sensors", [0, 3, 4])
def test_enobio_with_and_without_its_info(tmp_path, n_sensors):
    path, nanovolts = tmp_path / "run.easy", np.round(eeg(N, 8) * 1000)
    columns = [nanovolts, eeg(N, n_sensors) * 500, CODES, 1.7e12 + 2 * COUNT]
    path.write_text(table(*columns, delimiter="\t", fmt="%d"))
    names = ("Ch1", "Ch2", "Ch3")
    for _ in range(2):
        found = read_recording(path)
        np.testing.assert_allclose(eeg_of(found), nanovolts / 1000, atol=1e-4)
        assert (found.labels[:3], found.rate, pairs(found), found.warnings) == (
            names,
            500,
            CUES,
            (),
        )
        montage = [
            f"\tChannel {n}: {e}" for n, e in enumerate([*CAP, "Fz", "Pz", "Oz", "F3", "F4"])
        ]
        path.with_suffix(".info").write_text("\n".join(["EEG montage:", *montage]))
        names = CAP
    path.with_suffix(".info").write_text("EEG montage:\n\tChannel 1: C3")
    with pytest.raises(AcquisitionError, match=r"not those in run\.info"):
        read_recording(path)


@pytest.mark.parametrize("start", [12, 100, None])
@pytest.mark.parametrize("shift", [0, 250])
def test_a_marker_column_without_a_heading_may_start_late(read_bytes, start, shift):
    rows, codes = table(COUNT / 256, SAMPLES).splitlines(), np.roll(CODES, shift)
    for row in np.flatnonzero(codes) if start is None else range(start + shift, N):
        rows[row] += f",{codes[row]}"
    found = read_bytes("\n".join(["timestamps,C3,Cz,C4", *rows, ""]).encode())
    assert (found.labels, pairs(found)) == (CAP, [(at + shift, text) for at, text in CUES])


def test_a_stray_cell_that_is_no_code_is_refused(read_bytes):
    rows = table(COUNT / 256, SAMPLES, header="time,C3,Cz,C4").splitlines()
    rows[400] += ",1.25"
    with pytest.raises(AcquisitionError, match="Line 401 has 5 cells where 4"):
        read_bytes("\n".join(rows).encode())


def labelled(labels, lengths, first="", column=None):
    labels = np.repeat(labels, lengths)
    cells = [*([column] if first else []), *eeg(len(labels)).round(2).T, labels]
    rows = (",".join(map(str, row)) for row in zip(*cells, strict=True))
    return "\n".join([f"{first}C3,Cz,C4,label", *rows, ""]).encode()


@pytest.mark.parametrize("names", [("left", "right"), ("0", "1")])
@pytest.mark.parametrize("first", ["time,", "trial,"])
def test_trials_of_one_class_stay_apart(read_bytes, first, names):
    labels, lengths = [names[name == "right"] for name in TRIALS], 200 + 13 * np.arange(8)
    number, count = np.repeat(np.arange(8), lengths), np.arange(lengths.sum())
    # A dropout in the first trial is no pause.
    clock = (count / 100 + 3 * number + 0.2 * (count > 90)).round(2)
    found = read_bytes(
        labelled(labels, lengths, first, clock if "m" in first else number), rate=100
    )
    assert pairs(found) == list(zip(np.cumsum(lengths) - lengths, labels, strict=True))
    assert "8 trials" in found.warnings[0]


def test_without_a_clock_trials_are_told_by_their_length(read_bytes):
    found = read_bytes(labelled(TRIALS, 200), rate=100)
    assert pairs(found) == list(zip(range(0, 1600, 200), TRIALS, strict=True))


def test_no_trial_is_invented_in_a_continuous_table(read_bytes):
    labels, lengths = ["rest", "left", "rest", "right"] * 2, [100, 200] * 4
    clock = (np.arange(1200) / 100 + 5 * (np.arange(1200) > 200)).round(2)
    found = read_bytes(labelled(labels, lengths, "time,", clock))
    assert ([marker.text for marker in found.markers], found.gaps) == (labels, (201,))


@pytest.mark.parametrize("length", [64, 125, 190])
def test_short_pieces_are_gaps_and_no_wrong_rate(read_bytes, length):
    count = np.arange(12 * length)
    clock, samples = count / 125 + 10 * (count // length), eeg(len(count))
    openvibe = openvibe_text(samples, {}).splitlines()
    openvibe[1:] = [
        f"{t:.3f},{row.partition(',')[2]}" for t, row in zip(clock, openvibe[1:], strict=True)
    ]
    for text in ("\n".join([*openvibe, ""]), table(clock, samples, header="Time (s),C3,Cz,C4")):
        found = read_bytes(text.encode())
        assert (found.rate, found.rate_is_wrong) == (125, False)
        assert found.gaps == tuple(range(length, len(count), length))


def test_a_line_over_the_limit_is_named(read_bytes):
    with pytest.raises(AcquisitionError, match="Line 602 is longer than the limit"):
        read_bytes((table(SAMPLES, header="C3,Cz,C4") + "1," * 70_000).encode(), rate=250)
