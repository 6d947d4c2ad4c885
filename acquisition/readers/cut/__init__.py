"""Trials that were cut out of a recording: NumPy's and MATLAB's arrays, and epochs.

They are laid end to end as one recording, with a marker for each trial's label.
"""
