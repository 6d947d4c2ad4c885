"""Boards of every habit against a made-up clock. Each sample's value is its true index."""

import numpy as np
import pytest

from acquisition.boards.stamper import BoardStamper

SECONDS, START = 13, 5000.0


def old_ganglion(index):
    place = index % 201
    return np.where(place == 0, 0, 100 + (place + 1) // 2)


def ganglion_with_accelerometer(index):
    return (index % 201 + 1) // 2


# Rate, samples in a packet, and the counter of each sample.
BOARDS = {
    "cyton": (250, 1, lambda index: index % 256),
    "daisy": (125, 1, lambda index: (2 * index + 1) % 256),
    "ganglion": (200, 2, lambda index: 100 + index // 2 % 100),
    "old ganglion": (200, 1, old_ganglion),
    "old ganglion, accelerometer on": (200, 1, ganglion_with_accelerometer),
    "muse": (256, 12, lambda index: (65400 + index // 12) % 65536),
    "unicorn": (250, 1, lambda index: index + 1),
}
ODD_COUNTERS = {
    "none": lambda index: 0 * index,
    "not a number": lambda index: np.where(index % 2, np.nan, np.inf),
    "random": lambda index: np.random.default_rng(0).integers(0, 256, len(index)),
    "backwards": lambda index: -index % 256,
    "uneven": lambda index: index * 5 // 2,
    "wraps early": lambda index: index % 254,
    "restarts": lambda index: np.where(index < 1300, index, index - 1300) % 256,
    "leaps": lambda index: index + 5000 * (index > 1300),
    "one wrong value": lambda index: np.where(index == 1300, 200, index % 256),
}


def receive(rate, counter, lost=(), burst=0.02, true_rate=None, backlog=None):
    """The stamper, and for each sample that it passed on: index, stamp and true time."""
    index = np.arange(SECONDS * rate)
    counts, taken = counter(index).astype(float), START + index / (true_rate or rate)
    arrivals = np.ceil(taken / burst) * burst
    if backlog is not None:  # nothing for so long, then at four times the pace
        begin = START + 5
        arrivals = np.where(
            taken > begin, np.maximum(arrivals, begin + backlog + (taken - begin) / 4), arrivals
        )
    arrivals = np.ceil(arrivals / 0.005) * 0.005
    kept = np.delete(index, list(lost))
    stamper, chunks = BoardStamper(rate), []
    for poll in np.split(kept, np.flatnonzero(np.diff(arrivals[kept])) + 1):
        for part in np.array_split(poll, 1 + len(poll) // 50):  # a poll can cut a burst
            if chunk := stamper.feed(part[:, None], counts[part], arrivals[poll[0]]):
                assert chunk.timestamps[-1] <= arrivals[poll[0]] + 0.001
                chunks.append(chunk)
    passed = np.concatenate([chunk.samples[:, 0] for chunk in chunks])
    stamps = np.concatenate([chunk.timestamps for chunk in chunks])
    assert passed[0] < 1.6 * rate and passed[-1] > (SECONDS - 0.5) * rate
    assert passed.tolist() == kept[(kept >= passed[0]) & (kept <= passed[-1])].tolist()
    assert (np.diff(stamps) > 0).all()
    return stamper, passed, stamps, taken[passed]


@pytest.mark.parametrize("burst", [0.02, 0.48])
@pytest.mark.parametrize("drift", [0.995, 1.005])
@pytest.mark.parametrize("board", BOARDS)
def test_bursts_and_drift_give_even_true_stamps_and_no_loss(board, drift, burst):
    rate, _, counter = BOARDS[board]
    stamper, _, stamps, taken = receive(rate, counter, burst=burst, true_rate=drift * rate)
    assert stamper.lost == 0
    assert np.abs(stamps - taken).max() < 0.025
    assert np.diff(stamps).max() < 1.06 / rate


@pytest.mark.parametrize("burst", [0.02, 0.48])
@pytest.mark.parametrize("packets", [1, 40])
@pytest.mark.parametrize("board", BOARDS)
def test_a_counted_loss_leaves_its_exact_room(board, packets, burst):
    rate, size, counter = BOARDS[board]
    first = 1227 if "old ganglion" in board else 1320
    count = packets * (2 if "old ganglion" in board else size)
    stamper, passed, stamps, taken = receive(rate, counter, range(first, first + count), burst)
    assert stamper.lost == count
    np.testing.assert_allclose(np.diff(stamps) * rate, np.diff(passed), rtol=0.06, atol=0.2)
    assert np.abs(stamps - taken).max() < 0.025


def test_a_loss_across_the_wrap_and_a_steady_trickle_are_counted():
    rate, _, counter = BOARDS["cyton"]
    lost = [*range(1276, 1284), *range(2000, 3000, 7)]
    stamper, _, stamps, taken = receive(rate, counter, lost)
    assert stamper.lost == len(lost) and np.abs(stamps - taken).max() < 0.02


@pytest.mark.parametrize("counter", [BOARDS["cyton"][2], ODD_COUNTERS["none"]])
@pytest.mark.parametrize("count", [50, 256, 600])
def test_the_clock_finds_a_loss_that_the_counter_cannot(count, counter):
    stamper, passed, stamps, taken = receive(250, counter, range(1320, 1320 + count))
    assert stamper.lost == pytest.approx(count, abs=3)
    assert passed[np.diff(stamps).argmax()] == 1319 and np.abs(stamps - taken).max() < 0.02


def test_time_stays_true_after_a_loss_too_short_for_the_clock():
    _, passed, stamps, taken = receive(250, ODD_COUNTERS["none"], range(1320, 1335))
    assert np.abs(stamps - taken)[passed > 1335 + 4 * 250].max() < 0.015


@pytest.mark.parametrize("burst", [0.02, 0.48])
@pytest.mark.parametrize("counter", ODD_COUNTERS)
def test_an_odd_counter_invents_no_loss(counter, burst):
    stamper, _, stamps, taken = receive(250, ODD_COUNTERS[counter], burst=burst)
    assert stamper.lost == 0 and np.abs(stamps - taken).max() < 0.02


@pytest.mark.parametrize("board", ["cyton", "old ganglion"])
def test_a_backlog_is_no_loss(board):
    rate, _, counter = BOARDS[board]
    stamper, _, stamps, taken = receive(rate, counter, backlog=2.5)
    assert stamper.lost == 0 and np.abs(stamps - taken).max() < 0.02
