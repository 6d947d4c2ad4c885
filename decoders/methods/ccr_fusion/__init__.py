"""`ccr-fusion`: unlike classifiers of drift-free covariances, averaged.

A window's covariances (spaces.py) are divided by their recent average (drift.py, held.py). Each of
members.py describes them in its own way, and readout.py fits and averages their classifiers, from
the windows in memory.py. decoder.py puts these together.
"""

from decoders.methods.ccr_fusion.decoder import CcrFusion

__all__ = ["CcrFusion"]
