"""Print a model's commands for ten seconds. Without an amplifier, run `mibci simulate` first.

python examples/live_commands.py me.mibci
"""

import sys

import mibci

with mibci.Session.connect(wait=30) as session:
    run = session.start(mibci.FeedbackPlan(sys.argv[1], duration=10))
    for decision in run.decisions():
        if decision.command:
            print(f"{decision.time:5.1f} s  {decision.command}")
print("Recorded in", run.path)
