"""A study as other people's programs read it: EEG-BIDS."""
