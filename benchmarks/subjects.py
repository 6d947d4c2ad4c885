"""The programs that `benchmarks.live` measures, each run in a process of its own.

python -m benchmarks.subjects relay STREAM EVERY
python -m benchmarks.subjects window LOG ARGUMENT...
"""

import sys
import time
from pathlib import Path

TURN_SECONDS = 5


def has_turn(timestamp: float) -> bool:
    """Outputs are on and off by turns, since the machine's speed drifts by more than they cost."""
    return timestamp // TURN_SECONDS % 2 == 0


def relay(name: str, every: str) -> None:
    """The least that LSL allows: answer every so many samples on `mibci-decisions`."""
    import pylsl

    outlet = pylsl.StreamOutlet(pylsl.StreamInfo("mibci-decisions", "Probabilities", 2, 0, 1, name))
    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", name)[0], as_numpy=True)
    waiting = 0
    while True:
        _, timestamps = inlet.pull_chunk(1.0, 64, min_samples=1)
        waiting += len(timestamps)
        if waiting >= int(every):
            waiting %= int(every)
            outlet.push_sample([0.5, 0.5], timestamps[max(0, len(timestamps) - 1 - waiting)])


def window(log: str, *arguments: str) -> None:
    """`mibci ARGUMENT...`, noting the time of each feedback frame in `log`.

    Its outputs get decisions only in their turns. It closes, as on Ctrl-C, when its input does.
    """
    import signal
    import threading

    from acquisition.lsl.library import now
    from app.cli import main
    from app.live.run import Run
    from app.outputs.switchboard import Switchboard

    def close_at_end_of_input() -> None:
        sys.stdin.read()
        signal.raise_signal(signal.SIGINT)

    def decided_by_turns(outputs: Switchboard, decision: object) -> None:
        if has_turn(now()):
            decided(outputs, decision)

    frame, decided = Run.frame, Switchboard.decided
    Switchboard.decided = decided_by_turns
    with Path(log).open("w", encoding="utf-8") as times:

        def noted_frame(run: Run, screen: object) -> None:
            frame(run, screen)
            print(time.time(), file=times)

        Run.frame = noted_frame  # type: ignore[method-assign, assignment]
        threading.Thread(target=close_at_end_of_input, daemon=True).start()
        sys.argv[1:] = arguments
        main()


if __name__ == "__main__":
    {"relay": relay, "window": window}[sys.argv[1]](*sys.argv[2:])
