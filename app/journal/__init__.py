"""What a run writes about itself beside its EEG, and how that is read back."""
