"""`ccr-fusion`: unlike classifiers of drift-free covariances, averaged.

spaces.py   the covariances that are taken of a window      readout.py  fitting and averaging
drift.py    their recent average, by which they are divided  memory.py   what is kept to refit from
members.py  the list of classifiers                          decoder.py  the estimator, and live use
"""

from decoders.methods.ccr_fusion.decoder import CcrFusion

__all__ = ["CcrFusion"]
